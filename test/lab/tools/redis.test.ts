import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { silentLog } from '../../../src/foundation/log.js';
import { linesOfBackup } from '../../../src/register/backup.js';
import { LmdbStore } from '../../../src/register/lmdb-store.js';
import { RedisStore } from '../../../src/register/redis-store.js';
import { Register } from '../../../src/register/register.js';
import { tcp } from '../../../src/socket/tcp.js';
import { encodeEntry, ENTRY, registerContract } from '../../register/contract.js';
import {
  expectRegisterOfRelease1_0,
  expectRegisterOfRelease1_1,
  expectRegisterOfRelease1_2,
} from '../../register/released.js';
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
const storeAt = (port, database) => RedisStore.open({ redis: urlOf(port, database) }, silentLog);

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

  it('opens what release 1.2.0 wrote, whole', async () => {
    const port = await freePort();
    await startRedis(port, { 'dump.rdb': readFileSync('test/releases/1.2.0/dump.rdb') });
    await expectRegisterOfRelease1_2(await storeAt(port));
  });

  it("takes release 1.2.0's backup, whole", async () => {
    const port = await freePort();
    await startRedis(port);
    const config = `${configFor('127.0.0.1:1')}register: { redis: "${urlOf(port)}" }`;
    const cwd = folderWith({ 'gateway.yaml': config });
    const input = readFileSync('test/releases/1.2.0/register.backup');
    expect((await command(['restore', '-', '-c', 'gateway.yaml'], { cwd, input })).code).toBe(0);
    await expectRegisterOfRelease1_2(await storeAt(port), { isRestored: true });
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

  describe('restore', () => {
    const SMALL = readFileSync('test/releases/1.1.0/register.backup');
    async function withOldEntries() {
      const port = await freePort();
      await startRedis(port, { 'dump.rdb': readFileSync('test/releases/1.1.0/dump.rdb') });
      const operator = new Redis(urlOf(port));
      onTestFinished(() => operator.disconnect());
      const cwd = folderWith({
        'g.yaml': `${configFor('127.0.0.1:1')}register: { redis: "${urlOf(port)}" }`,
      });
      await operator.hset('gsup-map:entries', 'old/1', Buffer.from(encodeEntry(ENTRY)));
      return {
        port,
        operator,
        restore: (input, ...flags) =>
          command(['restore', '-', '--yes', '-c', 'g.yaml', ...flags], { cwd, input }),
        hasOld: async () => (await operator.hexists('gsup-map:entries', 'old/1')) === 1,
      };
    }
    const refused = (words) => ({ code: 1, stderr: expect.stringContaining(words) });

    it.each(['-@dangerous', '-client'])(
      'never takes a gateway for absent under the ACL %s',
      async (rule) => {
        const { port, operator, restore, hasOld } = await withOldEntries();
        await operator.acl('SETUSER', 'default', rule);
        const gateway = await storeAt(port);
        onTestFinished(() => gateway.close());
        expect(await restore(SMALL, '--assume-stopped')).toMatchObject(refused('has it open'));
        await gateway.close();
        expect([await restore(SMALL), await hasOld()]).toMatchObject([
          refused('--assume-stopped'),
          true,
        ]);
        expect([await restore(SMALL, '--assume-stopped'), await hasOld()]).toMatchObject([
          { code: 0 },
          false,
        ]);
      },
    );

    it.each([
      ['noeviction', 'OOM'],
      ['allkeys-lru', 'may lack room'],
    ])(
      'keeps the old entries where room is short under %s, and can be run again',
      async (policy, words) => {
        const { operator, restore, hasOld } = await withOldEntries();
        const octets = Buffer.from(encodeEntry(ENTRY));
        const records = Array.from({ length: 20_000 }, (_, at) => [
          'entries',
          `sgsn/${at}`,
          octets,
        ]);
        const large = (await Readable.from(linesOfBackup(records, 0)).toArray()).join('\n');
        const used = Number(/used_memory:(\d+)/.exec(await operator.info('memory'))[1]);
        await operator.config('SET', 'maxmemory', used + 1_000_000, 'maxmemory-policy', policy);
        expect([
          await restore(large),
          await hasOld(),
          await operator.keys('*restoring*'),
        ]).toMatchObject([refused(words), true, []]);
        expect([await restore(SMALL), await hasOld()]).toMatchObject([{ code: 0 }, false]);
      },
    );

    it('mends a full Redis that release 1.1.0 has half restored', async () => {
      const { operator, restore } = await withOldEntries();
      await operator.hset('gsup-map:entries', 'old/2', Buffer.alloc(5_000_000));
      await operator.hset('gsup-map:meta', 'format', 'restoring');
      await operator.config('SET', 'maxmemory', 4_000_000);
      expect(await restore(SMALL)).toMatchObject({ code: 0 });
    });
  });

  it('is never available on a half-restored register that comes after the start', async () => {
    const port = await freePort();
    const register = await Register.open(await storeAt(port));
    onTestFinished(() => register.close());
    const source = await freePort();
    await startRedis(source);
    const operator = new Redis(urlOf(source));
    onTestFinished(() => operator.disconnect());
    await operator.hset('gsup-map:meta', 'format', 'restoring');
    await operator.config('SET', 'port', port);
    const isRefused = () => (
      expect(register.isAvailable).toBe(false),
      register.problem?.includes('cut short')
    );
    await vi.waitUntil(isRefused, { timeout: 20_000, interval: 1 });
    const cwd = folderWith({
      'g.yaml': `${configFor('127.0.0.1:1')}register: { redis: "${urlOf(port)}" }`,
    });
    expect((await command(['check', '-c', 'g.yaml'], { cwd })).code).toBe(2);
    await operator.hset('gsup-map:meta', 'format', '4');
    await vi.waitUntil(() => register.isAvailable, { timeout: 20_000 });
  });

  it('notices without any traffic that Redis has become a replica', async () => {
    const port = await freePort();
    await startRedis(port);
    const [store, operator] = [await storeAt(port), new Redis(urlOf(port))];
    onTestFinished(() => (operator.disconnect(), store.close()));
    expect(store.isAvailable).toBe(true);
    await operator.replicaof('127.0.0.1', 1);
    await vi.waitUntil(() => !store.isAvailable && store.problem?.includes('READONLY'), {
      timeout: 20_000,
    });
  });

  it('starts while no sentinel answers, and says so', async () => {
    const sentinels = [{ host: '127.0.0.1', port: await freePort() }];
    const store = await RedisStore.open({ redis: 'redis://master/0', sentinels }, silentLog);
    onTestFinished(() => store.close());
    expect([store.isAvailable, store.problem]).toEqual([
      false,
      expect.stringContaining('sentinels are unreachable'),
    ]);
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
