import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../src/foundation/errors.js';
import { silentLog } from '../../src/foundation/log.js';
import { decode, encode } from '../../src/register/layout.js';
import { LmdbStore } from '../../src/register/lmdb-store.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { MsisdnIndex } from '../../src/register/msisdn-index.js';
import { ENTRY as ENTRY_LAYOUT, RESETS } from '../../src/register/records.js';
import { RedisStore } from '../../src/register/redis-store.js';
import { Register } from '../../src/register/register.js';
import { tcp } from '../../src/socket/tcp.js';
import { command } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { hex } from '../support/hex.js';
import { configFor } from '../support/running.js';
import { encodeEntry, ENTRY, registerContract } from './contract.js';
import {
  expectRegisterOfRelease1_0,
  expectRegisterOfRelease1_1,
  expectRegisterOfRelease1_2,
} from './released.js';

describe('in memory', () =>
  registerContract(() => {
    const store = new MemoryStore();
    return () => store;
  }));

describe('a number that is missing from the list', () => {
  const holder = async (register) => (await register.withMsisdn('a', '447700900123'))?.imsi;
  const storeOwnedSince = (ownedSince) => Object.assign(new MemoryStore(), { ownedSince });

  it('is listed at the first update after a crash', async () => {
    const confirmedAt = ENTRY.confirmedAt + 1;
    const store = storeOwnedSince(confirmedAt);
    await store.put('meta', 'format', Buffer.from('3'));
    await store.put('entries', 'a/1', encodeEntry(ENTRY));
    const register = await Register.open(store);
    expect(await holder(register)).toBeUndefined();
    await register.put('a', '1', { ...ENTRY, confirmedAt }, ENTRY);
    expect(await holder(register)).toBe('1');
  });

  it('is listed at its next update, after too many other cards have taken it', async () => {
    const register = await Register.open(storeOwnedSince(0));
    for (let card = 1; card <= 17; card++) await register.put('a', String(card), ENTRY);
    await register.put('a', '1', { ...ENTRY, confirmedAt: ENTRY.confirmedAt + 1 }, ENTRY);
    expect(await holder(register)).toBe('1');
  });

  it('is listed at the next update after the list has refused it', async () => {
    const store = storeOwnedSince(0);
    const register = await Register.open(store);
    const put = store.put.bind(store);
    store.put = (collection, ...rest) =>
      collection === 'msisdns' ? Promise.reject(new Error('full')) : put(collection, ...rest);
    await expect(register.put('a', '1', ENTRY)).rejects.toThrow('full');
    store.put = put;
    await register.put('a', '1', ENTRY, await register.get('a', '1'));
    expect(await holder(register)).toBe('1');
  });
});

describe('cards that share a number', () => {
  function indexWithPendingWrites() {
    const writes = [];
    const put = (collection, key, value) =>
      new Promise((resolve, reject) => writes.push({ cards: String(value), resolve, reject }));
    return { index: new MsisdnIndex(Object.assign(new MemoryStore(), { put })), writes };
  }

  it("do not wait for each other's commits", async () => {
    const { index, writes } = indexWithPendingWrites();
    for (const imsi of ['1', '2', '2', '3']) void index.add('a', imsi, '44');
    await setImmediate();
    expect(writes.map(({ cards }) => cards)).toEqual(['1', '1 2', '1 2 3']);
  });

  it('count as listed only once a write has succeeded', async () => {
    const { index, writes } = indexWithPendingWrites();
    const adds = Promise.allSettled([index.add('a', '1', '44'), index.add('a', '1', '44')]);
    await setImmediate();
    writes[0].reject(new Error('full'));
    expect(await adds).toMatchObject([{ status: 'rejected' }, { status: 'rejected' }]);
  });

  it('are written again after a failure, while an earlier write is still under way', async () => {
    const { index, writes } = indexWithPendingWrites();
    void index.add('a', '1', '44');
    const second = index.add('a', '2', '44');
    await setImmediate();
    writes[1].reject(new Error('full'));
    await expect(second).rejects.toThrow('full');
    void index.add('a', '2', '44');
    await setImmediate();
    expect(writes.map(({ cards }) => cards)).toEqual(['1', '1 2', '1 2']);
  });
});

