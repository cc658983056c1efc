/** The flow `restoration` (TS 29.002 §8.10.3): refills a lost entry, and tells the node nothing. */
import { endsWithin } from '../../foundation/clock.js';
import { isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ServiceIndication } from './indication.js';
import { type RegistrationServices, registerAtHlr } from './registration.js';
import { ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';

export type RestorationServices = RegistrationServices & Uses<'clock' | 'routes' | 'work'>;

/** For a subscriber whom the node has, and the register lacks. One whom the HLR denies is cancelled. */
export function restoreVisitor(node: Node, imsi: string, services: RestorationServices): void {
  const { settling } = services.subscribers.at(node);
  if (settling.has(imsi)) return;
  services.work.track(
    settling.entryOf(imsi, async (subscriber) => {
      if ((await restore(subscriber, services)) === 'denied') await subscriber.cancel('withdrawn');
    }),
  );
}

/**
 * The entry that an operation towards a phone acts on. If that has no subscription, this waits for a
 * first update that is under way, or else for a restoration: as long as an MSC's update may take.
 */
export async function settledEntry(
  { node, imsi, candidates, terms }: ServiceIndication,
  services: RestorationServices,
  ifUnknown: 'restore' | 'accept',
): Promise<Entry | undefined> {
  const visitors = services.subscribers.at(node);
  const known = candidates[0]?.entry;
  const subscriber = visitors.find(imsi);
  if (known?.subscription && !subscriber?.isOvertaken) return known;

  const isShared = visitors.settling.has(imsi);
  // Where the HLR is being asked already, its answer stands.
  const mayRestore = ifUnknown === 'restore' && !subscriber?.dialogue;
  const settled = visitors.settling.entryOf(
    imsi,
    mayRestore ? (subscriber) => restore(subscriber, services) : undefined,
  );
  if (!isShared) services.work.track(settled);
  const isInTime = await endsWithin(services.clock, terms.timers.mscLocationUpdate, settled);
  return isInTime ? settled : undefined;
}

async function restore(
  subscriber: Subscriber,
  services: RestorationServices,
): Promise<'denied' | undefined> {
  const { routes, reporter, clock } = services;
  const { node, imsi } = subscriber;
  if (subscriber.record.read() || subscriber.state !== 'absent' || subscriber.isOvertaken)
    return undefined;
  const hlr = routes.hlrFor(imsi);
  const table = hlr?.settings.tables.forFlow(node.settings.role, 'restoration');
  // Anyone may send a short message, and must not be able to flood an HLR through us.
  if (!table || !hlr?.restorations.take()) return undefined;

  await subscriber.report('restoreRequested');
  const message = { type: requestType('UpdateLocation'), imsi };
  const request = new ServiceRequest(node, message, hlr, hlr.settings, table, clock.now());
  const outcome = await registerAtHlr(
    request,
    subscriber,
    hlr.settings.timers.locationUpdate,
    services,
  );
  if (outcome.kind === 'failed') await subscriber.report('failed');
  reporter.concluded(request.reportOn(outcome, clock.now(), 'gateway'));
  const isDenied = outcome.kind === 'failed' && isDenial(request.errorFor(outcome).cause ?? 0);
  return isDenied ? 'denied' : undefined;
}
