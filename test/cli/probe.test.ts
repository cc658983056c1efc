/** `probe`, through a running gateway and by itself. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { command, start } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { IMSI } from '../support/map.js';
import { linesOf, network, UNKNOWN } from '../support/running.js';

describe('probe', () => {
  it('goes through the running gateway, and neither node nor register hears of it', async () => {
    const { ask, heard, hlr, cwd } = await network({ needsHlr: true });
    expect(await ask('probe', 'attach', IMSI, '--yes', '--pcap', 'probe.pcap')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/ck: \(masked\)[^]*update-gprs-location: success/),
    });
    expect((await ask('probe', 'attach', UNKNOWN, '--yes')).stdout).toContain('Failed at: MAP');
    expect([heard, (await ask('subscribers', '--json')).stdout]).toEqual([[], '']);
    expect(hlr.logs().filter(({ msg }) => msg.startsWith('link'))).toHaveLength(1);
    expect(linesOf(await command(['decode', 'probe.pcap', '--json'], { cwd }))).toHaveLength(10);
  });

  it("asks before it takes another gateway's traffic", async () => {
    const { config, node } = await network();
    const other = join(folderWith({ 'gateway.yaml': readFileSync(config) }), 'gateway.yaml');
    expect(await command(['probe', 'auth', IMSI, '-c', other])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/Another gateway is active on the link stp.*--yes/),
    });
    expect((await node.ask('SendAuthInfo', IMSI)).authTuples).toHaveLength(5);
    expect((await command(['probe', 'auth', IMSI, '-c', other, '--yes'])).code).toBe(0);
  });

  it('leaves a standby as it is', async () => {
    const { config, ask } = await network({ isRunning: false });
    writeFileSync(
      config,
      readFileSync(config, 'utf8').replace('ss7: {', 'ss7: { activeOnlyWithNode: true,'),
    );
    const gateway = start(['run', '-c', config]);
    await gateway.logged('gateway started');
    expect(await ask('probe', 'auth', IMSI)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('standby'),
    });
    expect(gateway.stderr).not.toContain('link active');
  });

  it.each([
    [[], true, /work: 3, 2, 1\.\n.*: 5\.\n.*they get through[^]*infoRetrieval: 3 }\n$/],
    [['version-2'], false, /work: 2, 1\.[^]*from: 447700900001[^]*infoRetrieval: 2 }\n$/],
    [['segments-lost'], true, /request: 1\.\n.*do not get through[^]*maxVectors: 1\n$/],
  ])('survey of an HLR with %j', async (quirks, isRunning, findings) => {
    const { ask, hlr } = await network({
      needsHlr: true,
      quirks,
      isRunning,
      more: 'timers: { authentication: 1500ms }',
    });
    expect(await ask('probe', 'survey', IMSI)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(findings),
    });
    expect(hlr.stderr).not.toMatch(/update\w*Location|purgeMS/);
  });

  it('survey ends with lines that make the attach work', async () => {
    const { ask, config } = await network({
      quirks: ['segments-lost'],
      isRunning: false,
      more: 'timers: { authentication: 1500ms }',
    });
    const written = readFileSync(config, 'utf8').replace('e214Prefix: 44770', 'e214Prefix: 44771');
    writeFileSync(config, written);
    expect((await ask('probe', 'auth', IMSI)).code).toBe(1);
    const keys = (await ask('probe', 'survey', IMSI)).stdout.match(/^ {4}\w+: .*/gm);
    expect(keys.at(-1)).toContain("trustedTitles: ['447700900001']");
    writeFileSync(config, written.replace('name: home,', `name: home, ${keys.join(',')},`));
    expect((await ask('probe', 'auth', IMSI)).code).toBe(0);
    expect(await ask('probe', 'survey', UNKNOWN)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Failed at: MAP (unknownSubscriber'),
    });
  });
});
