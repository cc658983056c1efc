/**
 * A VLR need not contact the HLR for a confirmed subscriber (TS 23.012 §3.6), but OsmoMSC does so at each
 * periodic update. During an HLR outage, the gateway answers these updates from the register.
 */
import { isDenial } from '../../gsup/causes.js';
import type { Entry, Subscription } from '../../register/records.js';
import type { Failed } from '../dialogues/outcome.js';
import type { Update, VisitedRequest } from './context.js';

/** Transient failures, which say nothing about the subscription. */
const TRANSIENT_FAILURES = [
  'timeout',
  'noLink',
  'congestion',
  'returned',
  'refused',
  'abort',
  'noAnswer',
  'systemFailure',
];
/** Failures in which the gateway itself, and not the HLR, has ended the update. */
const OWN_FAILURES = ['cancelled', 'registerFailure'];

function isTransient(request: VisitedRequest, failure: Failed): boolean {
  return TRANSIENT_FAILURES.includes(failure.reason) && !isDenial(request.causeOf(failure));
}

/** Whether an update was interrupted by a transient failure, and must be repeated. */
export const isUpdateDue = ({ laterUpdate }: Entry): boolean =>
  laterUpdate === 'unanswered' || laterUpdate === 'unfinished';

/** Returns the stored subscription if a failed update may be answered from the register. */
export function subscriptionInForce(update: Update, failure: Failed): Subscription | undefined {
  const { node, imsi, context, subscribers, timers } = update.request;
  const { entry, isOvertaken } = update.subscriber;
  if (node.settings.role !== 'msc' || entry?.protocol !== 'MAP' || isOvertaken) return undefined;
  if (!isTransient(update.request, failure) || failure.mayRestrict) return undefined;
  const age = Math.max(0, context.clock.date() - entry.confirmedAt);
  const isConfirmed =
    (entry.laterUpdate ?? 'unanswered') === 'unanswered' &&
    subscribers.resets.isConfirmedInHlr(imsi, entry);
  return isConfirmed && age < timers.withoutHlr ? entry.subscription : undefined;
}

/**
 * Marks the entry if the HLR refused the request, or sent a possible restriction before the failure. The
 * subscription is kept, but later updates can no longer be answered from the register.
 */
export async function recordFailedUpdate(update: Update, failure: Failed): Promise<void> {
  const { request, subscriber } = update;
  const isRefused = !isTransient(request, failure) && !OWN_FAILURES.includes(failure.reason);
  if (!isRefused && !failure.mayRestrict) return;
  if (!subscriber.entry?.subscription || !subscriber.takes('amended')) return;
  await subscriber.note('amended', { laterUpdate: isRefused ? 'refused' : 'unfinished' });
  if (!isRefused) request.context.noteUpdateDue();
}

/** The HLR can also deny a subscriber in its answer to a request for vectors. */
export function noteIfDenied(request: VisitedRequest, failure: Failed): void {
  const { node, imsi, subscribers, context } = request;
  if (node.settings.role !== 'msc' || !isDenial(request.causeOf(failure))) return;
  context.work.track(
    subscribers.withLock(imsi, (subscriber) =>
      recordFailedUpdate({ request, subscriber }, failure),
    ),
  );
}
