import type { Collections } from './collections.js';
import { FOREIGN_NODE, type ForeignNode, HLR_RECORD, type HlrRecord } from './hlr-record.js';
import { OWED_RESET, oweReset, resetKeyOf } from './hlr-record.js';
import { decode, encode } from './layout.js';
import { HLR_INDEX_NODE } from './msisdn-index.js';

/** This key in `meta` holds the time of the last restore. */
export const RESTORED_AT = 'restored-at';

/** The part of the register that belongs to our HLR. Every method rejects while the store is unavailable. */
export class HlrCollection {
  constructor(private readonly collections: Collections) {}

  get(imsi: string): Promise<HlrRecord | undefined> {
    return this.collections.get('hlr', imsi, HLR_RECORD);
  }

  /** Returns the IMSI that has this MSISDN. If several have it, the most recently updated record wins. */
  async withMsisdn(msisdn: string): Promise<string | undefined> {
    let latest;
    for (const imsi of await this.collections.imsisWith(HLR_INDEX_NODE, msisdn)) {
      const record = await this.get(imsi);
      if (record?.msisdn === msisdn && record.updatedAt >= (latest?.updatedAt ?? 0))
        latest = { imsi, updatedAt: record.updatedAt };
    }
    return latest?.imsi;
  }

  /** Stores `record`, or deletes the record if it is undefined. `old` is the record that is replaced. */
  async put(imsi: string, record: HlrRecord | undefined, old?: HlrRecord): Promise<void> {
    const { collections } = this;
    if (!collections.isChecked) await collections.checkFormat();
    const { msisdns } = collections;
    const isRenumbered = record?.msisdn !== old?.msisdn;
    // The MSISDN is indexed first, so that a crash can leave a stale index entry but never an unindexed
    // record.
    if (isRenumbered) await msisdns.add(HLR_INDEX_NODE, imsi, record?.msisdn);
    await collections.write('hlr', imsi, record && encode(HLR_RECORD, record));
    // The record is already stored, so a failure to remove the old index entry is not reported to the caller.
    if (isRenumbered)
      await msisdns.remove(HLR_INDEX_NODE, imsi, old?.msisdn).catch(() => undefined);
  }

  all(): AsyncIterable<{ imsi: string; record: HlrRecord }> {
    return this.collections.scan('hlr', (imsi, octets) => ({
      imsi,
      record: decode(HLR_RECORD, octets),
    }));
  }

  /** Returns the time of the last restore, or 0 if the register was never restored from a backup. */
  async restoredAt(): Promise<number> {
    return Number((await this.collections.store.get('meta', RESTORED_AT))?.toString() ?? 0);
  }

  /** Yields the nodes abroad that must still be sent a Reset. */
  owedResets(): AsyncIterable<ForeignNode> {
    return this.collections.scan('meta', (key, octets) =>
      key.startsWith(OWED_RESET) ? decode(FOREIGN_NODE, octets) : undefined,
    );
  }

  async oweReset(node: ForeignNode): Promise<void> {
    await oweReset(this.collections.store, node);
  }

  async settleReset(node: ForeignNode): Promise<void> {
    await this.collections.store.delete('meta', resetKeyOf(node));
  }
}
