/** The flow `reset` (TS 29.002 §19.3.2): after an HLR's restart, its subscribers are registered again. */
import { digitsOfAddressString } from '../../foundation/digits.js';
import { isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import { ServiceRequest } from '../service/request.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { endsContexts } from '../subscribers/subscription.js';
import { catchUp } from '../subscribers/tell-node.js';
import type { VisitedContext } from './context.js';
import { registerAtHlr, updateTimer } from './registration.js';

/** Marks the subscribers whom the reset concerns as not confirmed in the HLR. */
export async function reset(
  nodes: readonly Node[],
  hlr: string,
  { restartedHlr, restartedImsiPrefixes: imsiPrefixes }: GatewayFacts,
  { log, subscribersAt }: Context,
): Promise<void> {
  const hlrNumber = restartedHlr && digitsOfAddressString(restartedHlr);
  log.warn({ hlr, hlrNumber }, 'the HLR has restarted');
  const scope = { hlr, hlrNumber, imsiPrefixes };
  await Promise.all(nodes.map((node) => subscribersAt(node).resets.add(scope)));
}

export function confirmIfNeeded(node: Node, imsi: string, context: VisitedContext): void {
  const subscribers = context.subscribersAt(node);
  if (subscribers.resets.isEmpty || !context.hlr) return;
  context.work.track(subscribers.inTurn(imsi, (subscriber) => confirm(subscriber, context)));
}

/** A location update that the node did not ask for. After a passing fault nothing changes. */
async function confirm(subscriber: Subscriber, context: VisitedContext): Promise<void> {
  const { node, imsi, entry } = subscriber;
  if (!entry || context.subscribersAt(node).resets.isConfirmedInHlr(imsi, entry)) return;
  const message = { type: requestType('UpdateLocation'), imsi, currentRat: entry.rat };
  const request = ServiceRequest.ofGateway(context, node, message);
  if (!request || subscriber.isOvertaken || !subscriber.takes('confirmRequested')) return;

  await subscriber.report('confirmRequested');
  const outcome = await registerAtHlr(request, subscriber, updateTimer(request));
  if (outcome.kind === 'failed') {
    request.sentCause = request.causeOf(outcome);
    await subscriber.report(isDenial(request.sentCause) ? 'denied' : 'failed');
  } else if (endsContexts(entry.subscription, outcome.value.subscription, node.settings.role)) {
    await subscriber.report('cancelRequested');
  }
  await catchUp(subscriber);
  request.conclude(outcome);
}
