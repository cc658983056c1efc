import { InputError } from '../foundation/errors.js';
import { formatOf } from './format.js';
import { decodeHlrRecord, type HlrRecord } from './hlr-record.js';
import { holdsHlrRecord } from './migrations.js';
import { decodeEntry, splitKey } from './records.js';
import type { Store } from './store.js';

/** One of our own subscribers, with the numbers of the nodes abroad that serve them. */
export type SubscriberAbroad = [imsi: string, ...nodeNumbers: string[]];

export interface Census {
  readonly nodes: [node: string, subscribers: number][];
  readonly abroad: SubscriberAbroad[];
  /** Why a gateway would refuse this register. If this is set, `nodes` is empty. */
  readonly refusal?: string;
}

export const EMPTY_CENSUS: Census = { nodes: [], abroad: [] };

export const asSubscriberAbroad = (imsi: string, { serving }: HlrRecord): SubscriberAbroad => [
  imsi,
  ...serving.flatMap(({ number, isPurged }) => (isPurged ? [] : number)),
];

/** Reads every entry and HLR record, and changes nothing. Throws if one cannot be read. */
export async function censusOf(store: Store, listsAbroad = true): Promise<Census> {
  try {
    await formatOf(store);
  } catch (error) {
    if (error instanceof InputError) return { ...EMPTY_CENSUS, refusal: error.message };
    throw error;
  }
  const counts = new Map<string, number>();
  for await (const [key, octets] of store.scan('entries')) {
    const { node } = splitKey(key);
    if (decodeEntry(octets).subscription && !holdsHlrRecord(key))
      counts.set(node, (counts.get(node) ?? 0) + 1);
  }
  const abroad = new Map<string, SubscriberAbroad>();
  for await (const [imsi, octets] of store.scan('hlr')) {
    const record = decodeHlrRecord(octets);
    if (listsAbroad) abroad.set(imsi, asSubscriberAbroad(imsi, record));
  }
  return { nodes: [...counts], abroad: [...abroad.values()] };
}
