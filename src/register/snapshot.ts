/**
 * A snapshot holds the register's data without its indexes: the entries, our HLR's records, the waiting messages, and the Resets
 * received from other HLRs.
 */
import { formatOf } from './format.js';
import { RESETS_OF } from './records.js';
import type { Collection, Store } from './store.js';

/** A record whose `octets` is undefined stands for a deletion. */
export type StoredRecord = readonly [
  Exclude<Collection, 'owed' | 'msisdns'>,
  key: string,
  octets: Buffer | undefined,
];

export async function* recordsIn(store: Store): AsyncIterable<StoredRecord> {
  await formatOf(store);
  for await (const [key, octets] of store.scan('meta'))
    if (key.startsWith(RESETS_OF)) yield ['meta', key, octets];
  for (const collection of ['entries', 'hlr', 'queues', 'messages'] as const)
    for await (const [key, octets] of store.scan(collection)) yield [collection, key, octets];
}
