/**
 * Waits for the entry that a subscriber has once their pending procedures have ended. Anyone may send a short
 * message, so all callers that wait for one subscriber share one task in the queue.
 */
import type { AwaitedEntry, Subscriber } from './subscriber.js';
import type { Subscribers, Task } from './subscribers.js';

/**
 * `restore` asks the HLR for an entry that the register lacks. It runs at most once, and only when no other
 * procedure is waiting for the subscriber's lock.
 */
export function settledEntry(
  subscribers: Subscribers,
  imsi: string,
  restore?: Task<unknown>,
): AwaitedEntry {
  const subscriber = subscribers.get(imsi);
  subscriber.entryWaiters ??= { entry: settle(subscribers, subscriber) };
  subscriber.entryWaiters.restore ??= restore && (() => restore(subscriber));
  return subscriber.entryWaiters.entry;
}

async function settle(subscribers: Subscribers, subscriber: Subscriber): AwaitedEntry {
  let hasRestored = false;
  const isLastInQueue = (): boolean => subscriber.queue.length === 1;
  try {
    for (;;) {
      const settled = await subscribers.withLock(subscriber.imsi, async () => {
        const restore = subscriber.entryWaiters?.restore;
        if (restore && !hasRestored && isLastInQueue()) {
          hasRestored = true;
          await restore();
        }
        const entry = subscriber.isOvertaken ? undefined : subscriber.requireEntry();
        return entry?.subscription || isLastInQueue() ? { entry } : undefined;
      });
      if (settled) return settled.entry;
    }
  } finally {
    subscriber.entryWaiters = undefined;
    subscribers.release(subscriber);
  }
}
