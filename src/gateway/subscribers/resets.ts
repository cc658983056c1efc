import type { Clock } from '../../foundation/clock.js';
import { digitsOfAddressString } from '../../foundation/digits.js';
import type { Entry, Reset } from '../../register/records.js';
import type { Register } from '../../register/register.js';

/** Beyond this many, an HLR's resets merge into one that covers all its subscribers. */
const MAX_RESETS_PER_HLR = 64;

export interface ResetOptions {
  readonly clock: Clock;
  readonly register: Register;
  /** How long an entry lasts without an update. */
  maxAge(): number;
}

const scopeOf = ({ hlr, hlrNumber, imsiPrefixes }: Omit<Reset, 'at'>): string =>
  JSON.stringify([hlr, hlrNumber, imsiPrefixes]);

/**
 * The indicator "confirmed in HLR" (TS 23.007 §3.1) of all subscribers at one node. One record marks
 * everyone whom an HLR's restart concerns, so a reset costs the same with a million subscribers.
 */
export class Resets {
  private resets: readonly Reset[] = [];

  constructor(
    private readonly options: ResetOptions,
    private readonly node: string,
  ) {}

  get isEmpty(): boolean {
    return this.resets.length === 0;
  }

  /** The date, but later than every reset so far: the clock is coarse, and may be set back. */
  dateAfterAll(): number {
    return this.resets.reduce((date, { at }) => Math.max(date, at + 1), this.options.clock.date());
  }

  /** TS 29.002 §8.10.1.3: a reset concerns the IMSIs that it lists, or else those of its HLR number. */
  isConfirmedInHlr(imsi: string, { subscription, hlr: home, confirmedAt }: Entry): boolean {
    if (!subscription) return true;
    return !this.resets.some(({ hlr, at, hlrNumber, imsiPrefixes }) => {
      if (hlr !== home || at < confirmedAt) return false;
      if (imsiPrefixes) return imsiPrefixes.some((prefix) => imsi.startsWith(prefix));
      return (
        !hlrNumber ||
        !subscription.hlrNumber ||
        digitsOfAddressString(subscription.hlrNumber) === hlrNumber
      );
    });
  }

  async add(scope: Omit<Reset, 'at'>): Promise<void> {
    const at = this.dateAfterAll();
    const oldest = at - this.options.maxAge();
    const kept = this.resets.filter((old) => old.at > oldest && scopeOf(old) !== scopeOf(scope));
    const others = kept.filter(({ hlr }) => hlr !== scope.hlr);
    const isFull = kept.length - others.length >= MAX_RESETS_PER_HLR;
    this.resets = isFull ? [...others, { hlr: scope.hlr, at }] : [...kept, { ...scope, at }];
    await this.options.register.saveResets(this.node, this.resets);
  }

  /** Takes over what an earlier run, or another gateway, has recorded. */
  async load(): Promise<void> {
    const known = this.resets;
    const stored = await this.options.register.resets(this.node);
    const latest = Math.max(0, ...known.map(({ at }) => at));
    if (this.resets === known && stored.some(({ at }) => at > latest)) this.resets = stored;
  }
}
