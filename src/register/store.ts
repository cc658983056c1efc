export const COLLECTIONS = ['entries', 'owed', 'msisdns', 'meta'] as const;
export type Collection = (typeof COLLECTIONS)[number];

/**
 * Octets by key: what the register needs of a database. Writes take effect in the order of the
 * calls, and a write's promise resolves once it would survive the end of this process.
 */
export interface Store {
  /** Names it in messages. It holds no password. */
  readonly description: string;
  readonly isAvailable: boolean;
  /** Why it is not available. */
  readonly problem?: string;
  get(collection: Collection, key: string): Promise<Buffer | undefined>;
  put(collection: Collection, key: string, value: Buffer): Promise<unknown>;
  delete(collection: Collection, key: string): Promise<unknown>;
  /** Everything that stays in the collection meanwhile, in any order, and perhaps more than once. */
  scan(collection: Collection): AsyncIterable<[key: string, value: Buffer]>;
  /** Whether a gateway is known to have it open, besides this process. */
  isInUse(): Promise<boolean>;
  close(): Promise<void>;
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
