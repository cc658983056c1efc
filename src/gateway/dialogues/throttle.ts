import type { Clock } from '../../foundation/clock.js';
import { TokenBucket } from '../../foundation/token-bucket.js';

const SECOND = 1_000;
/**
 * An answer that takes longer than this is slow. At n times the peer's capacity, the overload is noticed once
 * the delay has grown to n times this value.
 */
const SLOW_ANSWER = 250;
/** A peer has stalled if it gives no answer at all for this fraction of a request's timeout. */
const STALL = 1 / 10;
/** How long a peer counts as overloaded after a slow answer, or after the throttle has refused a request. */
const BEHIND_FOR = 2 * SECOND;
/** This many outstanding requests are always allowed, however few the peer answers. */
const MIN_WINDOW = 256;

/**
 * Protects a peer from overload. Once its answers slow down or stop, the outstanding requests are limited to
 * the number that it answers in a second. Without a limit, the queue would grow until every request timed
 * out.
 */
export class Throttle {
  private readonly bucket: TokenBucket | undefined;
  private waiting = 0;
  private behindUntil = -Infinity;
  /** When the peer last answered, or last had fewer than `MIN_WINDOW` requests outstanding. */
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

  /**
   * Returns the reason for refusing a request, or undefined to admit it. `ended` must be called for each
   * admitted request. `isBelowShare` exempts from the overload check a sender that has too few requests
   * outstanding to be the cause of the backlog.
   */
  admit(timeout: number, isBelowShare = false): string | undefined {
    const now = this.clock.now();
    if (this.waiting < MIN_WINDOW) this.keptUpAt = now;
    const isBehind = now < this.behindUntil || now - this.keptUpAt > timeout * STALL;
    if (isBehind && !isBelowShare && this.waiting >= this.windowAt(now)) {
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
    this.advanceTo(now);
    if (wasAnswered) {
      this.answers++;
      this.keptUpAt = now;
    }
    if (now - admittedAt > SLOW_ANSWER) this.behindUntil = now + BEHIND_FOR;
  }

  private windowAt(now: number): number {
    this.advanceTo(now);
    return Math.max(MIN_WINDOW, this.earlierAnswers, this.answers);
  }

  private advanceTo(now: number): void {
    const second = Math.floor(now / SECOND);
    if (second === this.second) return;
    this.earlierAnswers = second === this.second + 1 ? this.answers : 0;
    this.answers = 0;
    this.second = second;
  }
}