describe('in LMDB', () => {
  registerContract(() => {
    const path = join(folderWith(), 'state.d');
    return () => new LmdbStore(path);
  });

  it('opens what release 1.0.0 wrote, whole', () => {
    const data = gunzipSync(readFileSync('test/releases/1.0.0/data.mdb.gz'));
    return expectRegisterOfRelease1_0(new LmdbStore(folderWith({ 'data.mdb': data })));
  });

  it('opens what release 1.1.0 wrote, whole', () => {
    const data = gunzipSync(readFileSync('test/releases/1.1.0/data.mdb.gz'));
    return expectRegisterOfRelease1_1(new LmdbStore(folderWith({ 'data.mdb': data })));
  });

  it("takes release 1.1.0's backup, whole", async () => {
    const config = `${configFor('127.0.0.1:1')}register: { path: state }`;
    const cwd = folderWith({ 'gateway.yaml': config });
    const input = readFileSync('test/releases/1.1.0/register.backup');
    expect((await command(['restore', '-', '-c', 'gateway.yaml'], { cwd, input })).code).toBe(0);
    await expectRegisterOfRelease1_1(new LmdbStore(join(cwd, 'state')));
  });

  const folderOf1_2 = (more) =>
    folderWith({
      'state/data.mdb': gunzipSync(readFileSync('test/releases/1.2.0/data.mdb.gz')),
      'gateway.yaml': `${configFor('127.0.0.1:1')}register: { path: state }`,
      ...more,
    });

  it('opens what release 1.2.0 wrote, whole', () =>
    expectRegisterOfRelease1_2(new LmdbStore(join(folderOf1_2(), 'state'))));

  it('still sends the resets that release 1.2.0 owed after a restore', async () => {
    const store = new LmdbStore(join(folderOf1_2(), 'state'));
    await store.put('meta', 'restored', Buffer.of(1));
    await expectRegisterOfRelease1_2(store, { isRestored: true });
  });

  it('finishes a conversion that was cut short', async () => {
    const path = join(folderOf1_2(), 'state');
    const store = new LmdbStore(path);
    const remove = store.delete.bind(store);
    store.delete = (collection, key) =>
      collection === 'entries' && key.endsWith('2')
        ? Promise.reject(new Error('killed'))
        : remove(collection, key);
    await expect(Register.open(store)).rejects.toThrow('killed');
    await expectRegisterOfRelease1_2(new LmdbStore(path));
  });

  it("takes release 1.2.0's backup, whole", async () => {
    const cwd = folderOf1_2({ backup: readFileSync('test/releases/1.2.0/register.backup') });
    const { code } = await command(['restore', 'backup', '-y', '-c', 'gateway.yaml'], { cwd });
    expect(code).toBe(0);
    await expectRegisterOfRelease1_2(new LmdbStore(join(cwd, 'state')), { isRestored: true });
  });

  it.each(['before', 'after'])("saves release 1.2.0's register %s its conversion", async (when) => {
    const cwd = folderOf1_2();
    if (when === 'after') await (await Register.open(new LmdbStore(join(cwd, 'state')))).close();
    for (const words of [['check'], ['backup', 'backup'], ['restore', 'backup', '-y']])
      expect((await command([...words, '-c', 'gateway.yaml'], { cwd })).code).toBe(0);
    await expectRegisterOfRelease1_2(new LmdbStore(join(cwd, 'state')), { isRestored: true });
  });

  it.each([
    ['below a file', { file: '' }, 'file/state'],
    ['with a foreign data file', { 'state/data.mdb': 'x'.repeat(10_000) }, 'state'],
  ])('a path %s is a clear error', (_, files, path) => {
    const open = () => new LmdbStore(join(folderWith(files), path));
    expect(open).toThrow(InputError);
    expect(open).toThrow('register.path: cannot use');
  });
});

