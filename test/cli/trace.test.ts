/** `trace`, against a running gateway. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { command, start } from '../support/command.js';
import { IMSI } from '../support/map.js';
import { linesOf, network, SECOND, UNKNOWN } from '../support/running.js';

describe('trace', () => {
  async function tracing(config, ...words) {
    const trace = start(['trace', ...words, '-c', config]);
    await vi.waitUntil(() => trace.stderr.includes('Tracing'), { timeout: 30_000 });
    return trace;
  }

  it('shows and saves both sides of one subscriber, without their keys', async () => {
    const { node, config, cwd } = await network();
    const pcap = join(cwd, 'one.pcap');
    const [one, all] = [
      await tracing(config, IMSI, '--pcap', pcap),
      await tracing(config, '00101'),
    ];
    const [{ authTuples }] = await Promise.all(
      [IMSI, SECOND, UNKNOWN].map((imsi) => node.ask('SendAuthInfo', imsi)),
    );
    await Promise.all([SECOND, IMSI].map((imsi) => node.ask('UpdateLocation', imsi)));
    await vi.waitUntil(
      () => [one, all].every(({ stdout }) => stdout.includes('UpdateLocation Result')),
      { timeout: 30_000 },
    );
    one.child.kill('SIGINT');

    const { code, stdout } = await one.ended;
    expect([code, stdout.match(/── \w|◀─ \w/g).length]).toEqual([0, 10]);
    expect(
      stdout.match(/(?<=── |◀─ )UpdateLocation \w+|(?<=── |◀─ )(Begin|End): update|\* .*\)/g),
    ).toEqual([
      'UpdateLocation Request',
      '* sgsn: absent → updating (updateRequested)',
      'Begin: update',
      'End: update',
      '* sgsn: updating → registered (accepted)',
      'UpdateLocation Result',
    ]);
    expect(stdout).not.toMatch(new RegExp(`${SECOND}|${authTuples[0].ck.toString('hex')}`));
    expect(all.stdout).toMatch(
      new RegExp(`${UNKNOWN} [^]*! send-auth-info failed with unknownSubscriber`),
    );
    expect(readFileSync(pcap).includes(authTuples[0].ck)).toBe(false);
    expect(linesOf(await command(['decode', pcap, '--json'])).map(({ imsi }) => imsi)).toEqual(
      Array(10).fill(IMSI),
    );
  });

  it('keeps its bars in line when the output is no terminal', async () => {
    const { node, config } = await network();
    const trace = await tracing(config, IMSI, '--show-keys');
    await node.ask('SendAuthInfo', IMSI);
    await node.ask('UpdateLocation', IMSI);
    await vi.waitUntil(() => trace.stdout.includes('UpdateLocation Result'), { timeout: 30_000 });
    const [heading, ...rows] = trace.stdout.split('\n').slice(0, -1);
    expect(heading.trim().split(/ {2,}/)).toEqual(['node (GSUP)', 'gateway', 'SS7']);
    expect(new Set(rows.map((row) => `${row.indexOf('│')} ${row.length}`)).size).toBe(1);
  });

  it('that has stalled holds nothing up, says what it has missed, and ends with the gateway', async () => {
    const { node, config, gateway } = await network();
    const trace = await tracing(config, UNKNOWN);
    trace.child.kill('SIGSTOP');
    for (let round = 0; round < 80; round++) {
      const answers = await Promise.all(
        Array.from({ length: 100 }, () => node.ask('SendAuthInfo', IMSI)),
      );
      expect(answers.filter(({ cause }) => cause)).toEqual([]);
    }
    trace.child.kill('SIGCONT');
    await vi.waitUntil(
      async () => (await node.ask('SendAuthInfo', UNKNOWN)) && trace.stdout.includes('too slow'),
      { timeout: 30_000 },
    );
    gateway.child.kill('SIGTERM');
    expect(await trace.ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has stopped'),
    });
  });
});
