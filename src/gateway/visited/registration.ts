/** The MAP side of a location update or a restoration, which collects the subscriber data from the HLR. */
import { DecodeError, messageOf } from '../../foundation/errors.js';
import { readArgument } from '../../mapping/reading.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Entry, Subscription } from '../../register/records.js';
import type { Invocation, MapDialogue, MapUser } from '../../ss7/map/dialogue.js';
import { numberIn } from '../../ss7/sccp/address-form.js';
import { countryOf } from '../dialogues/addresses.js';
import { invoke } from '../dialogues/initiator.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { resultOf, unservedResponse } from '../dialogues/responses.js';
import type { ServiceRequest } from '../service/request.js';
import { ALL_TELESERVICES, barsMore, NO_BARRING } from '../subscribers/barring.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { NO_SUBSCRIPTION, withDelete, withInsert } from '../subscribers/subscription.js';
import { askPeer } from './ask-peer.js';
import type { VisitedRequest } from './context.js';
import {
  type Access,
  logLeftOut,
  notAppliedIn,
  reportUnenforced,
  restrictionIn,
} from './restrictions.js';

/** An insert or a delete that the HLR has sent in a dialogue of its own, while the update was open. */
export interface StandAloneChange {
  readonly kind: 'insert' | 'delete';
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

  /** Must be called last, because a stand-alone change may have overtaken older data of the update. */
  addStandAloneChanges(): void {
    for (const { kind, translated } of this.standAlone) {
      if (kind === 'insert') this.add(translated, translated.gsup.pdpInfoComplete);
      else this.subscription = withDelete(this.subscription, translated);
    }
  }

  /** Whether the inserts so far forbid something that `old` allows. */
  mayRestrict(old: Subscription | undefined, access: Access): boolean {
    const { barring } = this.subscription;
    if (this.unreadable !== undefined || restrictionIn(this.facts, barring, access)) return true;
    return barsMore(barring ?? NO_BARRING, old?.barring ?? NO_BARRING);
  }

  invoked(invocation: Invocation): void {
    const { dialogue, request } = this;
    const { operation, parameter } = invocation;
    const binding = request.context.profile.tables.forNestedInsert(request.table.role, operation);
    if (!binding) {
      dialogue.respond(invocation, unservedResponse(operation));
      return;
    }
    const reading = readArgument(binding.table, binding.version, parameter);
    if (reading instanceof DecodeError) {
      dialogue.rejectArgument(invocation, reading);
      return;
    }
    this.add(reading.translated);
    const notApplied = notAppliedIn(reading.value, request.node.settings.pbxApplies);
    dialogue.respond(invocation, resultOf(binding.version, { request: notApplied }));
  }

  rejected(problem: string, detail: string): void {
    if (problem === 'mistypedParameter') this.unreadable = detail;
  }
}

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
  const old = subscriber.entry?.subscription;
  if (outcome.kind === 'failed')
    return { ...outcome, mayRestrict: collector?.mayRestrict(old, access) };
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
