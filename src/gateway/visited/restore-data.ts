/** The flow `restoration` (TS 29.002 §8.10.3) fetches a lost entry from the HLR without involving the node. */
import { endsWithin } from '../../foundation/clock.js';
import { isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { Entry } from '../../register/records.js';
import { ServiceRequest } from '../service/request.js';
import { settledEntry } from '../subscribers/settled-entry.js';
import type { AwaitedEntry, Subscriber } from '../subscribers/subscriber.js';
import type { Task } from '../subscribers/subscribers.js';
import { cancel } from '../subscribers/tell-node.js';
import type { Subject, VisitedContext } from './context.js';
import { registerAtHlr } from './registration.js';

/** Whether the register has no entry for the subscriber, and only a restoration can create one. */
export function isLost({ imsi, subscribers }: Subject, entry: Entry | undefined): boolean {
  const { state = 'absent', queuedUpdates = 0, isOvertaken } = subscribers.find(imsi) ?? {};
  const isUnknown = !entry && (state === 'absent' || state === 'restoring');
  return isUnknown && queuedUpdates === 0 && !isOvertaken;
}

/**
 * Restores the entry of a subscriber whom the node has but the register lacks. If the HLR denies the
 * subscriber, they are cancelled at the node.
 */
export function restoreLostEntry(subject: Subject): AwaitedEntry {
  return trackedEntry(subject, async (subscriber) => {
    const isDenied = await restore(subscriber, subject.context);
    if (isDenied) await cancel(subscriber);
  });
}

/** Calls `settledEntry`. All callers for one subscriber share one task, which is counted as work only once. */
function trackedEntry({ imsi, context, subscribers }: Subject, task?: Task<unknown>): AwaitedEntry {
  const isShared = subscribers.find(imsi)?.entryWaiters !== undefined;
  const settled = settledEntry(subscribers, imsi, task);
  if (!isShared) context.work.track(settled);
  return settled;
}

/**
 * Returns the entry for a mobile-terminated operation. If there is no subscription yet, waits for an update
 * in progress or, with `restore`, for a restoration. The wait is limited to the timeout of an MSC's update.
 */
export async function entryFor(subject: Subject, ifUnknown: 'restore' | 'accept'): AwaitedEntry {
  const { imsi, context, subscribers } = subject;
  const known = await subscribers.read(imsi);
  const subscriber = subscribers.find(imsi);
  if (known?.subscription && !subscriber?.isOvertaken) return known;

  // If a dialogue with the HLR is already open, its answer is used and no restoration is started.
  const mayRestore = ifUnknown === 'restore' && !subscriber?.dialogue;
  const settled = trackedEntry(subject, mayRestore ? (one) => restore(one, context) : undefined);
  const limit = context.profile.timers.mscLocationUpdate;
  if (await endsWithin(context.clock, limit, settled)) return settled;
  return known?.subscription ? undefined : known;
}

/** Returns whether the HLR has denied the subscriber. */
async function restore(subscriber: Subscriber, context: VisitedContext): Promise<boolean> {
  const { node, imsi } = subscriber;
  if (subscriber.requireEntry() || !subscriber.takes('restoreRequested') || subscriber.isOvertaken)
    return false;
  const message = { type: requestType('UpdateLocation'), imsi };
  const request = ServiceRequest.ofGateway(context, node, message, 'restoration');
  // Restorations are rate-limited, because anyone can trigger one with a short message and so flood the HLR.
  if (!request || !context.hlr?.restorations.take()) return false;

  await subscriber.report('restoreRequested');
  const outcome = await registerAtHlr({ request, subscriber }, request.timers.locationUpdate);
  if (outcome.kind === 'failed') await subscriber.report('failed');
  request.conclude(outcome);
  return outcome.kind === 'failed' && isDenial(request.causeOf(outcome));
}
