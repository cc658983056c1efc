/** Commands on a bad day: busy ports, narrow terminals, reloads that cannot work, and strangers. */
import { once } from 'node:events';
import { chmodSync, chownSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { vouchedFor } from '../../src/daemon/control/trust.js';
import { command, start } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { IMSI } from '../support/map.js';
import { HOME, testConfig } from '../support/rig.js';
import { configFor, MSISDN, network, runGateway } from '../support/running.js';

async function listening(address, handler) {
  const server = createServer(handler);
  await once(server.listen(address), 'listening');
  onTestFinished(() => void server.close());
  return server;
}

describe('an address that cannot be listened on', () => {
  const run = (text) => command(['run', '-c', 'g.yaml'], { cwd: folderWith({ 'g.yaml': text }) });
  const config = configFor('127.0.0.1:1');

  it.each([
    [
      'gsup',
      (address) => config.replace('gsup: { listen: 127.0.0.1:0', `gsup: { listen: ${address}`),
    ],
    [
      'admin',
      (address) => config.replace('admin: { listen: 127.0.0.1:0', `admin: { listen: ${address}`),
    ],
    [
      'a link',
      (address) =>
        config.replace('remote: "127.0.0.1:1"', `mode: listen, role: ipsp, local: ${address}`),
    ],
  ])('for %s exits with 75, and says how to find who has the port', async (_, withAddress) => {
    const { port } = (await listening({ host: '127.0.0.1', port: 0 })).address();
    const [busy, late] = await Promise.all([
      run(withAddress(`127.0.0.1:${port}`)),
      run(withAddress('192.0.2.77:4222')),
    ]);
    expect(busy).toMatchObject({ code: 75, stderr: expect.stringMatching(/sudo ss .*osmo-hlr/) });
    expect(late).toMatchObject({ code: 75, stderr: expect.not.stringContaining('osmo-hlr') });
  });

  it('is told apart from a bad configuration', async () => {
    expect((await run('nonsense: 1')).code).toBe(2);
  });
});

it('trace follows a subscriber by number, and every view keeps to 80 columns', async () => {
  const { node, cwd } = await network();
  const options = { cwd, env: { ...process.env, COLUMNS: '80' } };
  const ask = (...words) => command([...words, '-c', 'gateway.yaml'], options);
  await node.ask('UpdateLocation', IMSI);
  const traces = [MSISDN, '00101', '4912345'].map((who, at) =>
    start(['trace', who, '-c', 'gateway.yaml', '--pcap', `${at}.pcap`], options),
  );
  await vi.waitUntil(() => traces.every(({ stderr }) => stderr.includes('Tracing')), {
    timeout: 30_000,
  });
  expect([traces[0].stderr, traces[2].stderr]).toEqual([
    expect.stringMatching(`^Tracing ${IMSI}\\. `),
    expect.stringContaining('Warning: No registered subscriber has the number 4912345'),
  ]);
  await node.ask('UpdateLocation', IMSI);
  await vi.waitUntil(
    () => traces.slice(0, 2).every(({ stdout }) => /◀─ UpdateLocation/.test(stdout)),
    { timeout: 30_000 },
  );
  for (const { child } of traces) child.kill('SIGINT');
  const outputs = await Promise.all(traces.map(({ ended }) => ended));
  for (const words of [
    ['status'],
    ['status', IMSI],
    ['subscribers'],
    ['mappings'],
    ['mappings', '--names'],
    ['mappings', '--names', 'insert-subscriber-data'],
    ['probe', 'auth', IMSI],
  ])
    outputs.push(await ask(...words));
  for (const words of [
    ['decode', '0.pcap'],
    ['decode', '--summary', '0.pcap'],
    ['demo'],
    ['simulate-hlr', '--quirk', 'list'],
  ])
    outputs.push(await command(words, options));
  for (const { code, stdout, stderr } of outputs)
    expect([code, stdout.split('\n').filter(({ length }) => length > 80)], stdout + stderr).toEqual(
      [0, []],
    );
  expect(await ask('trace', '+4912345')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Give the IMSI'),
  });
});

