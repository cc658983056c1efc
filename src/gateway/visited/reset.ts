/** The flow `reset` (TS 29.002 §19.3.2): after an HLR's restart, its subscribers are registered again. */
import { digitsOfAddressString } from '../../foundation/digits.js';
import { isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import type { NetworkOperation } from '../service/network-operation.js';
import { ServiceRequest } from '../service/request.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { endsContexts } from '../subscribers/subscription.js';
import { catchUp } from '../subscribers/tell-node.js';
import type { Hlr, VisitedContext } from './context.js';
import { registerAtHlr, updateTimer } from './registration.js';
import { speaksForHlr } from './screening.js';

/** A reset names no subscriber, so it is screened against every HLR. False if it was turned away. */
export async function reset(
  operation: NetworkOperation,
  { restartedHlr, restartedImsiPrefixes: imsiPrefixes }: GatewayFacts,
  hlrs: readonly Hlr[],
  { log, subscribersAt }: Context,
): Promise<boolean> {
  const { dialogue, nodes } = operation.incoming;
  const senders = hlrs.filter((hlr) => speaksForHlr(hlr, dialogue.path));
  const hlrNumber = restartedHlr && digitsOfAddressString(restartedHlr);
  for (const hlr of senders.map(({ settings }) => settings.name)) {
    log.warn({ hlr, hlrNumber }, 'the HLR has restarted');
    const scope = { hlr, hlrNumber, imsiPrefixes };
    await Promise.all(nodes.map((node) => subscribersAt(node).resets.add(scope)));
    for (const { name } of nodes)
      operation.conclude({ procedure: 'reset', hlr, node: name, outcome: 'success' });
  }
  if (senders.length > 0) dialogue.respond(operation.invocation, { kind: 'none' });
  else operation.turnAway();
  return senders.length > 0;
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
  if (!request || !subscriber.takes('confirmRequested')) return;
  if (subscriber.isOvertaken || subscriber.queuedUpdates > 0) return;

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
