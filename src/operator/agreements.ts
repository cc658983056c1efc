/** Tells the operator what a configuration would do to the subscribers who are abroad now. */
import { systemClock } from '../foundation/clock.js';
import { Screening } from '../gateway/home/screening.js';
import { byImsiPrefix, type GatewaySettings, speaksMap } from '../gateway/settings.js';
import { asSubscriberAbroad, type SubscriberAbroad } from '../register/census.js';
import type { Register } from '../register/register.js';

/** Counts the subscribers who are at a node where these settings do not let them roam. */
export async function countCancelledBy(
  settings: GatewaySettings,
  abroad: AsyncIterable<SubscriberAbroad> | Iterable<SubscriberAbroad>,
): Promise<number> {
  if (!settings.home) return 0;
  const [screening, routes] = [new Screening(settings.home, systemClock), byImsiPrefix(settings)];
  let count = 0;
  for await (const [imsi, ...nodeNumbers] of abroad) {
    const route = routes.find(imsi);
    const isOwn = route !== undefined && !speaksMap(route);
    if (nodeNumbers.some((number) => !isOwn || !screening.mayRoam(imsi, number))) count++;
  }
  return count;
}

export async function* subscribersAbroadIn({ hlr }: Register): AsyncIterable<SubscriberAbroad> {
  for await (const { imsi, record } of hlr.all()) yield asSubscriberAbroad(imsi, record);
}
