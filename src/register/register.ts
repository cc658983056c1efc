import { InputError } from '../foundation/errors.js';
import { formatOf, writeFormat } from './format.js';
import { HlrCollection, type HlrCollectionOptions } from './hlr-collection.js';
import { decode, encode } from './layout.js';
import { MessageCollection } from './messages.js';
import { migrate } from './migrations.js';
import { haveSameMsisdn, MsisdnIndex, msisdnOf } from './msisdn-index.js';
import {
  decodeEntry,
  encodeEntry,
  type Entry,
  FORMAT_VERSION,
  keyOf,
  OWED_MARK,
  type Reset,
  RESETS,
  RESETS_OF,
  splitKey,
} from './records.js';
import { Journal, recordsIn, type StoredRecord } from './snapshot.js';
import type { Store } from './store.js';

interface Listed {
  readonly node: string;
  readonly imsi: string;
  readonly entry: Entry;
}

/** Stores what each node holds for each subscriber. Every method rejects while the store is unavailable. */
export class Register {
  readonly hlr: HlrCollection;
  readonly messages: MessageCollection;
  private isChecked = false;
  private check: Promise<void> | undefined;
  private readonly journals = new Set<Journal>();
  private readonly msisdns: MsisdnIndex;

  private constructor(private readonly store: Store) {
    this.msisdns = new MsisdnIndex(store);
    const options: HlrCollectionOptions = {
      store,
      msisdns: this.msisdns,
      ready: () => (this.isChecked ? undefined : this.checkFormat()),
      written: (record) => this.written(record),
    };
    this.hlr = new HlrCollection(options);
    this.messages = new MessageCollection(options);
  }

  /** Checks the store's format. If the store is unavailable, the check is deferred until its first use. */
  static async open(store: Store): Promise<Register> {
    const register = new Register(store);
    store.checkContents = () => register.checkFormat();
    try {
      if (store.isAvailable) await register.checkFormat();
    } catch (error) {
      if (!(error instanceof InputError) && !store.isAvailable) return register;
      await store.close();
      throw error;
    }
    return register;
  }

  get description(): string {
    return this.store.description;
  }

  get isAvailable(): boolean {
    return this.store.isAvailable;
  }

  get problem(): string | undefined {
    return this.store.problem;
  }

  async get(node: string, imsi: string): Promise<Entry | undefined> {
    if (!this.isChecked) await this.checkFormat();
    const octets = await this.store.get('entries', keyOf(node, imsi));
    return octets && decodeEntry(octets);
  }

  /** Finds the subscriber with this MSISDN at a node. Of several, returns the one that was accepted last. */
  async withMsisdn(
    node: string,
    msisdn: string,
  ): Promise<{ imsi: string; entry: Entry } | undefined> {
    if (!this.isChecked) await this.checkFormat();
    let latest;
    for (const imsi of await this.msisdns.cards(node, msisdn)) {
      const entry = await this.get(node, imsi);
      // The entry is authoritative, because a crash can leave a stale IMSI in the index.
      if (!entry || msisdnOf(entry) !== msisdn) continue;
      if (entry.confirmedAt >= (latest?.entry.confirmedAt ?? 0)) latest = { imsi, entry };
    }
    return latest;
  }

  /**
   * Stores an entry, and also lists it in `owed` if its node has yet to acknowledge a change. `old` is the
   * entry that is replaced.
   */
  async put(node: string, imsi: string, entry: Entry, old?: Entry): Promise<void> {
    if (!this.isChecked) await this.checkFormat();
    const key = keyOf(node, imsi);
    if (entry.owed) await this.store.put('owed', key, OWED_MARK);
    const octets = encodeEntry(entry);
    const keepsMsisdn = old !== undefined && haveSameMsisdn(old, entry);
    const storing = this.store
      .put('entries', key, octets)
      .then(() => this.written(['entries', key, octets]));
    // A crash between the entry write and the index write leaves the MSISDN unindexed. The index write is
    // therefore skipped only if this process wrote the old entry.
    const { ownedSince = Infinity } = this.store;
    const isListed = keepsMsisdn && old.confirmedAt >= ownedSince && !this.msisdns.hasGaps;
    await (isListed
      ? storing
      : Promise.all([storing, this.msisdns.add(node, imsi, msisdnOf(entry))]));
    if (old && !keepsMsisdn) await this.msisdns.remove(node, imsi, msisdnOf(old));
    if (old?.owed && !entry.owed) await this.unlistOwed(node, imsi);
  }

  async delete(node: string, imsi: string, old?: Entry): Promise<void> {
    if (!this.isChecked) await this.checkFormat();
    const key = keyOf(node, imsi);
    await this.store.delete('entries', key);
    this.written(['entries', key, undefined]);
    await this.msisdns.remove(node, imsi, msisdnOf(old));
    if (old?.owed) await this.unlistOwed(node, imsi);
  }

  /**
   * Removes a subscriber from the `owed` index. Callers also use this for a stale key that a crash has left.
   */
  async unlistOwed(node: string, imsi: string): Promise<void> {
    await this.store.delete('owed', keyOf(node, imsi));
  }

  async *entries(): AsyncIterable<Listed> {
    if (!this.isChecked) await this.checkFormat();
    for await (const [key, octets] of this.store.scan('entries')) {
      const { node, imsi } = splitKey(key);
      yield { node, imsi, entry: decodeEntry(octets) };
    }
  }

  /**
   * Yields the subscribers whose node may have an unacknowledged change. The index can be stale, so the
   * caller must check the entry.
   */
  async *owed(): AsyncIterable<{ node: string; imsi: string }> {
    if (!this.isChecked) await this.checkFormat();
    for await (const [key] of this.store.scan('owed')) yield splitKey(key);
  }

  async resets(node: string): Promise<readonly Reset[]> {
    if (!this.isChecked) await this.checkFormat();
    const octets = await this.store.get('meta', RESETS_OF + node);
    return octets ? decode(RESETS, octets) : [];
  }

  async saveResets(node: string, resets: readonly Reset[]): Promise<void> {
    if (!this.isChecked) await this.checkFormat();
    const record = ['meta', RESETS_OF + node, encode(RESETS, resets)] as const;
    await this.store.put(...record);
    this.written(record);
  }

  /**
   * Yields the register's contents as of the end of the scan. Records written during the scan come last and
   * override earlier ones, so the scan needs no lock and blocks no writes.
   */
  async *snapshot(): AsyncIterable<StoredRecord> {
    const journal = new Journal();
    this.journals.add(journal);
    try {
      yield* recordsIn(this.store);
    } finally {
      this.journals.delete(journal);
    }
    yield* journal.records();
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private written(record: StoredRecord): void {
    for (const journal of this.journals) journal.note(record);
  }

  private checkFormat(): Promise<void> {
    return (this.check ??= this.migrate().finally(() => (this.check = undefined)));
  }

  /** The new format version is written last, so an interrupted migration is run again. */
  private async migrate(): Promise<void> {
    const found = await formatOf(this.store).catch((error: unknown) => {
      if (error instanceof InputError) this.isChecked = false;
      throw error;
    });
    if (found !== undefined) await migrate(this.store, this.msisdns, found);
    if (found !== FORMAT_VERSION) await writeFormat(this.store, FORMAT_VERSION);
    this.isChecked = true;
  }
}
