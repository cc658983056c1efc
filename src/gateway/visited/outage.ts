/**
 * A VLR needs no HLR for a subscriber who is confirmed (TS 23.012 §3.6.1.1), but OsmoMSC asks at each
 * periodic update. While the HLR cannot answer, the register does.
 */
import { isDenial } from '../../gsup/causes.js';
import type { Subscription } from '../../register/records.js';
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
  const { reason, mayRestrict } = failure;
  return PASSING_FAULTS.includes(reason) && !mayRestrict && !isDenial(request.causeOf(failure));
}

/** The subscription with which the register may answer an update that has failed, if there is one. */
export function subscriptionInForce(
  request: VisitedRequest,
  { node, imsi, entry, isOvertaken }: Subscriber,
  failure: Failed,
): Subscription | undefined {
  const { context, subscribers, timers } = request;
  if (node.settings.role !== 'msc' || !entry || isOvertaken || !isPassing(request, failure))
    return undefined;
  const isRecent = context.clock.date() - entry.confirmedAt < timers.withoutHlr;
  const isConfirmed =
    entry.protocol === 'MAP' &&
    entry.laterUpdate !== 'refused' &&
    subscribers.resets.isConfirmedInHlr(imsi, entry);
  return timers.withoutHlr > 0 && isRecent && isConfirmed ? entry.subscription : undefined;
}

/** An HLR's error may leave the entry as it is. The register must then not answer a later update. */
export async function noteIfRefused(
  request: VisitedRequest,
  subscriber: Subscriber,
  failure: Failed,
): Promise<void> {
  if (isPassing(request, failure) || OWN_FAILURES.includes(failure.reason)) return;
  if (subscriber.entry?.subscription && subscriber.takes('amended'))
    await subscriber.note('amended', { laterUpdate: 'refused' });
}
