import { isDeepStrictEqual } from 'node:util';
import type { Entry, NodeNumbers, Reset } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import { hlrNumberIn } from './entries.js';
import type { SubscriberOptions } from './subscriber.js';

/** When an HLR has more resets than this, they are merged into one that covers all its subscribers. */
const MAX_RESETS_PER_HLR = 64;
/** A change of the node's numbers concerns every HLR. */
const EVERY_HLR = '';

const scopeOf = ({ hlr, hlrNumber, imsiPrefixes, nodeNumbers }: Omit<Reset, 'at'>): string =>
  JSON.stringify([hlr, hlrNumber, imsiPrefixes, nodeNumbers]);

/**
 * The indicator "confirmed in HLR" (TS 23.007 §3.1) of all subscribers at one node. A subscriber loses it
 * when their HLR restarts, or when the node's numbers change. Each such event is stored as one dated record,
 * so its cost does not depend on the number of subscribers.
 */
export class Resets {
  /**
   * The oldest reset comes first. The record of the node's first numbers is dated 0, so it affects no entry.
   */
  private resets: readonly Reset[] = [];

  constructor(
    private readonly options: SubscriberOptions,
    private readonly node: Node,
  ) {}

  get isEmpty(): boolean {
    return this.resets.every(({ at }) => at === 0);
  }

  /** The E.164 numbers that the node has had, the present ones included. */
  get knownNumbers(): string[] {
    return this.resets.flatMap(({ nodeNumbers }) => nodeNumbers?.slice(0, 2) ?? []);
  }

  /** Returns the current date, moved past every reset so far, since the clock is coarse and may be set back. */
  dateAfterAll(): number {
    return this.resets.reduce((date, { at }) => Math.max(date, at + 1), this.options.clock.date());
  }

  isConfirmedInHlr(imsi: string, entry: Entry): boolean {
    if (!entry.subscription || entry.protocol === 'GSUP') return true;
    return !this.isRenumberedSince(entry) && !this.hasHlrRestartedSince(imsi, entry);
  }

  isRenumberedSince({ confirmedAt }: Entry): boolean {
    return this.resets.some(({ at, nodeNumbers }) => nodeNumbers && at >= confirmedAt);
  }

  /** Whether the HLR has the subscriber under another number than the node's present one. */
  isAtFormerNumber(entry: Entry): boolean {
    const then = this.resets.findLast(
      ({ at, nodeNumbers }) => nodeNumbers && at < entry.confirmedAt,
    );
    return this.isRenumberedSince(entry) && then?.nodeNumbers?.[0] !== this.node.settings.number;
  }

  /** Records the node's numbers, unless they are those that were recorded last. */
  async noteNumbers(): Promise<void> {
    const { number, mscNumber = number, gtpAddress = '' } = this.node.settings;
    const nodeNumbers: NodeNumbers = [number, mscNumber, gtpAddress];
    const last = this.resets.findLast((one) => one.nodeNumbers);
    if (!last) await this.save([{ hlr: EVERY_HLR, at: 0, nodeNumbers }, ...this.resets]);
    else if (!isDeepStrictEqual(last.nodeNumbers, nodeNumbers))
      await this.add({ hlr: EVERY_HLR, nodeNumbers });
  }

  async add(scope: Omit<Reset, 'at'>): Promise<void> {
    const { hlr, routePrefix, nodeNumbers } = scope;
    const at = this.dateAfterAll();
    const oldest = at - this.options.maxAge();
    const kept = this.resets.filter(
      (old) => (old.at > oldest || old.nodeNumbers) && scopeOf(old) !== scopeOf(scope),
    );
    const others = kept.filter((old) => old.hlr !== hlr);
    const isFull = kept.length - others.length >= MAX_RESETS_PER_HLR;
    await this.save(
      isFull ? [...others, { hlr, at, routePrefix, nodeNumbers }] : [...kept, { ...scope, at }],
    );
  }

  /** Loads the resets that an earlier run, or another gateway, has recorded. */
  async load(): Promise<void> {
    const known = this.resets;
    const stored = await this.options.register.resets(this.node.name);
    const latest = Math.max(-1, ...known.map(({ at }) => at));
    if (this.resets !== known) return;
    if (stored.some(({ at }) => at > latest)) this.resets = stored;
    // The register was unavailable when our latest reset was added, so the resets are saved again.
    else if (stored.length < known.length) await this.save(known);
  }

  /** TS 29.002 §8.10.1.3: a reset concerns the IMSIs that it lists, or else those of its HLR number. */
  private hasHlrRestartedSince(imsi: string, entry: Entry): boolean {
    return this.resets.some(({ hlr, at, hlrNumber, imsiPrefixes, routePrefix }) => {
      if (at < entry.confirmedAt) return false;
      // The route may have been renamed, before the reset or after it.
      const route = this.options.routeOf(imsi).profile;
      const hasPrefix = routePrefix !== undefined && route.imsiPrefix?.includes(routePrefix);
      if (hlr !== entry.hlr && hlr !== route.name && !hasPrefix) return false;
      if (imsiPrefixes) return imsiPrefixes.some((prefix) => imsi.startsWith(prefix));
      return !hlrNumber || (hlrNumberIn(entry) ?? hlrNumber) === hlrNumber;
    });
  }

  private save(resets: readonly Reset[]): Promise<void> {
    this.resets = resets;
    return this.options.register.saveResets(this.node.name, resets);
  }
}
