/** The MAP half of a location update or a restoration: what the HLR says of a subscriber, once it has accepted. */
import { decodeApn } from '../../foundation/apn.js';
import { DecodeError, messageOf } from '../../foundation/errors.js';
import type { Log } from '../../foundation/log.js';
import { printable } from '../../foundation/text.js';
import type { PdpInfo } from '../../gsup/elements.js';
import { readArgument } from '../../mapping/reading.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Entry, Subscription } from '../../register/records.js';
import type { Invocation, MapDialogue, MapUser } from '../../ss7/map/dialogue.js';
import { restrictionIn } from '../subscribers/authorisation.js';
import { ALL_TELESERVICES, NO_BARRING, unenforceableIn } from '../subscribers/barring.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { NO_SUBSCRIPTION, withInsert } from '../subscribers/subscription.js';
import { invoke } from '../dialogues/initiator.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { ServiceRequest } from '../service/request.js';
import { resultOf, unservedResponse } from '../dialogues/responses.js';
import type { Uses } from '../service/context.js';

export type Registration = Entry & { readonly subscription: Subscription };
export type RegistrationServices = Uses<'initiator' | 'log' | 'reporter' | 'subscribers'>;

/** Collects and acknowledges the inserts that arrive inside the update. */
class Collector implements MapUser {
  subscription = NO_SUBSCRIPTION;
  readonly facts: GatewayFacts = {};
  unreadable: string | undefined;

  constructor(
    private readonly request: ServiceRequest,
    private readonly dialogue: MapDialogue,
    private readonly log: Log,
  ) {}

  /** An update starts from nothing, so its inserts only add: a doubled first one erases nothing. */
  add(translated: Translated): void {
    // An HLR that names no teleservices bars none. Once it names any, it has to name all.
    if (translated.gateway.teleservices && !this.facts.teleservices) {
      const barring = { ...(this.subscription.barring ?? NO_BARRING), withheld: ALL_TELESERVICES };
      this.subscription = { ...this.subscription, barring };
    }
    this.subscription = withInsert(this.subscription, translated, false);
    Object.assign(this.facts, translated.gateway);
    logLeftOut(this.log, this.request, translated);
  }

  invoked(invocation: Invocation): void {
    const { dialogue, request } = this;
    const { operation, parameter } = invocation;
    const binding = request.terms.tables.forNestedInsert(request.table.role, operation);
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
    dialogue.respond(invocation, resultOf(binding.version, { request: reading.value }));
  }

  rejected(problem: string, detail: string): void {
    if (problem === 'mistypedParameter') this.unreadable = detail;
  }
}

/** On success the subscriber has been `accepted`. After a failure, the caller says which kind it is. */
export async function registerAtHlr(
  request: ServiceRequest,
  subscriber: Subscriber,
  timeout: number,
  services: RegistrationServices,
): Promise<Outcome<Registration>> {
  const outcome = subscriber.isOvertaken
    ? failed('cancelled')
    : await collect(request, subscriber, timeout, services);
  if (subscriber.isOvertaken) return failed('cancelled');
  if (outcome.kind === 'failed') return outcome;
  try {
    await subscriber.report('accepted', outcome.value);
  } catch (error) {
    // Without its entry, the HLR's later changes could not reach this subscriber.
    return failed('registerFailure', messageOf(error));
  }
  reportUnenforced(request, undefined, outcome.value.subscription, services);
  return outcome;
}

async function collect(
  request: ServiceRequest,
  subscriber: Subscriber,
  timeout: number,
  { initiator, log, subscribers }: RegistrationServices,
): Promise<Outcome<Registration>> {
  const { node, message, hlr } = request;
  const confirmedAt = subscribers.at(node).resets.dateAfterAll();

  let collector: Collector | undefined;
  const outcome = await initiator.ask(request, timeout, (attempt) => {
    const { dialogue } = attempt;
    dialogue.user = collector = new Collector(request, dialogue, log);
    subscriber.dialogue = dialogue;
    return invoke(attempt);
  });
  if (outcome.kind === 'failed') return outcome;
  // An insert that we could not read may have held a restriction.
  if (!collector || collector.unreadable) return failed('malformed', collector?.unreadable);
  const { servedBy, parts } = outcome.value;
  hlr?.answeredFrom(servedBy);
  for (const part of parts) collector.add(part);

  const rat = typeof message.currentRat === 'string' ? message.currentRat : node.settings.rat;
  const { subscription, facts } = collector;
  const access = { role: node.settings.role, rat, unenforceable: hlr?.settings.unenforceable };
  const restriction = restrictionIn(facts, subscription.barring, access);
  if (restriction) return failed(restriction);
  const entry = { confirmedAt, hlr: hlr?.settings.name, servedBy, rat, subscription };
  return succeeded(facts.notReachable ? { ...entry, mnrf: true } : entry);
}

export function updateTimeout({ node, terms: { timers } }: ServiceRequest): number {
  return node.settings.role === 'msc' ? timers.mscLocationUpdate : timers.locationUpdate;
}

export function logLeftOut(
  log: Log,
  { node: { name: node }, imsi }: Pick<ServiceRequest, 'node' | 'imsi'>,
  { leftOut }: Translated,
): void {
  for (const { pdpContextId, apn } of leftOut as PdpInfo[]) {
    const fields = { node, imsi, pdpContextId, apn: apn && printable(decodeApn(apn)) };
    log.warn(fields, 'PDP context left out: GSUP cannot carry it');
  }
}

/** Each kind of restriction that a subscription has, and that the one before it had not. */
export function reportUnenforced(
  { node, imsi, hlr }: Pick<ServiceRequest, 'node' | 'imsi' | 'hlr'>,
  old: Subscription | undefined,
  { barring }: Subscription,
  { reporter }: Uses<'reporter'>,
): void {
  const { name, role } = node.settings;
  for (const restriction of unenforceableIn(barring, role)) {
    if (unenforceableIn(old?.barring, role).includes(restriction)) continue;
    reporter.unenforced({ node: name, hlr: hlr?.settings.name, imsi, restriction });
  }
}
