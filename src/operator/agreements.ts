/** Tells the operator what a configuration would do to the subscribers who are registered now. */
import { byImsiPrefix, type GatewaySettings } from '../config/settings.js';
import { systemClock } from '../foundation/clock.js';
import { Screening } from '../gateway/home/screening.js';
import { isOfOtherProtocol } from '../gateway/subscribers/entries.js';
import { type Attached, attachedAbroad } from '../register/census.js';
import type { Register } from '../register/register.js';

/** How many subscribers are cancelled: at partners where they may not roam, and at our nodes for want of a route. */
export interface Cancelled {
  readonly abroad: number;
  readonly here: number;
}

export async function countCancelledBy(
  settings: GatewaySettings,
  attached: AsyncIterable<Attached> | Iterable<Attached>,
): Promise<Cancelled> {
  const screening = settings.home && new Screening(settings.home, systemClock);
  const routes = byImsiPrefix(settings);
  const [abroad, here] = [new Set<string>(), new Set<string>()];
  for await (const [imsi, protocol, node] of attached) {
    const route = routes.find(imsi) ?? {};
    const hasMoved = isOfOtherProtocol({ protocol: protocol ?? undefined }, route);
    if (node === undefined && hasMoved) here.add(imsi);
    if (node !== undefined && screening && (hasMoved || !screening.mayRoam(imsi, node)))
      abroad.add(imsi);
  }
  return { abroad: abroad.size, here: here.size };
}

export async function* attachedIn(register: Register): AsyncIterable<Attached> {
  for await (const { imsi, entry } of register.entries())
    if (entry.subscription) yield [imsi, entry.protocol];
  for await (const { imsi, record } of register.hlr.all()) yield* attachedAbroad(imsi, record);
}
