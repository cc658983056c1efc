/** The flow `reset` (TS 29.002 §19.3.2): after an HLR's restart, its subscribers are registered again. */
import { sleep } from '../../foundation/clock.js';
import { digitsOfAddressString } from '../../foundation/digits.js';
import { isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Node } from '../nodes/node.js';
import type { Hlr } from '../routes.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { endsContexts } from '../subscribers/subscription.js';
import { type RegistrationServices, registerAtHlr, updateTimeout } from './registration.js';
import { ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';

type Used = RegistrationServices & Uses<'clock' | 'routes' | 'work'>;

/** Marks those whom it concerns as not confirmed in the HLR. */
export async function reset(
  nodes: readonly Node[],
  { settings: { name: hlr } }: Hlr,
  { restartedHlr, restartedImsiPrefixes: imsiPrefixes }: GatewayFacts,
  { log, subscribers }: Uses<'log' | 'subscribers'>,
): Promise<void> {
  const hlrNumber = restartedHlr && digitsOfAddressString(restartedHlr);
  log.warn({ hlr, hlrNumber }, 'the HLR has restarted');
  const scope = { hlr, hlrNumber, imsiPrefixes };
  await Promise.all(nodes.map((node) => subscribers.at(node).resets.add(scope)));
}

export function confirmIfNeeded(node: Node, imsi: string, services: Used): void {
  const visitors = services.subscribers.at(node);
  if (visitors.resets.isEmpty) return;
  services.work.track(visitors.inTurn(imsi, (subscriber) => confirm(subscriber, services)));
}

/** Goes through the register for the HLRs that want their subscribers back at once. */
export async function confirmAll(services: Used, stop: AbortSignal): Promise<void> {
  const { routes, subscribers, clock } = services;
  if (!routes.hlrs.some(({ settings }) => settings.afterReset === 'at-once')) return;
  for await (const { node, imsi } of subscribers.unconfirmed(stop)) {
    const hlr = routes.hlrFor(imsi)?.settings;
    if (!node.connection || hlr?.afterReset !== 'at-once') continue;
    confirmIfNeeded(node, imsi, services);
    await sleep(clock, 1000 / hlr.resetRate);
  }
}

/** A location update that the node did not ask for. After a passing fault nothing changes. */
async function confirm(subscriber: Subscriber, services: Used): Promise<void> {
  const { routes, subscribers, reporter, clock } = services;
  const { node, imsi, record } = subscriber;
  const { entry } = record;
  if (!entry || subscribers.at(node).resets.isConfirmedInHlr(imsi, entry)) return;
  const hlr = routes.hlrFor(imsi);
  const message = { type: requestType('UpdateLocation'), imsi, currentRat: entry.rat };
  const table = hlr?.settings.tables.forGsup(node.settings.role, message.type);
  if (!table || subscriber.isOvertaken || !(await subscriber.report('confirmRequested'))) return;

  const request = new ServiceRequest(node, message, hlr, routes.termsOf(hlr), table, clock.now());
  const outcome = await registerAtHlr(request, subscriber, updateTimeout(request), services);
  if (outcome.kind === 'failed')
    await subscriber.report(isDenial(request.errorFor(outcome).cause ?? 0) ? 'denied' : 'failed');
  else if (endsContexts(entry.subscription, outcome.value.subscription, node.settings.role))
    await subscriber.report('cancelRequested');
  await subscriber.catchUp();
  reporter.concluded(request.reportOn(outcome, clock.now(), 'gateway'));
}
