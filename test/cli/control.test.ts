/** The control socket, and the commands that show or cancel subscribers through it. */
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { command, start } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { IMSI } from '../support/map.js';
import { linesOf, MSISDN, network, runGateway, SECOND, UNKNOWN } from '../support/running.js';

describe('the socket', () => {
  it('is private, is found again after kill -9, and is gone after a stop', async () => {
    const { gateway, config, ask } = await network();
    const { control } = await gateway.logged('gateway started');
    expect(statSync(control).mode & 0o777).toBe(0o600);
    gateway.child.kill('SIGKILL');
    await gateway.ended;
    expect(await ask('subscribers')).toMatchObject({
      code: 1,
      stderr: 'No gateway is running with gateway.yaml.\n',
    });

    const second = (await runGateway(config)).gateway;
    expect(await ask('status')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^gsup-map \d+\.\d+\.\d+, up for \d+ s\./),
    });
    second.child.kill('SIGTERM');
    await second.ended;
    expect(existsSync(control)).toBe(false);
  });

  it("and the default register are in a unit's folders, where a command without its environment finds them", async () => {
    const { config, cwd, ask } = await network({ isRunning: false });
    const [RUNTIME_DIRECTORY, STATE_DIRECTORY] = [folderWith(), folderWith()];
    const gateway = start(['run', '-c', config], { env: { RUNTIME_DIRECTORY, STATE_DIRECTORY } });
    expect(await gateway.logged('gateway started')).toMatchObject({
      control: expect.stringContaining(RUNTIME_DIRECTORY),
      register: STATE_DIRECTORY,
    });
    writeFileSync(config, 'half: [edited');
    expect([(await ask('subscribers')).code, existsSync(join(cwd, 'state'))]).toEqual([0, false]);
  });

  it('outlives clients that send nonsense, stay silent, or vanish', async () => {
    const { gateway, node, ask } = await network();
    const { control } = await gateway.logged('gateway started');
    const texts = [
      'x'.repeat(2 ** 20 + 1),
      '{\n',
      'null\n',
      '{"command":"toString"}\n',
      '{"command":"trace","parameters":{}}\n',
    ];
    for (const text of [...Array(100).fill(''), ...texts]) {
      const socket = connect(control).on('error', () => undefined);
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
      socket.write(text);
    }
    expect((await node.ask('SendAuthInfo', IMSI)).authTuples).toHaveLength(5);
    expect((await ask('status')).code).toBe(0);
  });
});

it('subscribers lists, filters and counts them', async () => {
  const { node, ask, admin, gateway } = await network({ more: 'admin: { listen: 127.0.0.1:0 }' });
  const imsis = Array.from({ length: 1200 }, (_, at) => `00101${String(at + 1).padStart(10, '0')}`);
  for (let at = 0; at < imsis.length; at += 100)
    await Promise.all(imsis.slice(at, at + 100).map((imsi) => node.ask('UpdateLocation', imsi)));
  const count = async () =>
    /gsup_map_subscribers{node="sgsn",hlr="home"} (\d+)/.exec(
      await (await fetch(`http://${admin}/metrics`)).text(),
    )?.[1];
  await vi.waitFor(async () => expect(await count()).toBe('1200'));
  await node.ask('PurgeMS', imsis.pop());
  await vi.waitFor(async () => expect(await count()).toBe('1199'));

  const listed = linesOf(await ask('subscribers', '--json', '--node', 'sgsn', '--hlr', 'home'));
  expect(listed.map(({ imsi }) => imsi)).toEqual(imsis);
  expect(listed[0]).toMatchObject({ node: 'sgsn', state: 'registered', msisdn: MSISDN });
  expect((await ask('subscribers')).stdout).toMatch(
    /^IMSI +NODE +STATE.*\n001010000000001 +sgsn +registered/,
  );
  expect(await ask('subscribers', '--state', 'cancelled', '--json')).toMatchObject({
    code: 0,
    stdout: '',
  });
  expect(await ask('subscribers', '--node', 'sgns')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('did you mean "sgsn"'),
  });
  expect(await gateway.logged('control command')).toMatchObject({ command: 'subscribers' });
});

