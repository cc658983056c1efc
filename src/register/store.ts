export const COLLECTIONS = ['entries', 'owed', 'msisdns', 'hlr', 'meta'] as const;
export type Collection = (typeof COLLECTIONS)[number];

/**
 * Octets by key: what the register needs of a database. Writes take effect in the order of the
 * calls, and a write's promise resolves once it would survive the end of this process.
 */
export interface Records {
  get(collection: Collection, key: string): Promise<Buffer | undefined>;
  put(collection: Collection, key: string, value: Buffer): Promise<unknown>;
  delete(collection: Collection, key: string): Promise<unknown>;
  /** Everything that stays in the collection meanwhile, in any order, and perhaps more than once. */
  scan(collection: Collection): AsyncIterable<[key: string, value: Buffer]>;
}

export interface Store extends Records {
  /** Names it in messages. It holds no password. */
  readonly description: string;
  readonly isAvailable: boolean;
  /** Why it is not available. */
  readonly problem?: string;
  /** The date from which no other process has written to the store. None for a store that is shared. */
  readonly ownedSince?: number;
  /** A store that others can change calls this now and then, and is unavailable while it throws InputError. */
  checkContents?: () => Promise<void>;
  close(): Promise<void>;
}

/** A store that outlives the process, and so can be restored. */
export interface Database extends Store {
  /** Whether a gateway has it open, besides this process. Undefined if the database does not tell. */
  isInUse(): Promise<boolean | undefined>;
  /** `octets` is the size of the backup. What an interrupted restore has left is removed first. */
  openDraft(octets: number): Promise<Draft>;
}

/** A second set of collections beside those in use, empty at first. */
export interface Draft extends Records {
  /** Puts it in the place of the collections in use, in one step. The database can then only be closed. */
  adopt(): Promise<void>;
  discard(): Promise<void>;
  /** Gives back the memory that reading and writing have taken. No write may be under way. */
  releaseMemory?(): Promise<void>;
}

/** How many records a scan reads at a time. */
export const SCAN_BATCH = 500;

export async function* batchesOf<T>(
  items: AsyncIterable<T> | Iterable<T>,
  size = SCAN_BATCH,
): AsyncIterable<T[]> {
  const batch: T[] = [];
  for await (const item of items) if (batch.push(item) === size) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}

/** Runs the tasks of one batch at once, so that their writes share a commit or a round trip. */
export async function inBatches<T>(
  items: AsyncIterable<T> | Iterable<T>,
  task: (item: T) => Promise<unknown> | undefined,
): Promise<void> {
  for await (const batch of batchesOf(items))
    await Promise.all(batch.map(async (item) => task(item)));
}
