/**
 * An MSC gives the phone a new TMSI after a location update or an authentication, and GSUP does not say when
 * that has ended. Until the phone has confirmed the new TMSI, OsmoMSC pages the old one, and loses whatever
 * the paging was for.
 */
import QuickLRU from 'quick-lru';
import { type Clock, sleep } from '../../foundation/clock.js';

/** How long the radio procedure may go on after the node has had its answer. About 1 s is usual. */
export const TMSI_REALLOCATION = 2_000;

/** The time that OsmoMSC allows by default for a whole location update. */
export const X1_DEFAULT = 5_000;

const LONGEST_HOLD = 10_000;
const MAX_CONTACTS = 20_000;

/** A phone's requests for vectors and its update, as long as each follows the one before without a pause. */
export interface RadioContact {
  /** These times are by `Clock.now`. */
  readonly startedAt: number;
  answeredAt: number;
  unanswered: number;
}

/** The latest radio contact of each phone at one MSC. */
export class RadioContacts {
  private readonly latest = new QuickLRU<string, RadioContact>({ maxSize: MAX_CONTACTS });

  constructor(private readonly clock: Clock) {}

  /** Records a request for vectors or an update. The caller must pass the result to `answered`. */
  requested(imsi: string): RadioContact {
    let contact = this.current(imsi);
    if (!contact) {
      const now = this.clock.now();
      this.latest.set(imsi, (contact = { startedAt: now, answeredAt: now, unanswered: 0 }));
    }
    contact.unanswered++;
    return contact;
  }

  answered(contact: RadioContact): void {
    contact.unanswered--;
    contact.answeredAt = this.clock.now();
  }

  /** Returns the phone's contact if it may still be going on, so that the phone must not be paged. */
  current(imsi: string): RadioContact | undefined {
    const contact = this.latest.peek(imsi);
    return contact && this.timeLeftOf(contact) > 0 ? contact : undefined;
  }

  /** How long the phone's latest contact took until its last answer, in whole milliseconds. */
  durationOf(imsi: string): number | undefined {
    const contact = this.latest.peek(imsi);
    return contact && Math.round(contact.answeredAt - contact.startedAt);
  }

  /** Waits until the phone may be paged. Returns false if that is not so within `limit`. */
  async untilPageable(imsi: string, limit = LONGEST_HOLD): Promise<boolean> {
    const deadline = this.clock.now() + limit;
    for (let contact; (contact = this.current(imsi));) {
      const remaining = deadline - this.clock.now();
      if (remaining <= 0) return false;
      await sleep(this.clock, Math.min(this.timeLeftOf(contact), remaining));
    }
    return true;
  }

  /** The least time for which the contact will still last. */
  private timeLeftOf({ answeredAt, unanswered }: RadioContact): number {
    return TMSI_REALLOCATION - (unanswered > 0 ? 0 : this.clock.now() - answeredAt);
  }
}
