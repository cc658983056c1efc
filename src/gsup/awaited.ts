import type { Clock, Timer } from '../foundation/clock.js';
import { TurnoverMap } from '../foundation/turnover-map.js';
import type { GsupMessage } from './codec.js';
import { kindOf } from './message-types.js';

export type GsupOutcome =
  | { readonly kind: 'result' | 'error'; readonly message: GsupMessage; readonly frame?: Buffer }
  | { readonly kind: 'away' | 'silent'; readonly message?: undefined; readonly frame?: undefined };

export const AWAY: GsupOutcome = { kind: 'away' };
export const SILENT: GsupOutcome = { kind: 'silent' };

/** GSUP has no transaction ids: an answer is known by its IMSI, its procedure and its session if any. */
export const keyOf = ({ type, imsi, sessionId }: GsupMessage): string =>
  `${type >> 2}/${imsi}/${sessionId ?? ''}`;

interface Waiter {
  readonly key: string;
  readonly timer: Timer;
  readonly settled: (outcome: GsupOutcome) => void;
}

/** The requests that wait for one peer. The peer answers those of one key in the order of asking. */
export class Awaited {
  size = 0;
  private readonly byKey = new TurnoverMap<string, Waiter[]>();

  constructor(private readonly clock: Clock) {}

  /** `settled` is called once, and never from within this call. */
  add(request: GsupMessage, timeout: number, settled: Waiter['settled']): void {
    const timer = this.clock.after(timeout, () => this.settle(waiter, SILENT));
    const waiter: Waiter = { key: keyOf(request), timer, settled };
    const earlier = this.byKey.get(waiter.key);
    if (earlier) earlier.push(waiter);
    else this.byKey.set(waiter.key, [waiter]);
    this.size++;
  }

  /** False if no request was waiting for the message. `frame` has the octets in which it came. */
  answered(message: GsupMessage, frame?: Buffer): boolean {
    const waiter = this.byKey.get(keyOf(message))?.[0];
    if (waiter)
      this.settle(waiter, {
        kind: kindOf(message.type) === 'error' ? 'error' : 'result',
        message,
        frame,
      });
    return waiter !== undefined;
  }

  /** What was asked on one connection will not be answered on the next. */
  abandon(): void {
    for (const waiter of this.byKey.values().flat()) this.settle(waiter, AWAY);
  }

  private settle(waiter: Waiter, outcome: GsupOutcome): void {
    const waiters = this.byKey.get(waiter.key) ?? [];
    if (waiters.length === 1) this.byKey.delete(waiter.key);
    else waiters.splice(waiters.indexOf(waiter), 1);
    this.size--;
    waiter.timer.cancel();
    waiter.settled(outcome);
  }
}