it('reload and status say which changes need a restart, until they are taken back', async () => {
  const { ask, config } = await network();
  const text = readFileSync(config, 'utf8');
  writeFileSync(config, `${text.replace('name: home', 'name: renamed')}\nlimits: { dialogues: 5 }`);
  expect(await ask('reload')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('limits need a restart'),
  });
  expect((await ask('status')).stdout).toMatch(/renamed[^]*limits need a restart\.\nReady/);
  writeFileSync(config, 'nonsense: 1');
  expect(await ask('reload')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('stays in force'),
  });
  writeFileSync(config, text);
  expect((await ask('reload')).code).toBe(0);
  expect(JSON.parse((await ask('status', '--json')).stdout)).toMatchObject({
    hlrs: [{ name: 'home' }],
  });
  expect((await ask('status')).stdout).not.toContain('restart');
});

it("check warns of the starter's marks", async () => {
  const starter = (await command(['init'])).stdout;
  const check = (text) =>
    command(['check', '-c', 'g.yaml'], { cwd: folderWith({ 'g.yaml': text }) });
  expect(await check(starter)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/TODO still marks \d+ lines \(5, 9,/),
  });
  expect((await check(starter.replace(/# TODO.*/g, ''))).stderr).not.toContain('TODO');
});

it('status asks an admin port that browsers would refuse', async () => {
  const subscriber = { imsi: IMSI, registrations: [{ node: 'sgsn' }] };
  await listening({ host: '127.0.0.99', port: 10080 }, (_, response) =>
    response.end(JSON.stringify(subscriber)),
  );
  const { stdout } = await command(['status', IMSI, '--json', '--admin', '127.0.0.99:10080']);
  expect(JSON.parse(stdout)).toEqual(subscriber);
});

it.each([
  [
    { ss7: { links: [{ name: 'stp', remote: '127.0.0.1', trafficMode: 2 }] } },
    'did you mean "loadshare"?',
  ],
  [{ ss7: { variant: 2 } }, 'the choices are: itu, ansi'],
  [
    {
      gsup: { listen: '0.0.0.0:4222' },
      hlrs: [HOME, { name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2' }],
    },
    'name one address in gsup.listen',
  ],
  [
    {
      gsup: { listen: '127.0.0.2:4222' },
      hlrs: [{ name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2' }],
    },
    'such as 127.0.0.3',
  ],
  [{ register: { sentinels: ['192.0.2.5'] } }, 'they need redis'],
])('a hint leads the right way: case %#', (config, hint) => {
  expect(() => testConfig(config)).toThrow(hint);
});

describe('the control socket', () => {
  it('is not believed in a folder where others could replace it', () => {
    const folder = folderWith({ 'open/socket': '', 'sticky/socket': '' });
    chmodSync(join(folder, 'open'), 0o777);
    chmodSync(join(folder, 'sticky'), 0o1777);
    const paths = ['open', 'sticky'].map((name) => join(folder, name, 'socket'));
    expect(paths.map((path) => vouchedFor(path, [process.getuid()]))).toEqual([
      undefined,
      paths[1],
    ]);
  });

  // Only root can give a file away. The lab has the same with real users.
  it.runIf(process.getuid() === 0)("is not believed if it is another user's", async () => {
    const { node, gateway, ask, config, cwd } = await network();
    const { control } = await gateway.logged('gateway started');
    await node.ask('UpdateLocation', IMSI);
    gateway.child.kill('SIGTERM');
    await gateway.ended;
    const impostor = join(cwd, 'theirs', basename(control));
    mkdirSync(join(cwd, 'theirs'));
    await listening(impostor);
    chownSync(impostor, 65534, 65534);
    expect(await ask('backup', '-')).toMatchObject({
      stdout: expect.stringContaining(IMSI),
      stderr: expect.stringMatching(/is ignored.* user 65534/),
    });
    await runGateway(config);
    expect((await ask('status', IMSI)).code).toBe(0);
  });
});
