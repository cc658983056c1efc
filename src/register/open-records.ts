import { TurnoverMap } from '../foundation/turnover-map.js';

interface Open<T> {
  users: number;
  readonly loading: Promise<T>;
  /** Whoever reads the record waits for this write, so as not to rely on what a crash could still lose. */
  lastWrite?: Promise<unknown>;
}

/**
 * Keeps a record in memory only while it is in use. Concurrent edits then see each other, so that none has to
 * wait for the commit of the one before.
 */
export class OpenRecords<T> {
  private readonly open = new TurnoverMap<string, Open<T>>();

  constructor(private readonly load: (key: string) => Promise<T>) {}

  async using<R>(key: string, use: (record: T, open: Open<T>) => Promise<R>): Promise<R> {
    let open = this.open.get(key);
    if (!open) this.open.set(key, (open = { users: 0, loading: this.load(key) }));
    open.users++;
    try {
      return await use(await open.loading, open);
    } finally {
      if (--open.users === 0) this.open.delete(key);
    }
  }
}