it('LMDB refuses a write that the disk cannot take, and notices by itself when there is room', () => {
  const script = `
    const { execSync } = await import('node:child_process');
    const { setTimeout } = await import('node:timers/promises');
    const { LmdbStore } = await import(process.argv[1]);
    const store = new LmdbStore(process.argv[2]);
    for (let key = 0; store.isAvailable && key < 1000; key++)
      await store.put('entries', String(key), Buffer.alloc(3000)).catch(() => console.log('refused'));
    await setTimeout(1500);
    console.log(store.isAvailable);
    execSync('prlimit --fsize=unlimited --pid ' + process.pid);
    for (let wait = 0; !store.isAvailable && wait < 200; wait++) await setTimeout(100);
    console.log(store.isAvailable);
    await store.close();`;
  const { status, stdout } = spawnSync('prlimit', [
    '--fsize=400000:',
    process.execPath,
    ...['--input-type=module', '-e', script, resolve('dist/register/lmdb-store.js'), folderWith()],
  ]);
  expect([status, String(stdout)]).toEqual([0, 'refused\nfalse\ntrue\n']);
});

it('a page of entries that is overwritten never passes for the end of the register', async () => {
  const folder = folderWith();
  const register = await Register.open(new LmdbStore(folder));
  const imsis = Array.from({ length: 200 }, (_, index) => String(100_000 + index));
  await Promise.all(imsis.map((imsi) => register.put('a', imsi, ENTRY)));
  await register.close();
  const data = readFileSync(join(folder, 'data.mdb'));
  // It stays a leaf, and has no records.
  const page = data.lastIndexOf('a/100100') & ~4095;
  data.fill(0, page + 20, page + 4096);
  const { inspectLmdb } = await import('../../dist/register/lmdb-inspection.js');
  expect(await inspectLmdb(folder, 'read')).toMatchObject({ nodes: [['a', 200]] });
  await expect(inspectLmdb(folderWith({ 'data.mdb': data }), 'read')).rejects.toThrow('is damaged');
});

it('a Redis URL has TLS whatever the case of its scheme', async () => {
  const heads = [];
  const server = await tcp.listen([{ host: '127.0.0.1', port: 0 }], (connection) =>
    connection.receive({
      data: (octets) => (heads.push(octets[0]), connection.close('seen')),
      closed() {},
    }),
  );
  const store = await RedisStore.open(
    { redis: `REDISS://:secret@127.0.0.1:${server.local.port}` },
    silentLog,
  );
  await store.close();
  server.close();
  const TLS_HANDSHAKE = 22;
  expect(heads).toEqual([TLS_HANDSHAKE]);
});

// Operators have these octets on their disks. They must be read for good.
it('reads format 1', () => {
  const entry = `96 cb4279b76daa800000 a4686f6d65 ac343437373030393030303031 a5676572616e c0
    94 c40791447700091032 c40791447700090010 c0 91 95 01 c402f121 c402012a c4031b921f c4020400`;
  expect(decode(ENTRY_LAYOUT, hex(entry))).toEqual(ENTRY);
  expect(decode(RESETS, hex('91 94 a168 05 a23434 c0'))).toEqual([
    { hlr: 'h', at: 5, hlrNumber: '44' },
  ]);
});

it('keeps the fields that format 3 has added', () => {
  const entry = {
    ...ENTRY,
    protocol: 'GSUP',
    hlrNumber: '44',
    isPurged: true,
    laterUpdate: 'refused',
  };
  const resets = [{ hlr: 'h', at: 5, routePrefix: '00101', nodeNumbers: ['1', '2', ''] }];
  expect([
    decode(ENTRY_LAYOUT, encodeEntry(entry)),
    decode(RESETS, encode(RESETS, resets)),
  ]).toEqual([entry, resets]);
});
