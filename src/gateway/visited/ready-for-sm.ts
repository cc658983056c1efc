/**
 * The flag MNRF (TS 23.040 §3.2.6): a short message has found the phone absent, and the HLR is to be
 * told with readyForSM when the phone is heard again (TS 29.002 §23.4.2.1).
 */
import { requestType } from '../../gsup/message-types.js';
import type { Node } from '../nodes/node.js';
import { ServiceRequest } from '../service/request.js';
import type { Subscribers } from '../subscribers/subscribers.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow, VisitedContext } from './context.js';
import { singleOperation } from './single-operation.js';

/**
 * Sets MNRF. Gives false instead if the phone has been heard during the delivery, or if an update has
 * been accepted since the one at `confirmedAt`. Rejects if the register cannot keep the flag.
 */
export function markNotReachable(
  subscribers: Subscribers,
  imsi: string,
  confirmedAt: number,
): Promise<boolean> {
  return subscribers.withLock(imsi, async (subscriber) => {
    const entry = subscriber.requireEntry();
    if (entry?.subscription && (subscriber.wasHeard || entry.confirmedAt > confirmedAt))
      return false;
    if (entry) await subscriber.report('amended', { mnrf: true });
    if (subscriber.alert) subscriber.alert.isStale = true;
    // A contact during the write has found no flag.
    return !(entry?.subscription && subscriber.wasHeard);
  });
}

/** To be called at each contact with the phone. OsmoMSC itself reports only that memory is free. */
export function alertIfWaiting(node: Node, imsi: string, context: VisitedContext): void {
  if (node.settings.role !== 'msc') return;
  const subscriber = context.subscribersAt(node).find(imsi);
  if (subscriber) subscriber.wasHeard = true;
  const tellHlr = async (): Promise<boolean> => {
    const message = { type: requestType('ReadyForSM'), imsi, alertReason: 'msPresent' } as const;
    const request = ServiceRequest.ofGateway(context, node, message);
    if (!request) return false;
    const outcome = await askPeer(request, request.timers.request);
    request.conclude(outcome);
    // After a passing fault, the phone's next contact tries again.
    return outcome.kind === 'success' || (!!outcome.mapError && outcome.reason !== 'systemFailure');
  };
  context.work.track(clearNotReachable(context.subscribersAt(node), imsi, tellHlr));
}

/** If MNRF is set, this calls `tellHlr`, and clears the flag if that gives true. */
async function clearNotReachable(
  subscribers: Subscribers,
  imsi: string,
  tellHlr: () => Promise<boolean>,
): Promise<void> {
  const entry = await subscribers.read(imsi).catch(() => undefined);
  if (!entry?.mnrf || !entry.subscription) return;
  const subscriber = subscribers.get(imsi);
  if (subscriber.alert?.isStale === false) return;
  const alert = (subscriber.alert = { isStale: false as boolean });
  try {
    if (!(await tellHlr())) return;
    await subscribers.withLock(imsi, async (current) => {
      if (!alert.isStale) await current.report('amended', { mnrf: undefined });
    });
  } finally {
    if (subscriber.alert === alert) {
      subscriber.alert = undefined;
      subscribers.release(subscriber);
    }
  }
}

/** The node's own request shows the HLR that the phone is there, so the HLR needs no second one. */
export const readyForSm: NodeFlow = {
  ...singleOperation,
  showsPresence: 'never',

  async run(request, timeout) {
    const { context, subscribers, imsi } = request;
    const outcome = await singleOperation.run(request, timeout);
    const wasTold = Promise.resolve(outcome.kind === 'success');
    context.work.track(clearNotReachable(subscribers, imsi, () => wasTold));
    return outcome;
  },
};
