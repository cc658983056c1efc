/** The built command, in processes of its own, over TCP on loopback. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { command } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { IMSI } from '../support/map.js';
import { configFor, runGateway, withHlr, withSimulator } from '../support/running.js';

it('demo draws an attach, and its capture can be decoded and replayed', async () => {
  const cwd = folderWith();
  const demo = await command(['demo', '--pcap', 'demo.pcap'], { cwd });
  expect(demo).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync('README.md', 'utf8')).toContain(demo.stdout);

  const ladders = await command(['decode', 'demo.pcap', '--operation', 'insertsubscriberdata'], {
    cwd,
  });
  expect(ladders.stdout.match(/^(MAP|GSUP).*?,/gm)).toEqual(['MAP gprsLocationUpdate v3,']);
  const input = readFileSync(join(cwd, 'demo.pcap'));
  const count = async (imsi) =>
    (await command(['decode', '-', '--json', '--imsi', imsi], { input })).stdout.split('\n')
      .length - 1;
  expect([await count('00101'), await count('26201')]).toEqual([10, 0]);

  const replay = await command(
    ['replay', 'demo.pcap', '--json', '--junit', 'r.xml', '--html', 'r.html', '--record', 'r.json'],
    { cwd },
  );
  expect([replay.code, JSON.parse(replay.stdout)]).toMatchObject([
    0,
    { passed: 2, failed: 0, skipped: 0 },
  ]);
  expect(readFileSync(join(cwd, 'r.xml'), 'utf8')).toContain('tests="2" failures="0"');
  writeFileSync(
    join(cwd, 'r.json'),
    readFileSync(join(cwd, 'r.json'), 'utf8').replace('internet', 'other'),
  );
  expect(await command(['replay', 'demo.pcap', '--expect', 'r.json'], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('apn: internet (expected: other)'),
  });
});

it.each([
  [['check', '-c', 'good.yaml'], 0, 'The configuration is valid'],
  [['mappings', 'purge'], 0, 'map freezeP-TMSI  →  gsup freezePtmsi'],
  [['mappings', 'causes', '--hlr', 'own', '-c', 'own.yaml'], 0, 'noRoute'],
  [['mappings', '--names', '--json'], 0, 'authTuples[].rand'],
  [['mappings', '--names', 'purge'], 0, 'freezeP-TMSI'],
  [['mappings', '--names', 'home/purge', '--json'], 0, '"path":"sgsn-Number"'],
  [['mappings', '--names', 'sendIMSI'], 0, 'in imsiRetrieval v2'],
  [['mappings', '--names', 'sendIMS'], 2, 'did you mean'],
  [['simulate-hlr', '--quirk', 'list'], 0, 'result-not-last'],
  [['replay', 'empty.hex'], 1, 'Nothing could be replayed'],
  [['check', '-c', 'bad.yaml'], 2, 'bad.yaml:5: hlrs[0].imsiPrefix[0]: "x" must be 1 to 15 digits'],
  [['run', '-c', 'none.yaml'], 2, 'none.yaml: cannot be read: no such file or directory'],
  [['run', '-c', 'locked.yaml'], 2, 'register.path: cannot use'],
  [['probe', 'attach', IMSI, '-c', 'good.yaml'], 2, 'give --yes'],
  [['decode', 'none.pcap'], 2, 'none.pcap: cannot be read'],
  [['decode', 'good.yaml'], 2, 'neither pcap, pcapng nor hex'],
  [['decode', '--hex', '6203'], 2, 'malformed TCAP message'],
  [['run'], 2, "required option '-c, --config <file>'"],
  [['frobnicate'], 2, 'unknown command'],
])('%j exits with %i', async (words, code, text) => {
  const good = configFor('127.0.0.1:2905');
  const cwd = folderWith({
    'good.yaml': good,
    'own.yaml': good.replace('hlrs: [', 'hlrs: [{ name: own, imsiPrefix: 9, gsup: 127.0.0.2 }, '),
    'bad.yaml': configFor('127.0.0.1:2905', 'x'),
    'locked.yaml': `${good}register: { path: good.yaml/x }`,
    'empty.hex': '6403490101',
  });
  const ended = await command(words, { cwd });
  expect([ended.code, ended.stdout + ended.stderr]).toEqual([code, expect.stringContaining(text)]);
});

describe('run', () => {
  it('keeps its register through kill -9', async () => {
    const { hlr, config } = await withHlr();
    const first = await runGateway(config);
    await first.node.ask('UpdateLocation', IMSI);
    first.gateway.child.kill('SIGKILL');
    await first.gateway.ended;

    const { admin } = await runGateway(config);
    hlr.child.stdin.write(`insert ${IMSI} mms\n`);
    await vi.waitUntil(() => hlr.stdout.includes('\n'), { timeout: 30_000 });
    expect(hlr.stdout).toBe(`insert ${IMSI}: result\n`);
    expect((await command(['status', IMSI, '--admin', admin])).stdout).toMatch(
      /sgsn +registered .* 447700900123 +internet mms/,
    );
    expect(await command(['status', '--admin', admin])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/stp +tcp .* active[^]*Ready\./),
    });
  });

  it('reloads on SIGHUP, keeps the old file if the new is bad, and leaves in order on SIGTERM', async () => {
    const { config, listening } = await withSimulator();
    const { gateway, node, admin } = await runGateway(config, '--pcap', '/dev/full');
    writeFileSync(config, configFor(listening, 'x'));
    gateway.child.kill('SIGHUP');
    expect((await gateway.logged('reload failed')).problem).toContain('gateway.yaml:5');
    expect((await node.ask('SendAuthInfo', IMSI)).authTuples).toHaveLength(5);

    writeFileSync(config, configFor(listening, '26201'));
    gateway.child.kill('SIGHUP');
    await gateway.logged('configuration reloaded');
    expect((await node.ask('SendAuthInfo', IMSI)).cause).toBe(14);
    gateway.child.kill('SIGTERM');
    expect((await gateway.ended).code).toBe(0);
    expect(
      gateway
        .logs()
        .map(({ msg }) => msg)
        .filter((text) => /link|capture/.test(text))
        .sort(),
    ).toEqual(['capture stopped', 'link active', 'link inactive']);
    expect((await command(['status', '--admin', admin])).code).toBe(1);
  });
});

it('probe shows the ladder and the timing, or the layer that failed', async () => {
  const { hlr, config } = await withHlr();
  const probe = (...words) => command(['probe', ...words, '-c', config]);
  expect(await probe('attach', IMSI, '--yes')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /ck: \(masked\)[^]*update-gprs-location: success after [\d.]+ ms/,
    ),
  });
  expect(await probe('auth', '001019999999999')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Failed at: MAP (unknownSubscriber: imsiUnknown)'),
  });
  hlr.child.kill('SIGTERM');
  await hlr.ended;
  expect(await probe('auth', IMSI)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/Failed at: transport .*ECONNREFUSED/),
  });
});
