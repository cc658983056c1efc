import type { Entry } from '../../register/records.js';
import type { Subscriber } from './subscriber.js';
import type { Visitors } from './subscribers.js';

type Restoration = (subscriber: Subscriber) => Promise<unknown>;

interface Wait {
  restore: Restoration | undefined;
  hasRestored: boolean;
}

/**
 * Waits for the entry that a subscriber has once all that is under way for them has ended. Anyone
 * may send a short message, so all who wait for one subscriber share one place in the queue.
 */
export class Settling {
  private readonly waits = new Map<string, { wait: Wait; entry: Promise<Entry | undefined> }>();

  constructor(private readonly visitors: Pick<Visitors, 'inTurn' | 'hasWaiting'>) {}

  has(imsi: string): boolean {
    return this.waits.has(imsi);
  }

  /** `restore` runs once at the most, and only when no other procedure is waiting for its turn. */
  entryOf(imsi: string, restore?: Restoration): Promise<Entry | undefined> {
    const shared = this.waits.get(imsi);
    if (shared) {
      shared.wait.restore ??= restore;
      return shared.entry;
    }
    const wait = { restore, hasRestored: false };
    const entry = this.settle(imsi, wait).finally(() => this.waits.delete(imsi));
    this.waits.set(imsi, { wait, entry });
    return entry;
  }

  private async settle(imsi: string, wait: Wait): Promise<Entry | undefined> {
    const { visitors } = this;
    for (;;) {
      const settled = await visitors.inTurn(imsi, async (subscriber) => {
        if (wait.restore && !wait.hasRestored && !visitors.hasWaiting(imsi)) {
          wait.hasRestored = true;
          await wait.restore(subscriber);
        }
        const entry = subscriber.isOvertaken ? undefined : subscriber.record.read();
        return entry?.subscription || !visitors.hasWaiting(imsi) ? { entry } : undefined;
      });
      if (settled) return settled.entry;
    }
  }
}
