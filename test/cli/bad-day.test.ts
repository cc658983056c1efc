/** The built command, among an operator's mistakes and a machine's faults. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Framer } from '../../src/foundation/framer.js';
import { tcp } from '../../src/socket/tcp.js';
import { decodeM3ua, encodeM3ua, m3uaFraming } from '../../src/ss7/m3ua/codec.js';
import { command, start } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { IMSI } from '../support/map.js';
import { configFor, runGateway, withSimulator } from '../support/running.js';

describe('a running gateway', () => {
  it.each(['SIGUSR1', 'SIGUSR2'])(
    'logs its status on %s, and opens no debugger',
    async (signal) => {
      const { gateway, node } = await runGateway((await withSimulator()).config);
      await node.ask('SendAuthInfo', IMSI);
      gateway.child.kill(signal);
      expect(await gateway.logged('status of an HLR')).toMatchObject({
        name: 'home',
        lastAnswer: expect.any(String),
      });
      expect(await gateway.logged('status report')).toMatchObject({ ready: true });
      gateway.child.kill('SIGTERM');
      expect(await gateway.ended).toMatchObject({
        code: 0,
        stderr: expect.not.stringContaining('Debugger'),
      });
    },
  );

  it('keeps its capture when a second one is started by mistake', async () => {
    const { config, cwd } = await withSimulator();
    const capture = join(cwd, 'live.pcap');
    writeFileSync(capture, 'old'.repeat(10_000));
    const { gateway, gsup, node } = await runGateway(config, '--pcap', capture);
    await node.ask('UpdateLocation', IMSI);
    writeFileSync(config, readFileSync(config, 'utf8').replace('127.0.0.1:0', gsup));
    expect((await command(['run', '-c', config, '--pcap', capture])).code).toBe(75);
    gateway.child.kill('SIGTERM');
    await gateway.ended;
    expect(await command(['decode', capture])).toMatchObject({
      stdout: expect.stringContaining('updateGprsLocation'),
      stderr: expect.not.stringContaining('Warning'),
    });
  });

  it('serves, and ends on SIGTERM, while nobody reads its log', async () => {
    const { gateway, node } = await runGateway(
      (await withSimulator()).config,
      '--log-level',
      'debug',
    );
    gateway.child.stderr.pause();
    for (let count = 0; count < 3_000; count++) await node.ask('SendAuthInfo', '999990000000001');
    for (let count = 0; count < 2_000; count++)
      await node.ask('SendAuthInfo', IMSI, { vectorsWanted: 1 });
    gateway.child.kill('SIGTERM');
    expect(await once(gateway.child, 'exit')).toEqual([0, null]);
  });

  it('answers, and ends on SIGTERM, while nobody reads its terminal', async () => {
    const { config } = await withSimulator();
    // `script` gives it a terminal, and stops reading that when it is stopped itself.
    const line = `echo pid $$; exec ${process.execPath} dist/cli/main.js run -c ${config}`;
    const terminal = spawn('script', ['-qc', line, '/dev/null']);
    onTestFinished(() => void terminal.kill('SIGKILL'));
    let text = '';
    terminal.stdout.on('data', (more) => (text += more));
    const [, pid, admin] = await vi.waitUntil(() => /pid (\d+)[^]*"admin":"(.*?)"/.exec(text), {
      timeout: 30_000,
    });
    terminal.kill('SIGSTOP');
    for (let count = 0; count < 200; count++) {
      process.kill(Number(pid), 'SIGUSR2');
      expect(await (await fetch(`http://${admin}/healthz`)).text()).toBe('ok\n');
    }
    process.kill(Number(pid), 'SIGTERM');
    await vi.waitUntil(() => readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z '), {
      timeout: 30_000,
    });
  });

  it('takes 10,000 routes in a reload, and answers meanwhile', async () => {
    const { config, listening } = await withSimulator();
    const { gateway, node } = await runGateway(config);
    const routes = Array.from(
      { length: 10_000 },
      (_, at) => `{ name: h${at}, imsiPrefix: 2${at}, pointCode: 186 }, `,
    );
    writeFileSync(config, configFor(listening).replace('hlrs: [', `hlrs: [${routes.join('')}`));
    gateway.child.kill('SIGHUP');
    let answers = 0;
    for (; !gateway.stderr.includes('reload'); answers++) await node.ask('SendAuthInfo', IMSI);
    expect([(await gateway.logged('reloaded')).hlrs, answers > 20]).toEqual([10_001, true]);
    await node.ask('SendAuthInfo', '299990000000001');
    expect((await gateway.logged('procedure failed')).hlr).toBe('h9999');
  });
});

describe('with an STP that objects', () => {
  async function stpThat(answers) {
    const listener = await tcp.listen([{ host: '127.0.0.1', port: 0 }], (connection) => {
      const framer = new Framer(m3uaFraming);
      const answer = (octets) => {
        const { type } = decodeM3ua(octets);
        const message = answers[type] ?? (type.startsWith('ASP') && { type: `${type}_ACK` });
        if (message) connection.send(encodeM3ua(message));
      };
      connection.receive({ data: (octets) => framer.push(octets, answer), closed() {} });
    });
    onTestFinished(() => listener.close());
    const config = `${configFor(`127.0.0.1:${listener.local.port}`)}timers: { authentication: 1s }`;
    return join(folderWith({ 'gateway.yaml': config }), 'gateway.yaml');
  }

  it.each([
    [
      { ASPAC: { type: 'ERR', errorCode: 0x05 } },
      /refuses ASPAC with unsupportedTrafficModeType.*\s(Check:|check) trafficMode/,
    ],
    [
      { DATA: { type: 'ERR', errorCode: 0x15 }, DAUD: { type: 'ERR', errorCode: 0x15 } },
      /invalidNetworkAppearance.*\s(Check:|check) networkAppearance/,
    ],
    [
      { DAUD: { type: 'DUNA', affectedPointCodes: [186] } },
      /186 +(is )?unavailable|to point code 186/,
    ],
  ])('probe and status say why: %j', async (answers, reason) => {
    const config = await stpThat(answers);
    expect(await command(['probe', 'auth', IMSI, '-c', config])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(reason),
    });
    const { admin } = await start(['run', '-c', config]).logged('gateway started');
    await vi.waitFor(
      async () =>
        expect(await command(['status', '--admin', admin])).toMatchObject({
          code: 1,
          stdout: expect.stringMatching(reason),
        }),
      { timeout: 20_000 },
    );
  });
});
