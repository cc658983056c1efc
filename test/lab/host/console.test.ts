/** What needs real users, or a small disk. */
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { labFor } from '../support/lab.js';
import { Load, POPULATION } from '../support/load.js';
import { Gateway, GSUP_MAP, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const NOBODY = 65534;
const mount = (folder, size) =>
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'disk', folder]);

function ask({ file }, ...words) {
  const [program, main] = GSUP_MAP;
  return spawnSync(program, [main, ...words, '-c', file], { encoding: 'utf8', maxBuffer: 2 ** 28 });
}

async function filled(lab, count, changes) {
  await startHlr(lab, POPULATION);
  const gateway = await new Gateway(lab, changes).start();
  await gateway.untilReady();
  const load = new Load(lab, { procedures: ['UpdateLocation'] });
  load.saturate(50);
  await load.untilServed(count);
  await load.settle();
  return gateway;
}

it('a restore that fills the disk leaves the register as it was', async (t) => {
  const lab = labFor(t, 'restore-without-room');
  const gateway = await filled(lab, 5_000);
  await gateway.daemon.stop();
  const backup = join(lab.folder, 'large.backup');
  assert.equal(ask(gateway, 'backup', backup).status, 0);
  mkdirSync('/run/disk');
  mount('/run/disk', '600k');
  gateway.configure({ register: { path: '/run/disk' } });
  assert.equal(ask(gateway, 'restore', 'test/releases/1.1.0/register.backup').status, 0);
  const before = readFileSync('/run/disk/data.mdb');

  const { status, stderr } = ask(gateway, 'restore', backup, '--yes');
  assert.match(stderr, /cannot be restored: .*\nIts entries are as they were/);
  assert.deepEqual([status, readdirSync('/run/disk').sort()], [1, ['data.mdb', 'lock.mdb']]);
  assert.ok(readFileSync('/run/disk/data.mdb').equals(before));
});

it("another user can neither take the control socket's folder away, nor answer in it", async (t) => {
  // This /tmp is the scenario's own. The project may be below the real one.
  const project = process.cwd();
  mkdirSync('/run/project');
  execFileSync('mount', ['--bind', project, '/run/project']);
  mount('/tmp', '64m');
  mkdirSync(project, { recursive: true });
  execFileSync('mount', ['--bind', '/run/project', project]);
  mkdirSync('/tmp/gsup-map-0');
  chownSync('/tmp/gsup-map-0', NOBODY, NOBODY);

  const lab = labFor(t, 'impostor');
  const gateway = await filled(lab, 3);
  const { control } = JSON.parse(gateway.daemon.linesWith(/gateway started/)[0]);
  const fake = control.replace(/gsup-map-0\.\w+/, 'gsup-map-0');
  assert.notEqual(fake, control);
  const script = `process.setuid(${NOBODY});
    require('net').createServer((client) => client.on('error', () => {}).end('{}\\n')).listen('${fake}')`;
  chmodSync(lab.folder, 0o755);
  lab.start('impostor', [process.execPath, '-e', script]);
  await until('the impostor', () => readdirSync('/tmp/gsup-map-0').length > 0);

  for (const source of ['the running gateway', 'a gateway that is not running']) {
    const { stdout, stderr } = ask(gateway, 'backup', '-');
    assert.match(stdout, /sgsn\/001010000000001/);
    assert.match(stderr, new RegExp(`in the hands of user ${NOBODY}[^]*${source}`));
    await gateway.daemon.stop();
  }
});
