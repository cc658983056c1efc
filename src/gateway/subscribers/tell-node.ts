/**
 * Sends a subscriber's data or cancellation to a node, while the subscriber's lock is held. A change is
 * written to the register as pending (`owed`), then sent, and cleared once the node has acknowledged it. If
 * any step fails, the change is sent again.
 */
import { isDeepStrictEqual } from 'node:util';
import type { GsupOutcome } from '../../gsup/awaited.js';
import { CAUSES } from '../../gsup/causes.js';
import { type GsupMessage, MAX_MESSAGE_LENGTH, resultFor } from '../../gsup/codec.js';
import { type GsupFields, MAX_PDP_INFOS, type PdpInfo } from '../../gsup/elements.js';
import { requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { CancelType, Entry, Subscription } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import { isPacketBarred } from './barring.js';
import type { Subscriber } from './subscriber.js';

/** Whether a node's answer says that the node has no such subscriber. */
export function isUnknownImsi(answer: GsupMessage | undefined): boolean {
  return answer?.cause === CAUSES.imsiUnknownInHlr;
}

/** Whether this answer to a cancellation means that the node no longer has the subscriber. */
export function hasAcknowledged({ kind, message }: GsupOutcome): boolean {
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
  if (endsContexts(node, subscription, old?.subscription)) return cancel(subscriber);
  await subscriber.report('changed', { subscription });
  if (subscriber.state === 'cancelling') return sendCancellation(subscriber);
  // A node may not refuse barring, so a change of barring is never rolled back.
  const canUndo =
    state === 'registered' &&
    requests.length === 1 &&
    isDeepStrictEqual(old?.subscription?.barring, subscription.barring);
  return sendChange(subscriber, requests, canUndo ? old : undefined);
}

/**
 * Cancels the subscriber at the node, even while the register is unavailable. `hlr` records whether the HLR
 * has ordered the cancellation, or is told of it by a purge.
 */
export async function cancel(
  subscriber: Subscriber,
  cancelType: CancelType = 'withdrawn',
  hlr: Pick<Entry, 'isCancelledByHlr' | 'isPurged'> = {},
): Promise<GsupOutcome> {
  await subscriber.report('cancelRequested', { owed: cancelType, ...hlr });
  return sendCancellation(subscriber);
}

/** Sends the node the subscriber's pending change or cancellation, if there is one. */
export async function catchUp(subscriber: Subscriber): Promise<void> {
  const { node, state, entry } = subscriber;
  const { subscription, owed } = entry ?? {};
  if (!owed || !node.connection || subscriber.unnotedUpdates > 0) return;
  // Our own cancellation of a stranded subscriber is sent only when their wait is over.
  if (state === 'stranded' && owed !== 'data' && !entry?.isCancelledByHlr) return;
  if (state === 'stranded') await cancel(subscriber, owed === 'data' ? 'withdrawn' : owed);
  else if (!subscription) await sendCancellation(subscriber);
  else await sendChange(subscriber, insertRequests(subscriber, subscription));
}

/**
 * `ifRefused` is the entry to restore if the node refuses. It is given only if a refusal changes nothing
 * there.
 */
async function sendChange(
  subscriber: Subscriber,
  requests: GsupMessage[],
  ifRefused?: Entry,
): Promise<GsupOutcome> {
  const { node, imsi } = subscriber;
  // A removal is queued, and an insert would authorise a phone that has attached again in the meantime.
  if (subscriber.isOvertaken) return { kind: 'result', message: resultFor(insertRequest(imsi)) };
  const answer = node.ask(subscriber.timers.node, ...requests);
  if (node.connection) subscriber.deliveries.sent(subscriber);
  const outcome = await answer;
  if (outcome.kind === 'result') await subscriber.report('acknowledged');
  else if (isUnknownImsi(outcome.message)) await subscriber.report('dropped');
  else if (outcome.kind === 'error' && ifRefused)
    await subscriber.report('acknowledged', ifRefused);
  // The node has applied only part of the change, or has refused a change that cannot be rolled back. A
  // cancellation makes the node register the subscriber again.
  else if (outcome.kind === 'error') await cancel(subscriber);
  return outcome;
}

async function sendCancellation(subscriber: Subscriber): Promise<GsupOutcome> {
  const { node, imsi, entry } = subscriber;
  const cancelType = entry?.owed === 'update' ? 'update' : 'withdrawn';
  const request = { type: requestType('LocationCancel'), imsi, cancelType } as const;
  const outcome = await node.ask(subscriber.timers.node, request);
  if (hasAcknowledged(outcome)) await subscriber.report('dropped');
  return outcome;
}

/**
 * Whether the change newly bars packet services at an SGSN. GSUP can end an active PDP context only by
 * cancelling its subscriber.
 */
export function endsContexts(node: Node, next: Subscription, old?: Subscription): boolean {
  return (
    node.settings.role === 'sgsn' && isPacketBarred(next.barring) && !isPacketBarred(old?.barring)
  );
}

/** Upper bounds in octets: of a message without its contexts, and of a context without APN and QoS. */
const MESSAGE_OVERHEAD = 64;
const CONTEXT_OVERHEAD = 20;

/** Splits the contexts into batches that each fit one GSUP message. There is always at least one batch. */
function batchesOf(pdpInfos: readonly PdpInfo[]): PdpInfo[][] {
  let batch: PdpInfo[] = [];
  let length = MESSAGE_OVERHEAD;
  const batches = [batch];
  for (const info of pdpInfos) {
    const size = CONTEXT_OVERHEAD + (info.apn?.length ?? 0) + (info.qos?.length ?? 0);
    if (batch.length === MAX_PDP_INFOS || length + size > MAX_MESSAGE_LENGTH) {
      batches.push((batch = []));
      length = MESSAGE_OVERHEAD;
    }
    batch.push(info);
    length += size;
  }
  return batches;
}

/** Splits the subscription into the fields of as many messages as it needs. Barred contexts are left out. */
function partsOf(subscription: Subscription, role: Role): GsupFields[] {
  const { msisdn, hlrNumber, chargingCharacteristics } = subscription;
  if (role === 'msc') return [{ msisdn, hlrNumber }];
  const granted = isPacketBarred(subscription.barring) ? [] : subscription.pdpInfos;
  return batchesOf(granted).map((pdpInfos, index, { length }) => ({
    msisdn: index === length - 1 ? msisdn : undefined,
    hlrNumber: index === length - 1 ? hlrNumber : undefined,
    // OsmoSGSN erases the charging characteristics at every message that lacks them.
    chargingCharacteristics,
    // This flag makes OsmoSGSN erase its list of contexts, so only the first message has it.
    pdpInfoComplete: index === 0 || undefined,
    pdpInfos,
  }));
}

export function insertRequest(imsi: string, fields: GsupFields = {}): GsupMessage {
  return { type: requestType('InsertSubscriberData'), imsi, ...fields };
}

export function insertRequests({ node, imsi }: Subscriber, data: Subscription): GsupMessage[] {
  return partsOf(data, node.settings.role).map((fields) => insertRequest(imsi, fields));
}

export function deleteRequests(imsi: string, ids: readonly number[]): GsupMessage[] {
  return Array.from({ length: Math.ceil(ids.length / MAX_PDP_INFOS) }, (_, index) => ({
    type: requestType('DeleteSubscriberData'),
    imsi,
    pdpContextIds: ids.slice(index * MAX_PDP_INFOS, (index + 1) * MAX_PDP_INFOS),
  }));
}
