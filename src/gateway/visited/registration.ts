/** The MAP side of a location update or a restoration, which collects the subscriber data from the HLR. */
import { DecodeError, messageOf } from '../../foundation/errors.js';
import { readArgument } from '../../mapping/reading.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Entry, Rat, Subscription } from '../../register/records.js';
import type { Invocation, MapDialogue, MapUser } from '../../ss7/map/dialogue.js';
import { numberIn } from '../../ss7/sccp/address-form.js';
import { countryOf } from '../dialogues/addresses.js';
import { invoke } from '../dialogues/initiator.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { resultOf, unservedResponse } from '../dialogues/responses.js';
import type { ServiceRequest } from '../service/request.js';
import { ALL_TELESERVICES, barsMore, NO_BARRING } from '../subscribers/barring.js';
import { NO_SUBSCRIPTION, withDelete, withInsert } from '../subscribers/subscription.js';
import { askPeer } from './ask-peer.js';
import type { Update, VisitedRequest } from './context.js';
import { logLeftOut, notAppliedIn, reportUnenforced, restrictionIn } from './restrictions.js';

/** An insert or a delete that the HLR has sent in a dialogue of its own, while the update was open. */
interface StandAloneChange {
  readonly isInsert: boolean;
  readonly translated: Translated;
  /** Applies the change as if there were no update. */
  readonly applyAlone: () => Promise<unknown>;
}

/** Collects and acknowledges the inserts that arrive inside the update, or beside it. */
export class Collector implements MapUser {
  subscription = NO_SUBSCRIPTION;
  readonly facts: GatewayFacts = {};
  unreadable: string | undefined;

  constructor(
    private readonly request: VisitedRequest,
    private readonly dialogue: MapDialogue,
    readonly standAlone: StandAloneChange[],
  ) {}

  /**
   * Merges an insert into the subscription. An update starts from an empty subscription, so its "complete
   * list" flags are ignored, and a duplicate of the first insert erases nothing.
   */
  add(translated: Translated, isComplete = false): void {
    // If the HLR lists no teleservices, all are allowed. Once it lists any, only those listed are allowed.
    if (translated.gateway.teleservices && !this.facts.teleservices) {
      const barring = { ...(this.subscription.barring ?? NO_BARRING), withheld: ALL_TELESERVICES };
      this.subscription = { ...this.subscription, barring };
    }
    this.subscription = withInsert(this.subscription, translated, isComplete);
    Object.assign(this.facts, translated.gateway);
    logLeftOut(this.request, translated);
  }

  /** Whether the inserts so far forbid something that `old` allows. */
  mayRestrict(old: Subscription | undefined, rat: Rat | undefined): boolean {
    const { request, facts, subscription, unreadable } = this;
    if (unreadable !== undefined || restrictionIn(request, facts, subscription, rat)) return true;
    return barsMore(subscription.barring, old?.barring);
  }

  invoked(invocation: Invocation): void {
    const { dialogue, request } = this;
    const { operation, parameter } = invocation;
    const binding = request.context.profile.tables.forNestedInsert(request.table.role, operation);
    if (!binding) return dialogue.respond(invocation, unservedResponse(operation));
    const reading = readArgument(binding.table, binding.version, parameter);
    if (reading instanceof DecodeError) return dialogue.rejectArgument(invocation, reading);
    this.add(reading.translated);
    const notApplied = notAppliedIn(reading.value, request.node.settings.pbxApplies);
    dialogue.respond(invocation, resultOf(binding.version, { request: notApplied }));
  }

  rejected(problem: string, detail: string): void {
    if (problem === 'mistypedParameter') this.unreadable = detail;
  }
}

type SubscribedEntry = Entry & { readonly subscription: Subscription };
type Registration = Outcome<SubscribedEntry>;

/**
 * Runs the dialogue with the HLR, and reports the event `accepted` on success. After a failure, the caller
 * must report the event.
 */
export async function registerAtHlr(update: Update, timeout: number): Promise<Registration> {
  const { request, subscriber } = update;
  const standAlone: StandAloneChange[] = [];
  let outcome = subscriber.isOvertaken
    ? failed('cancelled')
    : await collect(update, timeout, standAlone);
  const known = outcome.kind === 'success' ? outcome.value : subscriber.entry;
  request.msisdn = known?.subscription?.msisdn;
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
  reportUnenforced(request, outcome.value.subscription);
  return outcome;
}

async function collect(
  { request, subscriber }: Update,
  timeout: number,
  standAlone: StandAloneChange[],
): Promise<Registration> {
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
  if (outcome.kind === 'failed')
    return { ...outcome, mayRestrict: collector?.mayRestrict(subscriber.entry?.subscription, rat) };
  // An insert that we could not read may have held a restriction.
  if (!collector || collector.unreadable) return failed('malformed', collector?.unreadable);
  const { answeredFrom, parts } = outcome.value;
  for (const part of parts) collector.add(part);
  // The stand-alone changes come last, because they may have overtaken older data of the update.
  for (const { isInsert, translated } of standAlone) {
    if (isInsert) collector.add(translated, translated.gsup.pdpInfoComplete);
    else collector.subscription = withDelete(collector.subscription, translated);
  }

  const { subscription, facts } = collector;
  const restriction = restrictionIn(request, facts, subscription, rat);
  const entry: SubscribedEntry = {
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
