import type { NodeSettings } from '../../config/settings.js';
import type { Clock } from '../../foundation/clock.js';
import type { Subscription } from '../../register/records.js';

type Pool = NonNullable<NodeSettings['roamingNumbers']>;

export interface Lease {
  readonly imsi: string;
  /** The subscription at the time of the lease, or undefined if the register had lost it. */
  readonly subscription: Subscription | undefined;
  /** The called MSISDN from the HLR's request, as an AddressString. */
  readonly msisdn: Buffer | undefined;
  readonly expires: number;
}

/** Leases a node's roaming numbers round-robin, so that each number is reused as late as possible. */
export class RoamingNumbers {
  /** The leases by roaming number, oldest first. */
  private readonly leases = new Map<string, Lease>();
  private leaseCount = 0;

  constructor(private readonly clock: Clock) {}

  lease(pool: Pool, holder: Omit<Lease, 'expires'>): string | undefined {
    const now = this.clock.now();
    for (const [number, { expires }] of this.leases) {
      if (expires > now) break;
      this.leases.delete(number);
    }
    const size = Number(pool.last) - Number(pool.first) + 1;
    const number = String(Number(pool.first) + (this.leaseCount % size));
    // Leases expire in the order of allocation, so if the next number is still leased, all of them are.
    if (this.leases.has(number)) return undefined;
    this.leaseCount++;
    this.leases.set(number, { ...holder, expires: now + pool.lease });
    return number;
  }

  resolve(number: string): Lease | undefined {
    const lease = this.leases.get(number);
    return lease && lease.expires > this.clock.now() ? lease : undefined;
  }
}
