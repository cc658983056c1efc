import type { Redis } from 'ioredis';
import { type Collection, COLLECTIONS, type Draft, type Records, SCAN_BATCH } from './store.js';

export const hashOf = (collection: Collection): string => `gsup-map:${collection}`;
const draftOf = (collection: Collection): string => `gsup-map:restoring:${collection}`;

/** Stores each collection in one Redis hash. */
export class RedisHashes implements Records {
  constructor(
    protected readonly redis: Redis,
    private readonly nameOf = hashOf,
  ) {}

  async get(collection: Collection, key: string): Promise<Buffer | undefined> {
    return (await this.redis.hgetBuffer(this.nameOf(collection), key)) ?? undefined;
  }

  put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    return this.redis.hset(this.nameOf(collection), key, value);
  }

  delete(collection: Collection, key: string): Promise<unknown> {
    return this.redis.hdel(this.nameOf(collection), key);
  }

  async *scan(collection: Collection): AsyncIterable<[string, Buffer]> {
    const hash = this.nameOf(collection);
    let cursor = '0';
    do {
      const [next, items] = await this.redis.hscanBuffer(hash, cursor, 'COUNT', SCAN_BATCH);
      for (let key, value; (value = items.pop()) && (key = items.pop());)
        yield [key.toString(), value];
      cursor = next.toString();
    } while (cursor !== '0');
  }
}

export class RedisDraft extends RedisHashes implements Draft {
  private isDiscarded = false;

  private constructor(redis: Redis) {
    super(redis, draftOf);
  }

  static async open(redis: Redis): Promise<RedisDraft> {
    await new RedisDraft(redis).discard();
    return new RedisDraft(redis);
  }

  override put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    if (this.isDiscarded) return Promise.reject(new Error('the restore has been given up'));
    return super.put(collection, key, value);
  }

  /**
   * The old hashes are removed with UNLINK, which frees them in the background. Overwriting them with RENAME
   * would free them synchronously and block Redis.
   */
  async adopt(): Promise<void> {
    const filled: Collection[] = [];
    for (const collection of COLLECTIONS)
      if (await this.redis.exists(draftOf(collection))) filled.push(collection);
    const swap = this.redis.multi().unlink(COLLECTIONS.map(hashOf));
    for (const collection of filled) swap.rename(draftOf(collection), hashOf(collection));
    for (const [error] of (await swap.exec()) ?? []) if (error) throw error;
  }

  async discard(): Promise<void> {
    this.isDiscarded = true;
    await this.redis.unlink(COLLECTIONS.map(draftOf));
  }
}
