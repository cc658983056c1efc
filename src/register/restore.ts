import { RESTORED, writeFormat } from './format.js';
import { HOME } from './home-record.js';
import { MsisdnList } from './msisdn-list.js';
import { decodeEntry, FORMAT_VERSION, OWED_MARK, splitKey } from './records.js';
import type { StoredRecord } from './snapshot.js';
import { batchesOf, type Draft, inBatches } from './store.js';

const RELEASE_EVERY = 2_000;

/** Makes a whole register of the records of a backup. Gives the number of entries of each node. */
export async function fillDraft(
  draft: Draft,
  records: AsyncIterable<StoredRecord> | Iterable<StoredRecord>,
): Promise<Map<string, number>> {
  await forEach(draft, records, ([collection, key, octets]) =>
    octets ? draft.put(collection, key, octets) : draft.delete(collection, key),
  );
  // The lists are made afterwards, since a later record can override an entry.
  const msisdns = new MsisdnList(draft);
  const counts = new Map<string, number>();
  await forEach(draft, draft.scan('entries'), ([key, octets]) => {
    const { node, imsi } = splitKey(key);
    const entry = decodeEntry(octets);
    counts.set(node, (counts.get(node) ?? 0) + 1);
    return Promise.all([
      msisdns.add(node, imsi, entry),
      entry.owed && draft.put('owed', key, OWED_MARK),
    ]);
  });
  if (counts.has(HOME)) await draft.put('meta', RESTORED, OWED_MARK);
  await writeFormat(draft, FORMAT_VERSION);
  return counts;
}

async function forEach<T>(
  draft: Draft,
  items: AsyncIterable<T> | Iterable<T>,
  task: (item: T) => Promise<unknown>,
): Promise<void> {
  for await (const part of batchesOf(items, RELEASE_EVERY)) {
    await inBatches(part, task);
    await draft.releaseMemory?.();
  }
}
