/**
 * A VLR needs no HLR for a subscriber who is confirmed (TS 23.012 §3.6), but OsmoMSC asks at each
 * periodic update. While the HLR cannot answer, the register does.
 */
import { isDenial } from '../../gsup/causes.js';
import type { Entry, Subscription } from '../../register/records.js';
import type { Failed } from '../dialogues/outcome.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { VisitedRequest } from './context.js';

/** The failures that say nothing of the subscriber. */
const PASSING_FAULTS = [
  'timeout',
  'noLink',
  'congestion',
  'returned',
  'refused',
  'abort',
  'noAnswer',
  'systemFailure',
];
/** With these, it is the gateway that has ended the update. */
const OWN_FAILURES = ['cancelled', 'registerFailure'];

function isPassing(request: VisitedRequest, failure: Failed): boolean {
  return PASSING_FAULTS.includes(failure.reason) && !isDenial(request.causeOf(failure));
}

/** Whether an update has been cut short by a passing fault, and must be made again. */
export const isUpdateDue = ({ laterUpdate }: Entry): boolean =>
  laterUpdate === 'unanswered' || laterUpdate === 'unfinished';

/** The subscription with which the register may answer an update that has failed, if there is one. */
export function subscriptionInForce(
  request: VisitedRequest,
  { node, imsi, entry, isOvertaken }: Subscriber,
  failure: Failed,
): Subscription | undefined {
  const { context, subscribers, timers } = request;
  if (node.settings.role !== 'msc' || entry?.protocol !== 'MAP' || isOvertaken) return undefined;
  if (!isPassing(request, failure) || failure.mayRestrict) return undefined;
  const age = Math.max(0, context.clock.date() - entry.confirmedAt);
  const isConfirmed =
    (entry.laterUpdate ?? 'unanswered') === 'unanswered' &&
    subscribers.resets.isConfirmedInHlr(imsi, entry);
  return isConfirmed && age < timers.withoutHlr ? entry.subscription : undefined;
}

/** A failed update may leave the entry as it is, and yet forbid the register to answer a later one. */
export async function noteDoubt(
  request: VisitedRequest,
  subscriber: Subscriber,
  failure: Failed,
): Promise<void> {
  const isRefused = !isPassing(request, failure) && !OWN_FAILURES.includes(failure.reason);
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
    subscribers.withLock(imsi, (subscriber) => noteDoubt(request, subscriber, failure)),
  );
}
