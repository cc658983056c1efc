import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { silentLog } from '../../../src/foundation/log.js';
import { LmdbStore } from '../../../src/register/lmdb-store.js';
import { RedisStore } from '../../../src/register/redis-store.js';
import { Register } from '../../../src/register/register.js';
import { tcp } from '../../../src/socket/tcp.js';
import { ENTRY, registerContract } from '../../register/contract.js';
import { expectRegisterOfRelease1_0, expectRegisterOfRelease1_1 } from '../../register/released.js';
import { command } from '../../support/command.js';
import { folderWith } from '../../support/files.js';
import { configFor } from '../../support/running.js';

async function freePort() {
  const listener = await tcp.listen([{ host: '127.0.0.1', port: 0 }], () => undefined);
  listener.close();
  return listener.local.port;
}

async function startRedis(port, files) {
  const server = spawn(
    'redis-server',
    ['--bind', '127.0.0.1', '--port', port, '--save', '', '--requirepass', 'secret'],
    { cwd: folderWith(files) },
  );
  onTestFinished(() => void server.kill('SIGKILL'));
  let output = '';
  server.stdout.on('data', (text) => (output += text));
  await once(server, 'spawn');
  await vi.waitUntil(() => output.includes('Ready to accept'), { timeout: 20_000 });
  return server;
}

const urlOf = (port, database = 0) => `redis://:secret@127.0.0.1:${port}/${database}`;
const storeAt = (port, database) => RedisStore.open(urlOf(port, database), silentLog);

