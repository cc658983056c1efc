import type { Clock } from '../../foundation/clock.js';
import type { Subscription } from '../../register/records.js';
import type { RoamingNumberPool } from './settings.js';

export interface Lease {
  readonly imsi: string;
  /** As it was when the number was given. None if the register had lost it. */
  readonly subscription: Subscription | undefined;
  /** The AddressString that the HLR's request has named. */
  readonly msisdn: Buffer | undefined;
  readonly expires: number;
}

/** Leases a node's roaming numbers, each in turn, so that one is reused as late as can be. */
export class RoamingNumbers {
  /** Oldest first. */
  private readonly leases = new Map<string, Lease>();
  private turn = 0;

  constructor(private readonly clock: Clock) {}

  lease(pool: RoamingNumberPool, holder: Omit<Lease, 'expires'>): string | undefined {
    const now = this.clock.now();
    for (const [number, { expires }] of this.leases) {
      if (expires > now) break;
      this.leases.delete(number);
    }
    const size = Number(pool.last) - Number(pool.first) + 1;
    const number = String(Number(pool.first) + (this.turn % size));
    // Numbers expire in the order of their turns: if this one is taken, all are.
    if (this.leases.has(number)) return undefined;
    this.turn++;
    this.leases.set(number, { ...holder, expires: now + pool.lease });
    return number;
  }

  resolve(number: string): Lease | undefined {
    const lease = this.leases.get(number);
    return lease && lease.expires > this.clock.now() ? lease : undefined;
  }
}
