/** The MAP side of a location update or a restoration, which collects the subscriber data from the HLR. */
import { messageOf } from '../../foundation/errors.js';
import type { Entry, Subscription } from '../../register/records.js';
import { numberIn } from '../../ss7/sccp/address-form.js';
import { countryOf } from '../dialogues/addresses.js';
import { invoke } from '../dialogues/initiator.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { ServiceRequest } from '../service/request.js';
import { restrictionIn } from '../subscribers/authorisation.js';
import { unenforceableIn } from '../subscribers/barring.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { askPeer } from './ask-peer.js';
import { Collector, type StandAloneChange } from './collector.js';
import type { Subject, VisitedRequest } from './context.js';

export type Registration = Entry & { readonly subscription: Subscription };

/**
 * Runs the dialogue with the HLR, and reports the event `accepted` on success. After a failure, the caller
 * must report the event.
 */
export async function registerAtHlr(
  request: VisitedRequest,
  subscriber: Subscriber,
  timeout: number,
): Promise<Outcome<Registration>> {
  const standAlone: StandAloneChange[] = [];
  let outcome = subscriber.isOvertaken
    ? failed('cancelled')
    : await collect(request, subscriber, timeout, standAlone);
  request.msisdn = (outcome.kind === 'success' ? outcome.value : subscriber.entry)?.subscription
    ?.msisdn;
  if (subscriber.isOvertaken) return failed('cancelled');
  try {
    if (outcome.kind === 'success') await subscriber.report('accepted', outcome.value);
  } catch (error) {
    // The update must fail, because without an entry the HLR's later changes could not reach this subscriber.
    outcome = failed('registerFailure', messageOf(error));
  }
  if (outcome.kind === 'failed') {
    // The HLR takes these changes as done, so they must reach the subscription that stays in force.
    for (const { applyAlone } of standAlone) request.context.work.track(applyAlone());
    return outcome;
  }
  // If an HLR reset or a change of the node's numbers came during the update, another update is needed.
  if (!request.subscribers.resets.isConfirmedInHlr(request.imsi, outcome.value))
    request.context.noteUpdateDue();
  reportUnenforced(request, undefined, outcome.value.subscription);
  return outcome;
}

async function collect(
  request: VisitedRequest,
  subscriber: Subscriber,
  timeout: number,
  standAlone: StandAloneChange[],
): Promise<Outcome<Registration>> {
  const { node, message, subscribers } = request;
  const { hlr, clock } = request.context;
  const confirmedAt = subscribers.resets.dateAfterAll();
  if (subscriber.entry && subscribers.resets.isAtFormerNumber(subscriber.entry))
    subscriber.formerNumberUntil = clock.now() + timeout + request.timers.locationUpdate;

  let collector: Collector | undefined;
  const outcome = await askPeer(request, timeout, (attempt) => {
    const { dialogue } = attempt;
    dialogue.user = collector = new Collector(request, dialogue, standAlone);
    subscriber.dialogue = dialogue;
    return invoke(attempt);
  });
  const rat = typeof message.currentRat === 'string' ? message.currentRat : undefined;
  const access = { node: node.settings, rat, unenforceable: hlr?.settings.unenforceable };
  if (outcome.kind === 'failed')
    return {
      ...outcome,
      mayRestrict: collector?.mayRestrict(subscriber.entry?.subscription, access),
    };
  // An insert that we could not read may have held a restriction.
  if (!collector || collector.unreadable) return failed('malformed', collector?.unreadable);
  const { answeredFrom, parts } = outcome.value;
  for (const part of parts) collector.add(part);
  collector.addStandAloneChanges();

  const { subscription, facts } = collector;
  const restriction = restrictionIn(facts, subscription.barring, access);
  const entry: Registration = {
    confirmedAt,
    protocol: 'MAP',
    hlr: hlr?.settings.name,
    servedBy: numberIn(answeredFrom, countryOf(node.settings)),
    rat,
    subscription,
  };
  hlr?.learnFrom(entry);
  if (restriction) return failed(restriction);
  return succeeded(facts.notReachable ? { ...entry, mnrf: true } : entry);
}

export function updateTimer({ node, timers }: ServiceRequest): number {
  return node.settings.role === 'msc' ? timers.mscLocationUpdate : timers.locationUpdate;
}

/** Reports each kind of unenforceable restriction that the new subscription has, and the old one lacked. */
export function reportUnenforced(
  { node, imsi, context: { hlr, reporter } }: Subject,
  old: Subscription | undefined,
  { barring }: Subscription,
): void {
  const { name, settings } = node;
  for (const restriction of unenforceableIn(barring, settings)) {
    if (unenforceableIn(old?.barring, settings).includes(restriction)) continue;
    reporter.unenforced({ node: name, hlr: hlr?.settings.name, imsi, restriction });
  }
}
