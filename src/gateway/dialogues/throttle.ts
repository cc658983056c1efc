import type { Clock } from '../../foundation/clock.js';
import { TokenBucket } from '../../foundation/token-bucket.js';

const SECOND = 1_000;
/** Under n times the load that a peer can take, the overload is noticed at n times this delay. */
const SLOW_ANSWER = 250;
/** A peer that gives no answer at all for this share of a request's timeout has stalled. */
const STALL = 1 / 10;
/** How long a peer counts as behind, after a slow answer or a refusal. */
const BEHIND_FOR = 2 * SECOND;
/** This many requests may always wait for a peer, however few it answers. */
const MIN_WINDOW = 256;

/**
 * Keeps a peer from being asked more than it can answer. Once its answers are slow, or stop, no more
 * may wait than it answers in a second. In a queue that grew unchecked, all would time out.
 */
export class Throttle {
  private readonly bucket: TokenBucket | undefined;
  private waiting = 0;
  private behindUntil = -Infinity;
  /** When the peer last answered, or had little to answer. */
  private keptUpAt = 0;
  private second = 0;
  private answers = 0;
  private earlierAnswers = 0;

  constructor(
    private readonly clock: Clock,
    rateLimit?: number,
  ) {
    this.bucket = rateLimit === undefined ? undefined : new TokenBucket(clock, rateLimit);
  }

  /** Gives the reason why a request may not go. If there is none, `ended` must follow the request. A modest user has so few requests waiting that the backlog is another's. */
  admit(timeout: number, isModest = false): string | undefined {
    const now = this.clock.now();
    if (this.waiting < MIN_WINDOW) this.keptUpAt = now;
    const isBehind = now < this.behindUntil || now - this.keptUpAt > timeout * STALL;
    if (isBehind && !isModest && this.waiting >= this.windowAt(now)) {
      this.behindUntil = now + BEHIND_FOR;
      return 'the peer is behind with its answers';
    }
    if (this.bucket?.take() === false) return 'rate limit';
    this.waiting++;
    return undefined;
  }

  ended(admittedAt: number, wasAnswered: boolean): void {
    const now = this.clock.now();
    this.waiting--;
    this.turnTo(now);
    if (wasAnswered) {
      this.answers++;
      this.keptUpAt = now;
    }
    if (now - admittedAt > SLOW_ANSWER) this.behindUntil = now + BEHIND_FOR;
  }

  private windowAt(now: number): number {
    this.turnTo(now);
    return Math.max(MIN_WINDOW, this.earlierAnswers, this.answers);
  }

  private turnTo(now: number): void {
    const second = Math.floor(now / SECOND);
    if (second === this.second) return;
    this.earlierAnswers = second === this.second + 1 ? this.answers : 0;
    this.answers = 0;
    this.second = second;
  }
}
