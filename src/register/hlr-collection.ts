import { FOREIGN_NODE, type ForeignNode, HLR_RECORD, type HlrRecord } from './hlr-record.js';
import { decode, encode } from './layout.js';
import type { MsisdnIndex } from './msisdn-index.js';
import type { StoredRecord } from './snapshot.js';
import type { Records } from './store.js';

/** The MSISDN index lists the HLR records under this node name. No real node has an empty name. */
export const HLR_INDEX_NODE = '';

/** This key in `meta` holds the time of the last restore. */
export const RESTORED_AT = 'restored-at';

const OWED_RESET = 'owed-reset/';
const resetKeyOf = ({ role, number }: ForeignNode): string => `${OWED_RESET}${role}/${number}`;

export function oweReset(store: Records, node: ForeignNode): Promise<unknown> {
  return store.put('meta', resetKeyOf(node), encode(FOREIGN_NODE, { ...node, lmsi: undefined }));
}

export interface HlrCollectionOptions {
  readonly store: Records;
  readonly msisdns: MsisdnIndex;
  /** Resolves once the register is known to be in this release's format. */
  readonly ready: () => Promise<void> | undefined;
  /** Reports a write to any backup that is in progress. */
  readonly written: (record: StoredRecord) => void;
}

/** The part of the register that belongs to our HLR. Every method rejects while the store is unavailable. */
export class HlrCollection {
  constructor(private readonly options: HlrCollectionOptions) {}

  async get(imsi: string): Promise<HlrRecord | undefined> {
    await this.options.ready();
    const octets = await this.options.store.get('hlr', imsi);
    return octets && decode(HLR_RECORD, octets);
  }

  /** Returns the IMSI that has this MSISDN. If several have it, the most recently updated record wins. */
  async withMsisdn(msisdn: string): Promise<string | undefined> {
    await this.options.ready();
    let latest;
    for (const imsi of await this.options.msisdns.cards(HLR_INDEX_NODE, msisdn)) {
      const record = await this.get(imsi);
      if (record?.msisdn === msisdn && record.updatedAt >= (latest?.updatedAt ?? 0))
        latest = { imsi, updatedAt: record.updatedAt };
    }
    return latest?.imsi;
  }

  /** Stores `record`, or deletes the record if it is undefined. `old` is the record that is replaced. */
  async put(imsi: string, record: HlrRecord | undefined, old?: HlrRecord): Promise<void> {
    const { store, msisdns, ready, written } = this.options;
    await ready();
    const octets = record && encode(HLR_RECORD, record);
    const isRenumbered = record?.msisdn !== old?.msisdn;
    // The MSISDN is indexed first, so that a crash can leave a stale index entry but never an unindexed
    // record.
    if (isRenumbered) await msisdns.add(HLR_INDEX_NODE, imsi, record?.msisdn);
    await (octets ? store.put('hlr', imsi, octets) : store.delete('hlr', imsi));
    written(['hlr', imsi, octets]);
    // The record is already stored, so a failure to remove the old index entry is not reported to the caller.
    if (isRenumbered)
      await msisdns.remove(HLR_INDEX_NODE, imsi, old?.msisdn).catch(() => undefined);
  }

  async *all(): AsyncIterable<{ imsi: string; record: HlrRecord }> {
    await this.options.ready();
    for await (const [imsi, octets] of this.options.store.scan('hlr'))
      yield { imsi, record: decode(HLR_RECORD, octets) };
  }

  /** Returns the time of the last restore, or 0 if the register was never restored from a backup. */
  async restoredAt(): Promise<number> {
    return Number((await this.options.store.get('meta', RESTORED_AT))?.toString() ?? 0);
  }

  /** Yields the nodes abroad that must still be sent a Reset. */
  async *owedResets(): AsyncIterable<ForeignNode> {
    await this.options.ready();
    for await (const [key, octets] of this.options.store.scan('meta'))
      if (key.startsWith(OWED_RESET)) yield decode(FOREIGN_NODE, octets);
  }

  async oweReset(node: ForeignNode): Promise<void> {
    await oweReset(this.options.store, node);
  }

  async settleReset(node: ForeignNode): Promise<void> {
    await this.options.store.delete('meta', resetKeyOf(node));
  }
}
