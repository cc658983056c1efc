/** `backup` and `restore`, as a user runs them. */
import { readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { command } from '../support/command.js';
import { IMSI } from '../support/map.js';
import { linesOf, MSISDN, network, runGateway, SECOND } from '../support/running.js';

describe('backup and restore', () => {
  it('carry a running register to a node of another name', async () => {
    const { node, ask, gateway, config, cwd, hlr } = await network({ needsHlr: true });
    for (const imsi of [IMSI, SECOND]) await node.ask('UpdateLocation', imsi);
    const before = linesOf(await ask('subscribers', '--json'));
    writeFileSync(join(cwd, 'saved'), 'old');
    symlinkSync('saved', join(cwd, 'link'));
    expect((await ask('backup', 'link')).code).toBe(0);
    expect(statSync(join(cwd, 'saved')).mode & 0o777).toBe(0o600);
    await node.ask('UpdateLocation', '001010000000003');
    expect(await ask('restore', 'saved', '--yes')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is running'),
    });
    writeFileSync(join(cwd, 'copy.yaml'), readFileSync(config));
    expect(await command(['restore', 'saved', '--yes', '-c', 'copy.yaml'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has it open'),
    });
    gateway.child.kill('SIGKILL');
    await gateway.ended;

    writeFileSync(config, readFileSync(config, 'utf8').replace('name: sgsn', 'name: north'));
    expect(await ask('restore', 'saved')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--yes'),
    });
    expect(await ask('restore', 'saved', '--yes', '--rename-node', 'sgsn=north')).toMatchObject({
      code: 0,
      stderr: '',
    });
    await runGateway(config);
    expect(linesOf(await ask('subscribers', '--json'))).toEqual(
      before.map((one) => ({ ...one, node: 'north' })),
    );
    expect((await ask('status', MSISDN)).code).toBe(0);
    hlr.child.stdin.write(`insert ${IMSI} mms\n`);
    await vi.waitFor(() => expect(hlr.stdout).toBe(`insert ${IMSI}: result\n`), {
      timeout: 30_000,
    });
  });

  it('change nothing when they fail', async () => {
    const { node, ask, gateway, cwd } = await network();
    await node.ask('UpdateLocation', IMSI);
    gateway.child.kill('SIGTERM');
    await gateway.ended;
    const { stdout: saved } = await ask('backup', '-');
    const register = readFileSync(join(cwd, 'state/data.mdb'));
    writeFileSync(join(cwd, 'saved'), saved.slice(0, -20));
    expect(await ask('restore', 'saved', '--yes')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/damaged.*Nothing has been changed/),
    });
    expect(await ask('backup', '/dev/full')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no space left'),
    });
    expect((await ask('backup', 'no/folder')).code).toBe(2);
    expect(readFileSync(join(cwd, 'state/data.mdb')).equals(register)).toBe(true);
  });
});
