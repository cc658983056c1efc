import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { encodeAddressString } from '../../src/foundation/digits.js';
import { checkBackup, checkRenaming, linesOfBackup } from '../../src/register/backup.js';
import { recordsOfBackup, withNodesRenamed } from '../../src/register/backup.js';
import { LmdbStore } from '../../src/register/lmdb-store.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { Register } from '../../src/register/register.js';
import { fillDraft } from '../../src/register/restore.js';
import { folderWith } from '../support/files.js';
import { encodeEntry } from './contract.js';

const imsiOf = (index) => `00101${String(index).padStart(10, '0')}`;
const entryOf = (index, more) => ({
  confirmedAt: index,
  subscription: { msisdn: encodeAddressString(`4477${index}`), pdpInfos: [] },
  ...more,
});
const all = (items) => Readable.from(items).toArray();

async function filled(store, count) {
  const register = await Register.open(store);
  await Promise.all(
    Array.from({ length: count }, (_, at) => register.put('a', imsiOf(at), entryOf(at))),
  );
  await register.put('b', imsiOf(1), entryOf(1, { owed: 'data' }));
  await register.saveResets('a', [{ hlr: 'home', at: 5 }]);
  return register;
}

async function restored(records, folder = folderWith()) {
  const draft = await new LmdbStore(folder).openDraft();
  await fillDraft(draft, records);
  await draft.adopt();
  const register = await Register.open(new LmdbStore(folder));
  onTestFinished(() => register.close());
  return register;
}

it('a backup is the register at one moment, although it is written meanwhile', async () => {
  const register = await filled(new LmdbStore(folderWith()), 2000);
  const lines = [];
  for await (const line of linesOfBackup(register.snapshot(), 0)) {
    if (lines.push(line) !== 700) continue;
    for (const at of [3, 1900]) await register.delete('a', imsiOf(at));
    for (const at of [4, 1901, 5000]) await register.put('a', imsiOf(at), entryOf(7));
    await register.saveResets('a', [{ hlr: 'home', at: 6 }]);
  }
  const copy = await restored(recordsOfBackup(lines));
  expect(await all(copy.entries())).toEqual(await all(register.entries()));
  expect([
    await copy.resets('a'),
    await all(copy.owed()),
    await copy.withMsisdn('a', '44779'),
  ]).toMatchObject([[{ at: 6 }], [{ node: 'b' }], { imsi: imsiOf(9) }]);
  await register.close();
});

it('a backup has an entry that was stored meanwhile, even if its number could not be listed', async () => {
  const store = new MemoryStore();
  const register = await filled(store, 2);
  const put = store.put.bind(store);
  store.put = (collection, ...rest) =>
    collection === 'msisdns' ? Promise.reject(new Error('full')) : put(collection, ...rest);
  const records = [];
  for await (const record of register.snapshot())
    if (records.push(record) === 2)
      await expect(register.put('a', imsiOf(9), entryOf(9))).rejects.toThrow('full');
  const copy = await restored(records);
  expect(await copy.get('a', imsiOf(9))).toEqual(entryOf(9));
  expect(await register.get('a', imsiOf(9))).toEqual(entryOf(9));
});

describe('a backup', async () => {
  const lines = await all(linesOfBackup((await filled(new MemoryStore(), 2)).snapshot(), 0));
  const text = lines.join('\n');
  const read = (changed) => all(recordsOfBackup(changed.split('\n')));

  it('is refused if any character is changed, or any end is missing', async () => {
    for (let at = 0; at < text.length; at++) {
      const other = String.fromCharCode(text.charCodeAt(at) ^ 1);
      for (const changed of [text.slice(0, at), text.slice(0, at) + other + text.slice(at + 1)])
        await expect(read(changed), changed).rejects.toMatchObject({ name: 'InputError' });
    }
  });

  it.each([
    [lines.toSpliced(2, 1).join('\n'), 'checksum'],
    [`${text}\n${lines[2]}`, 'damaged in line'],
    [text.replace('Backup":1', 'Backup":2'), 'newer release'],
    [text.replace('Format":4', 'Format":5'), 'newer release'],
    ['nodes: []', 'no file of "gsup-map backup"'],
  ])('is refused with its reason: case %#', (changed, reason) =>
    expect(read(changed)).rejects.toThrow(reason),
  );

  it('may have come through Windows', async () => {
    expect(await read(`\ufeff${lines.join('\r\n')}\r\n\r\n`)).toEqual(await read(text));
  });

  it('can have its nodes renamed, but not merged', async () => {
    const renamed = async (newNames) => {
      const names = new Map(Object.entries(newNames));
      checkRenaming(await checkBackup(lines), names);
      return withNodesRenamed(recordsOfBackup(lines), names);
    };
    const register = await restored(await renamed({ a: 'b', b: 'a' }));
    expect([await register.resets('b'), await all(register.owed())]).toMatchObject([
      [{ at: 5 }],
      [{ node: 'a' }],
    ]);
    await expect(renamed({ a: 'b' })).rejects.toThrow('two nodes would be called "b"');
    await expect(renamed({ c: 'd' })).rejects.toThrow('no node "c", only: a, b');
  });

  it('replaces all that was there, but only once it is whole', async () => {
    const folder = folderWith();
    const store = new LmdbStore(folder);
    const old = await filled(store, 10);
    const cutShort = recordsOfBackup(lines.slice(0, -1));
    await expect(fillDraft(await store.openDraft(), cutShort)).rejects.toThrow('cut short');
    expect(await all(old.entries())).toHaveLength(11);
    await old.close();

    const register = await restored(recordsOfBackup(lines), folder);
    expect([
      (await all(register.entries())).length,
      await register.withMsisdn('a', '44779'),
    ]).toEqual([3, undefined]);
  });
});

it('a restore lists both of two cards that share a number', async () => {
  const cards = Array.from({ length: 24 }, (_, at) => [at, entryOf(at >> 1, { confirmedAt: at })]);
  const register = await restored(
    cards.map(([at, entry]) => ['entries', `a/${imsiOf(at)}`, Buffer.from(encodeEntry(entry))]),
  );
  for (const [at, entry] of cards.toReversed()) {
    expect(await register.withMsisdn('a', `4477${at >> 1}`)).toMatchObject({ imsi: imsiOf(at) });
    await register.delete('a', imsiOf(at), entry);
  }
});
