/** `gsup-map history`, as an operator runs it. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { IMSI } from '../support/map.js';
import { linesOf, MSISDN, network, SECOND } from '../support/running.js';

const attach = (node) => node.ask('UpdateLocation', IMSI);

it('finds what a gateway has written, after it has stopped', async () => {
  const { gateway, node, ask } = await network();
  await attach(node);
  await ask('cancel', IMSI, '--yes');
  await ask('reload');
  gateway.child.kill('SIGTERM');
  await gateway.ended;
  const records = linesOf(await ask('history', `+${MSISDN}`, '--json'));
  expect(records).toMatchObject([
    {
      event: 'registration',
      imsi: IMSI,
      msisdn: MSISDN,
      hlr: 'home',
      node: 'sgsn',
      outcome: 'success',
    },
    { event: 'cancellation', detail: 'by the gateway' },
    { event: 'command', procedure: 'cancel', user: expect.any(String), outcome: 'success' },
  ]);
  expect((await ask('history', '--since', '1h')).stdout).toMatch(
    /^TIME +EVENT[^]*command .*reload/,
  );
});

it('with keep: 0, nothing is written', async () => {
  const { gateway, node, ask, cwd } = await network({ more: 'history: { keep: 0 }' });
  await attach(node);
  gateway.child.kill('SIGTERM');
  await gateway.ended;
  expect(existsSync(join(cwd, 'state/history'))).toBe(false);
  expect(await ask('history', IMSI)).toMatchObject({ code: 1, stdout: '' });
});

describe('in the files of two days', () => {
  const line = (time, event, more) =>
    `${JSON.stringify({ time: `2027-01-${time}:00:00.000Z`, event, imsi: IMSI, msisdn: MSISDN, hlr: 'own', partner: 'acme', outcome: 'success', ...more })}\n`;
  const FILES = {
    '2027-01-30.jsonl':
      line('30T08', 'registration') +
      line('30T09', 'message') +
      line('30T10', 'message', { imsi: SECOND, msisdn: '447700900124' }) +
      '{"time":"2027-01-30T10:3' +
      line('30T11', 'denial', {
        msisdn: undefined,
        outcome: 'notAllowed',
        detail: '=1+1\u001b[2J',
      }),
    '2027-01-31.jsonl':
      line('31T08', 'call') +
      line('31T09', 'registration', { partner: undefined, msisdn: '447700900999' }),
  };

  async function history(...words) {
    const { ask, cwd } = await network({ isRunning: false });
    mkdirSync(join(cwd, 'state/history'), { recursive: true });
    for (const [name, text] of Object.entries(FILES))
      writeFileSync(join(cwd, 'state/history', name), text);
    return ask('history', ...words);
  }

  it.each([
    [[IMSI], '30T08 30T09 30T11 31T08 31T09'],
    [[MSISDN], '30T08 30T09 30T11 31T08'],
    [['--until', '2027-01-30'], '30T08 30T09 30T10 30T11'],
    [['--since', '2027-01-30T11:00+01:00', '--until', '2027-01-31 09:00'], '30T10 30T11 31T08'],
    [['--since', '2027-01-31', '--partner', 'acme'], '31T08'],
  ])('%j finds %s', async (words, times) => {
    const records = linesOf(await history(...words, '--json'));
    expect(records.map(({ time }) => time.slice(8, 13)).join(' ')).toBe(times);
  });

  it('sums up each partner and day', async () => {
    expect((await history('--summary', '--csv')).stdout).toBe(
      'day,partner,hlr,subscribers,messages,calls\n2027-01-30,acme,,2,2,0\n2027-01-31,acme,,1,0,1\n2027-01-31,,own,1,0,0\n',
    );
  });

  it("keeps a peer's text as text, in a spreadsheet and on a terminal", async () => {
    const [csv, table] = await Promise.all([history('--csv'), history()]);
    expect(csv.stdout).toContain(",'=1+1");
    expect(csv.stdout + table.stdout).not.toContain('\u001b');
  });

  it.each(['2027-02-30', 'last week', '5'])('refuses the time "%s"', async (text) => {
    expect(await history('--since', text)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^--since: .*as in 2027/),
    });
  });
});
