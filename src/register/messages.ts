/**
 * The service centre's part of the register. Each recipient has a queue, which is a header in `queues` and
 * numbered records in `messages`. No operation needs an ordered store, or more memory for a longer queue.
 */

import { setImmediate } from 'node:timers/promises';
import type { HlrCollectionOptions } from './hlr-collection.js';
import { OpenRecords } from './open-records.js';
import { decode, encode, inline, number, plain, row, string, type ValueOf } from './layout.js';
import { SCAN_BATCH } from './store.js';

const smeAddress = inline({ type: number, value: string });

/** The fields of both records are stored in the order in which they are declared, so that order never changes. */
export const MESSAGE = row({
  /** A status report has the id of the message that it reports on. */
  id: number,
  /** The key of the sender's queue, which gets the status report. The message counts against its share. */
  from: string,
  sender: smeAddress,
  recipient: smeAddress,
  /** The number that the recipient's address has been resolved to. */
  number: string,
  acceptedAt: number,
  expiresAt: number,
  reference: number,
  reports: plain<'always' | 'onFailure' | 'never'>(),
  /** The TPDUs that have yet to be delivered. A long text from an application has several. */
  parts: plain<readonly Buffer[]>(),
});
export type StoredMessage = ValueOf<typeof MESSAGE>;

export const QUEUE = row({
  /** The messages are at the positions from `first` up to `next`. Any of those may be vacant. */
  first: number,
  next: number,
  parts: number,
  /** The dates of the last and of the next attempt, and of the next search for expired messages. */
  triedAt: number,
  dueAt: number,
  reviewAt: number,
  /** How many attempts in a row have failed, and why the last one has. */
  failures: number,
  problem: string,
});
type Header = ValueOf<typeof QUEUE>;
export type MessageQueue = { -readonly [Name in keyof Header]: Header[Name] };

export interface QueuedMessage {
  readonly position: number;
  readonly message: StoredMessage;
}

/** An edit may store or delete one message. */
type Write = { readonly position: number; readonly message?: StoredMessage } | undefined;

/** Every method rejects while the store is unavailable. */
export class MessageCollection {
  private readonly headers = new OpenRecords((key) => this.load(key));

  constructor(private readonly options: Omit<HlrCollectionOptions, 'msisdns'>) {}

  /**
   * Lets `change` alter the queue's header in place, and commits that with the write that it returns. The
   * header of an empty queue is deleted. A crash can leave a vacant position, but no message outside its queue.
   */
  edit(key: string, change: (queue: MessageQueue) => Write): Promise<MessageQueue> {
    return this.headers.using(key, async (queue, open) => {
      const { position, message } = change(queue) ?? {};
      const messageKey = `${key}/${position ?? ''}`;
      await (open.lastWrite = Promise.all([
        position !== undefined && !message ? this.write('messages', messageKey) : undefined,
        this.write('queues', key, queue.first < queue.next ? encode(QUEUE, queue) : undefined),
        message && this.write('messages', messageKey, encode(MESSAGE, message)),
      ]));
      return queue;
    });
  }

  /** Returns a copy of the header once all of its messages can be read, or undefined if the queue is empty. */
  queue(key: string): Promise<MessageQueue | undefined> {
    return this.headers.using(key, async (queue, { lastWrite }) => {
      const copy = queue.first < queue.next ? { ...queue } : undefined;
      await lastWrite?.catch(() => undefined);
      return copy;
    });
  }

  async message(key: string, position: number): Promise<StoredMessage | undefined> {
    const octets = await this.options.store.get('messages', `${key}/${position}`);
    return octets && decode(MESSAGE, octets);
  }

  /** Returns the messages at the positions from `first` up to `next`. */
  async range(key: string, first: number, next: number): Promise<QueuedMessage[]> {
    const reads = Array.from({ length: next - first }, (_, at) => this.message(key, first + at));
    return (await Promise.all(reads)).flatMap((message, at) =>
      message ? { position: first + at, message } : [],
    );
  }

  /** Yields a queue's messages in their order, and lets other work run between the batches. */
  async *batchesIn(key: string, { first, next }: MessageQueue): AsyncIterable<QueuedMessage[]> {
    for (let start = first; start < next; start += SCAN_BATCH) {
      if (start > first) await setImmediate();
      yield await this.range(key, start, Math.min(start + SCAN_BATCH, next));
    }
  }

  async *queues(): AsyncIterable<[key: string, queue: MessageQueue]> {
    await this.options.ready();
    for await (const [key, octets] of this.options.store.scan('queues'))
      yield [key, decode(QUEUE, octets)];
  }

  /** Returns how many parts each sender has waiting. */
  async partsBySender(): Promise<Map<string, number>> {
    await this.options.ready();
    const counts = new Map<string, number>();
    for await (const [, octets] of this.options.store.scan('messages')) {
      const { from, parts } = decode(MESSAGE, octets);
      counts.set(from, (counts.get(from) ?? 0) + parts.length);
    }
    return counts;
  }

  private async load(key: string): Promise<MessageQueue> {
    await this.options.ready();
    const octets = await this.options.store.get('queues', key);
    if (octets) return decode(QUEUE, octets);
    return {
      first: 0,
      next: 0,
      parts: 0,
      triedAt: 0,
      dueAt: 0,
      reviewAt: 0,
      failures: 0,
      problem: '',
    };
  }

  private async write(
    collection: 'queues' | 'messages',
    key: string,
    octets?: Buffer,
  ): Promise<void> {
    const { store, written } = this.options;
    await (octets ? store.put(collection, key, octets) : store.delete(collection, key));
    written([collection, key, octets]);
  }
}
