/**
 * Tells a node of a subscriber, within that subscriber's turn. A change is written to the register as
 * owed, then sent, and then settled. Whatever fails in between, the change is sent again.
 */
import { isDeepStrictEqual } from 'node:util';
import type { GsupOutcome } from '../../gsup/awaited.js';
import { CAUSES } from '../../gsup/causes.js';
import { type GsupMessage, resultFor } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import type { CancelType, Entry, Subscription } from '../../register/records.js';
import type { Subscriber } from './subscriber.js';
import { endsContexts, insertRequest, insertRequests, partsOf } from './subscription.js';

/** Whether a node's answer says that the node has no such subscriber. */
export function isUnknownImsi(answer: GsupMessage | undefined): boolean {
  return answer?.cause === CAUSES.imsiUnknownInHlr;
}

/** Whether a node is without the subscriber after this answer to a cancellation. */
export function hasObeyed({ kind, message }: GsupOutcome): boolean {
  return kind === 'result' || isUnknownImsi(message);
}

/**
 * Answers the node's update with the whole subscription. Contexts that do not fit the result go ahead
 * of it in inserts, and the node's answer to those is returned.
 */
export function grant(
  subscriber: Subscriber,
  update: GsupMessage,
  subscription: Subscription,
): Promise<GsupOutcome> | undefined {
  const { node, imsi } = subscriber;
  const parts = partsOf(subscription, node.settings.role);
  const result = resultFor(update, parts.pop());
  const inserts = parts.map((fields) => insertRequest(imsi, fields));
  const outcome =
    inserts.length > 0 ? node.ask(subscriber.timers.node, ...inserts, result) : undefined;
  if (!outcome) node.send(result);
  subscriber.deliveries.sent(subscriber);
  return outcome;
}

/** Replaces the subscription, and tells the node with `requests`. */
export async function change(
  subscriber: Subscriber,
  subscription: Subscription,
  requests: GsupMessage[],
): Promise<GsupOutcome> {
  const { entry: old, state, node } = subscriber;
  if (endsContexts(old?.subscription, subscription, node.settings.role)) return cancel(subscriber);
  await subscriber.report('changed', { subscription });
  if (subscriber.state === 'cancelling') return sendCancellation(subscriber);
  // A barring is not the node's to refuse, so the node's refusal must not undo one.
  const canUndo =
    state === 'registered' &&
    requests.length === 1 &&
    isDeepStrictEqual(old?.subscription?.barring, subscription.barring);
  return sendChange(subscriber, requests, canUndo ? old : undefined);
}

/** The node is told even while the register is away. `hlr` says how the HLR knows of it, if it does. */
export async function cancel(
  subscriber: Subscriber,
  cancelType: CancelType = 'withdrawn',
  hlr: Pick<Entry, 'isCancelledByHlr' | 'isPurged'> = {},
): Promise<GsupOutcome> {
  await subscriber.report('cancelRequested', { owed: cancelType, ...hlr });
  return sendCancellation(subscriber);
}

/** Sends the node the change or the cancellation that it is owed, if there is one. */
export async function catchUp(subscriber: Subscriber): Promise<void> {
  const { node, imsi, state, entry } = subscriber;
  const { subscription, owed } = entry ?? {};
  if (!owed || !node.connection || subscriber.unnotedUpdates > 0) return;
  if (state === 'stranded') await cancel(subscriber, owed === 'data' ? 'withdrawn' : owed);
  else if (!subscription) await sendCancellation(subscriber);
  else await sendChange(subscriber, insertRequests(imsi, subscription, node.settings.role));
}

/** `ifRefused` is the entry that the node still agrees with if it refuses, where that is certain. */
async function sendChange(
  subscriber: Subscriber,
  requests: GsupMessage[],
  ifRefused?: Entry,
): Promise<GsupOutcome> {
  const { node, imsi } = subscriber;
  // An insert would authorise a phone that has come back, and whose entry is about to go.
  if (subscriber.isOvertaken) return { kind: 'result', message: resultFor(insertRequest(imsi)) };
  const answer = node.ask(subscriber.timers.node, ...requests);
  if (node.connection) subscriber.deliveries.sent(subscriber);
  const outcome = await answer;
  if (outcome.kind === 'result') await subscriber.report('acknowledged');
  else if (isUnknownImsi(outcome.message)) await subscriber.report('dropped');
  else if (outcome.kind === 'error' && ifRefused)
    await subscriber.report('acknowledged', ifRefused);
  // The node has taken only a part of the change, or refuses what it is owed. It must start afresh.
  else if (outcome.kind === 'error') await cancel(subscriber);
  return outcome;
}

async function sendCancellation(subscriber: Subscriber): Promise<GsupOutcome> {
  const { node, imsi, entry } = subscriber;
  const cancelType = entry?.owed === 'update' ? 'update' : 'withdrawn';
  const request = { type: requestType('LocationCancel'), imsi, cancelType } as const;
  const outcome = await node.ask(subscriber.timers.node, request);
  if (hasObeyed(outcome)) await subscriber.report('dropped');
  return outcome;
}
