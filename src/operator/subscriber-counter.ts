import { endsWithin } from '../foundation/clock.js';
import type { Gateway } from '../gateway/gateway.js';

export interface SubscriberCount {
  readonly node: string;
  readonly hlr: string;
  count: number;
}

/** A register with at most this many entries is recounted on every request. */
const SMALL_REGISTER = 10_000;
/** Counting a larger register takes at most this share of the time. */
const DUTY_CYCLE = 1 / 100;
const WAIT = 500;

/**
 * Counts the subscribers by scanning the register. Unlike a running counter, a scan adds no work to
 * signalling requests, and stays correct when another gateway writes to the same register.
 */
export class SubscriberCounter {
  private counts: SubscriberCount[] = [];
  private counting: Promise<void> | undefined;
  private dueAt = -Infinity;

  constructor(private readonly gateway: Gateway) {}

  /** Returns a new count, or the previous one if a recount is not yet due, is slow or fails. */
  async current(): Promise<readonly SubscriberCount[]> {
    const { clock } = this.gateway.environment;
    if (clock.now() >= this.dueAt)
      this.counting ??= this.count().finally(() => (this.counting = undefined));
    if (this.counting) await endsWithin(clock, WAIT, this.counting);
    return this.counts;
  }

  private async count(): Promise<void> {
    const { clock, register } = this.gateway.environment;
    const startedAt = clock.now();
    // Start from the previous groups, so that a group that has become empty is reported as 0 and not omitted.
    const found = new Map(
      this.counts.map((one) => [`${one.node}/${one.hlr}`, { ...one, count: 0 }]),
    );
    const add = (node: string, hlr = ''): void => {
      const counts = found.get(`${node}/${hlr}`);
      if (counts) counts.count++;
      else found.set(`${node}/${hlr}`, { node, hlr, count: 1 });
    };
    const { routes } = this.gateway;
    let entries = 0;
    for await (const { imsi, record } of register.hlr.all()) {
      if (this.gateway.isDraining) return;
      entries++;
      const partners = record.serving.flatMap(({ partner, isPurged }) => (isPurged ? [] : partner));
      for (const partner of new Set(partners)) add(partner, routes.routeFor(imsi).profile.name);
    }
    for await (const { node, imsi, entry } of register.entries()) {
      if (this.gateway.isDraining) return;
      entries++;
      if (entry.subscription) add(node, routes.hlrOf(imsi, entry));
    }
    this.counts = [...found.values()];
    if (entries > SMALL_REGISTER) this.dueAt = startedAt + (clock.now() - startedAt) / DUTY_CYCLE;
  }
}