it('status finds a customer by number, and says why a phone could not attach', async () => {
  const { node, ask, hlr, admin } = await network({
    needsHlr: true,
    more: 'admin: { listen: 127.0.0.1:0 }',
  });
  hlr.child.stdin.write(`bar ${IMSI} packet\n`);
  await vi.waitUntil(() => hlr.stdout, { timeout: 30_000 });
  await node.ask('UpdateLocation', IMSI);
  await node.ask('SendAuthInfo', UNKNOWN);
  const both = (...words) =>
    Promise.all([ask('status', ...words), command(['status', ...words, '--admin', admin])]);

  for (const answer of await both('+44 7700 900123'))
    expect(answer).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /IMSI 001010000000001[^]*registered .* home[^]*barring: allPacketOrientedServicesBarred/,
      ),
    });
  for (const answer of await both(UNKNOWN))
    expect(answer).toMatchObject({
      code: 1,
      stderr: `${UNKNOWN} is not registered.\n`,
      stdout: expect.stringMatching(
        /send-auth-info at sgsn[^]*does not know this subscriber[^]*GSUP cause 8/,
      ),
    });
  for (const answer of await both(SECOND, '--json'))
    expect(answer).toMatchObject({ code: 1, stdout: '' });
  expect(linesOf(await ask('status', MSISDN, '--json'))).toMatchObject([{ imsi: IMSI }]);
});

describe('cancel', () => {
  it('asks first, detaches, and purges', async () => {
    const { node, ask, hlr, heard, gateway, config } = await network({ needsHlr: true });
    await node.ask('UpdateLocation', IMSI);
    expect(await ask('cancel', IMSI)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--yes'),
    });
    const onTerminal = (input) =>
      spawnSync(
        'script',
        ['-qec', `${process.execPath} dist/cli/main.js cancel ${IMSI} -c ${config}`, '/dev/null'],
        { input },
      );
    expect([onTerminal('n\n').status, (await ask('status', IMSI)).code]).toEqual([1, 0]);

    expect(await ask('cancel', MSISDN, '--yes')).toMatchObject({
      code: 0,
      stdout: `sgsn has detached ${IMSI}.\nThe HLR has taken the purge.\n`,
    });
    expect([heard.at(-1), hlr.stderr]).toEqual([
      'LocationCancel Request',
      expect.stringContaining('purgeMS'),
    ]);
    expect(gateway.logs()).toContainEqual(
      expect.objectContaining({ command: 'cancel', imsi: IMSI }),
    );
    expect((await ask('cancel', IMSI, '--yes')).code).toBe(1);
  });

  it('takes several, cancels each once, and goes on after one that is not registered', async () => {
    const { node, ask, heard } = await network();
    for (const imsi of [IMSI, SECOND]) await node.ask('UpdateLocation', imsi);
    expect((await ask('cancel', IMSI, SECOND)).stderr).toContain(
      'detaches 2 subscribers from sgsn',
    );
    expect(await ask('cancel', UNKNOWN, IMSI, MSISDN, SECOND, '-y')).toMatchObject({
      code: 1,
      stderr: `${UNKNOWN} is not registered.\n`,
      stdout: [IMSI, SECOND]
        .map((imsi) => `sgsn has detached ${imsi}.\nThe HLR has taken the purge.\n`)
        .join(''),
    });
    expect(heard.filter((name) => name === 'LocationCancel Request')).toHaveLength(2);
    await vi.waitFor(
      async () =>
        expect(linesOf(await ask('history', SECOND, '--json'))).toContainEqual(
          expect.objectContaining({ event: 'command', procedure: 'cancel' }),
        ),
      10_000,
    );
  });

  it('reads a list as a spreadsheet saves it, and cancels nobody if a line is wrong', async () => {
    const { node, ask, config } = await network();
    for (const imsi of [IMSI, SECOND]) await node.ask('UpdateLocation', imsi);
    const cancel = (input) => command(['cancel', '-', '-y', '-c', config], { input });
    expect(await cancel(`${IMSI}\n1.01E+12\n`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('line 2 of standard input'),
    });
    expect(await cancel('')).toMatchObject({ code: 0, stdout: '' });
    expect(linesOf(await ask('subscribers', '--json'))).toHaveLength(2);
    const list = `\ufeff# unpaid\r\n+44 7700 900123\r\n\r\n ${SECOND} # again`;
    expect(await cancel(Buffer.from(list, 'utf16le'))).toMatchObject({ code: 0 });
    expect(linesOf(await ask('subscribers', '--json'))).toEqual([]);
  });

  it('stays owed to a node that is away', async () => {
    const { node, ask, gateway } = await network();
    await node.ask('UpdateLocation', IMSI);
    node.close();
    await gateway.logged('GSUP connection closed');
    expect(await ask('cancel', IMSI, '-y')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('keeps trying'),
    });
    expect(linesOf(await ask('subscribers', '--json'))).toMatchObject([
      { state: 'cancelled', owed: true },
    ]);
  });
});
