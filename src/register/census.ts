import { InputError } from '../foundation/errors.js';
import { formatOf, holdsHlrRecord } from './format.js';
import { HLR_RECORD, type HlrRecord } from './hlr-record.js';
import { decode } from './layout.js';
import { type Entry, ENTRY, splitKey } from './records.js';
import type { Store } from './store.js';

/** A subscriber at one of our nodes has the protocol of their HLR. One abroad has the number of the node. */
export type Attached = readonly [
  imsi: string,
  protocol: Entry['protocol'] | null,
  nodeAbroad?: string,
];

export const attachedAbroad = (imsi: string, { serving }: HlrRecord): Attached[] =>
  serving.filter(({ isPurged }) => !isPurged).map(({ number }) => [imsi, 'GSUP', number]);

export interface Census {
  readonly nodes: [node: string, subscribers: number][];
  readonly attached: Attached[];
  /** Why a gateway would refuse this register. If this is set, `nodes` is empty. */
  readonly refusal?: string;
}

export const EMPTY_CENSUS: Census = { nodes: [], attached: [] };

/** Reads every entry and HLR record, and changes nothing. Throws if one cannot be read. */
export async function censusOf(store: Store, listsAttached = true): Promise<Census> {
  try {
    await formatOf(store);
  } catch (error) {
    if (error instanceof InputError) return { ...EMPTY_CENSUS, refusal: error.message };
    throw error;
  }
  const counts = new Map<string, number>();
  const attached: Attached[] = [];
  for await (const [key, octets] of store.scan('entries')) {
    const { node, imsi } = splitKey(key);
    const { subscription, protocol } = decode(ENTRY, octets);
    if (!subscription || holdsHlrRecord(key)) continue;
    counts.set(node, (counts.get(node) ?? 0) + 1);
    if (listsAttached) attached.push([imsi, protocol]);
  }
  for await (const [imsi, octets] of store.scan('hlr')) {
    const abroad = attachedAbroad(imsi, decode(HLR_RECORD, octets));
    if (listsAttached) attached.push(...abroad);
  }
  return { nodes: [...counts], attached };
}
