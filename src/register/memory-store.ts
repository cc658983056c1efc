import { byCollection, type Collection, type Store } from './store.js';

/** A store without persistence, used by the demo, probes and replay. */
export class MemoryStore implements Store {
  readonly description = 'memory';
  readonly isAvailable = true;
  private readonly collections = byCollection(() => new Map<string, Buffer>());

  get(collection: Collection, key: string): Promise<Buffer | undefined> {
    return Promise.resolve(this.collections[collection].get(key));
  }

  put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    return Promise.resolve(this.collections[collection].set(key, Buffer.from(value)));
  }

  delete(collection: Collection, key: string): Promise<unknown> {
    return Promise.resolve(this.collections[collection].delete(key));
  }

  async *scan(collection: Collection): AsyncIterable<[string, Buffer]> {
    yield* await Promise.resolve([...this.collections[collection]]);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