describe('the register in a real redis-server', () => {
  registerContract(async () => {
    const port = await freePort();
    await startRedis(port);
    return () => storeAt(port);
  });

  it('opens what release 1.0.0 wrote, whole', async () => {
    const port = await freePort();
    await startRedis(port, { 'dump.rdb': readFileSync('test/releases/1.0.0/dump.rdb') });
    await expectRegisterOfRelease1_0(await storeAt(port));
  });

  it('opens what release 1.1.0 wrote, whole', async () => {
    const port = await freePort();
    await startRedis(port, { 'dump.rdb': readFileSync('test/releases/1.1.0/dump.rdb') });
    await expectRegisterOfRelease1_1(await storeAt(port));
  });

  it("takes release 1.1.0's backup, whole", async () => {
    const port = await freePort();
    await startRedis(port);
    const config = `${configFor('127.0.0.1:1')}register: { redis: "${urlOf(port)}" }`;
    const cwd = folderWith({ 'gateway.yaml': config });
    const input = readFileSync('test/releases/1.1.0/register.backup');
    expect((await command(['restore', '-', '-c', 'gateway.yaml'], { cwd, input })).code).toBe(0);
    await expectRegisterOfRelease1_1(await storeAt(port));
  });

  it('takes the backup of what 1.0.0 wrote in LMDB, and gives it back', async () => {
    const port = await freePort();
    await startRedis(port);
    const data = gunzipSync(readFileSync('test/releases/1.0.0/data.mdb.gz'));
    const withRegister = (register) => `${configFor('127.0.0.1:1')}register: ${register}`;
    const cwd = folderWith({
      'old/data.mdb': data,
      'old.yaml': withRegister('{ path: old }'),
      'redis.yaml': withRegister(`{ redis: "${urlOf(port)}" }`),
      'new.yaml': withRegister('{ path: new }'),
    });
    for (const [from, to] of [
      ['old', 'redis'],
      ['redis', 'new'],
    ]) {
      const { stdout: input } = await command(['backup', '-', '-c', `${from}.yaml`], { cwd });
      expect((await command(['restore', '-', '-c', `${to}.yaml`], { cwd, input })).code).toBe(0);
    }
    expect(readFileSync(`${cwd}/old/data.mdb`).equals(data)).toBe(true);
    await expectRegisterOfRelease1_0(await storeAt(port));
    await expectRegisterOfRelease1_0(new LmdbStore(`${cwd}/new`));
  });

  it('knows whether another gateway has its database open', async () => {
    const port = await freePort();
    await startRedis(port);
    const stores = [await storeAt(port), await storeAt(port, 1), await storeAt(port, 1)];
    onTestFinished(() => stores.forEach((store) => store.close()));
    expect(await Promise.all(stores.map((store) => store.isInUse()))).toEqual([false, true, true]);
  });

  it('does not fall back to database 0 from one that the server lacks', async () => {
    const port = await freePort();
    await startRedis(port);
    const store = await storeAt(port, 16);
    onTestFinished(() => store.close());
    for (let attempt = 0; attempt < 50; attempt++) {
      await expect(store.put('meta', 'key', Buffer.of(1))).rejects.toThrow();
      await setTimeout(10);
    }
  });

  it('is unavailable while the server is full, and notices by itself when that ends', async () => {
    const port = await freePort();
    await startRedis(port);
    const [store, operator] = [await storeAt(port), new Redis(urlOf(port))];
    onTestFinished(() => (operator.disconnect(), store.close()));
    await operator.config('SET', 'maxmemory', '1');
    await expect(store.put('meta', 'key', Buffer.of(1))).rejects.toThrow('OOM');
    expect(store.isAvailable).toBe(false);
    await operator.config('SET', 'maxmemory', '0');
    await vi.waitUntil(() => store.isAvailable, { timeout: 20_000 });
  });

  it.each([
    ['full', ['CONFIG', 'SET', 'maxmemory', '1'], ['CONFIG', 'SET', 'maxmemory', '0'], 'OOM'],
    ['a replica', ['REPLICAOF', '127.0.0.1', '1'], ['REPLICAOF', 'NO', 'ONE'], 'READONLY'],
    [
      'closed to our keys',
      ['ACL', 'SETUSER', 'default', 'resetkeys', '~other:*'],
      ['ACL', 'SETUSER', 'default', 'allkeys'],
      'NOPERM',
    ],
    [
      'closed to most of our keys',
      ['ACL', 'SETUSER', 'default', 'resetkeys', '~gsup-map:meta'],
      ['ACL', 'SETUSER', 'default', 'allkeys'],
      'NOPERM',
    ],
    [
      'closed to reading',
      ['ACL', 'SETUSER', 'default', '-hget'],
      ['ACL', 'SETUSER', 'default', '+hget'],
      'NOPERM',
    ],
  ])('starts while it is %s, says so, and recovers', async (_, fault, remedy, problem) => {
    for (const files of [undefined, { 'dump.rdb': readFileSync('test/releases/1.0.0/dump.rdb') }]) {
      const port = await freePort();
      await startRedis(port, files);
      const operator = new Redis(urlOf(port));
      await operator.call(...fault);
      const register = await Register.open(await storeAt(port));
      onTestFinished(() => (operator.disconnect(), register.close()));
      expect([register.isAvailable, register.problem]).toEqual([
        false,
        expect.stringContaining(problem),
      ]);
      await operator.call(...remedy);
      await vi.waitUntil(() => register.isAvailable, { timeout: 20_000 });
      await vi.waitFor(() => register.put('a', '1', ENTRY), { timeout: 20_000 });
    }
  });

  it('check warns of eviction, and of a node that only the register has', async () => {
    const port = await freePort();
    await startRedis(port, { 'dump.rdb': readFileSync('test/releases/1.0.0/dump.rdb') });
    const operator = new Redis(urlOf(port));
    onTestFinished(() => operator.disconnect());
    await operator.config('SET', 'maxmemory-policy', 'allkeys-lru');
    const cwd = folderWith({
      'g.yaml': `${configFor('127.0.0.1:1')}register: { redis: "${urlOf(port)}" }`,
    });
    expect(await command(['check', '-c', 'g.yaml'], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Warning: .*allkeys-lru.*\nWarning: .* the node "msc".*\n$/),
    });
    expect(await operator.hgetall('gsup-map:meta')).toMatchObject({ format: '1' });
  });

  it('starts without it, fails while it is away or frozen, and recovers', async () => {
    const port = await freePort();
    const register = await Register.open(await storeAt(port));
    onTestFinished(() => register.close());
    expect([register.isAvailable, register.description]).toEqual([
      false,
      `redis://127.0.0.1:${port}/0`,
    ]);
    await expect(register.put('a', 'early', ENTRY)).rejects.toThrow();

    const server = await startRedis(port);
    await vi.waitFor(() => register.put('a', '1', ENTRY), { timeout: 20_000 });
    server.kill('SIGSTOP');
    await expect(register.get('a', '1')).rejects.toThrow('timed out');
    server.kill('SIGCONT');
    expect(await vi.waitFor(() => register.get('a', '1'), { timeout: 20_000 })).toEqual(ENTRY);
    expect(await register.get('a', 'early')).toBeUndefined();
  });
});
