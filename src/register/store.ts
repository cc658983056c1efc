export const COLLECTIONS = [
  'entries',
  'owed',
  'msisdns',
  'hlr',
  'queues',
  'messages',
  'meta',
] as const;
export type Collection = (typeof COLLECTIONS)[number];

export const byCollection = <T>(make: (name: Collection) => T): Record<Collection, T> =>
  Object.fromEntries(COLLECTIONS.map((name) => [name, make(name)])) as Record<Collection, T>;

/**
 * The key-value operations that the register needs from a database. Writes take effect in the order of the
 * calls, and a write's promise resolves once the write would survive the end of this process.
 */
export interface Records {
  get(collection: Collection, key: string): Promise<Buffer | undefined>;
  put(collection: Collection, key: string, value: Buffer): Promise<unknown>;
  delete(collection: Collection, key: string): Promise<unknown>;
  /** Yields every record that exists throughout the scan, in any order, and possibly more than once. */
  scan(collection: Collection): AsyncIterable<[key: string, value: Buffer]>;
}

/** Stores the octets, or deletes the record if there are none. */
export const putOrDelete = (
  store: Records,
  collection: Collection,
  key: string,
  octets?: Buffer,
): Promise<unknown> =>
  octets ? store.put(collection, key, octets) : store.delete(collection, key);

export interface Store extends Records {
  /** Identifies the store in messages. The description contains no password. */
  readonly description: string;
  readonly isAvailable: boolean;
  /** Why the store is unavailable. */
  readonly problem?: string;
  /** The time since which no other process has written to the store. It is undefined for a shared store. */
  readonly ownedSince?: number;
  /** A shared store calls this hook periodically, and is unavailable as long as the hook throws InputError. */
  checkContents?: () => Promise<void>;
  close(): Promise<void>;
}

/** A store that outlives the process, and so can be restored. */
export interface Database extends Store {
  /**
   * Returns whether another gateway process has the database open, or undefined if that cannot be determined.
   */
  isInUse(): Promise<boolean | undefined>;
  /** Opens a draft for a backup of `octets` octets, after removing the remains of any interrupted restore. */
  openDraft(octets: number): Promise<Draft>;
}

/** A draft is a second, initially empty set of collections, which a restore fills beside the live ones. */
export interface Draft extends Records {
  /** Atomically replaces the live collections with the draft. Afterwards the database can only be closed. */
  adopt(): Promise<void>;
  discard(): Promise<void>;
  /** Releases the memory that reading and writing have used. No write may be in progress. */
  releaseMemory?(): Promise<void>;
}

/** How many records a scan reads at a time. */
export const SCAN_BATCH = 500;

export type Items<T> = AsyncIterable<T> | Iterable<T>;

export async function* batchesOf<T>(items: Items<T>, size = SCAN_BATCH): AsyncIterable<T[]> {
  const batch: T[] = [];
  for await (const item of items) if (batch.push(item) === size) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}

/** Runs the tasks of each batch concurrently, so that their writes share a commit or a round trip. */
export async function inBatches<T>(
  items: Items<T>,
  task: (item: T) => Promise<unknown> | undefined,
): Promise<void> {
  for await (const batch of batchesOf(items))
    await Promise.all(batch.map(async (item) => task(item)));
}
