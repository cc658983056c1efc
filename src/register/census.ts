import { InputError } from '../foundation/errors.js';
import { formatOf } from './format.js';
import { decodeHlrRecord } from './hlr-record.js';
import { holdsHlrRecord } from './migrations.js';
import { decodeEntry, splitKey } from './records.js';
import type { Store } from './store.js';

export interface Census {
  readonly nodes: [node: string, subscribers: number][];
  /** Why a gateway would refuse this register. If this is set, `nodes` is empty. */
  readonly refusal?: string;
}

export const EMPTY_CENSUS: Census = { nodes: [] };

/** Reads every entry and HLR record, and changes nothing. Throws if one cannot be read. */
export async function censusOf(store: Store): Promise<Census> {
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
  for await (const [, octets] of store.scan('hlr')) decodeHlrRecord(octets);
  return { nodes: [...counts] };
}
