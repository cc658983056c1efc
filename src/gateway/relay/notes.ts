/** A node's request to a GSUP server. It goes at once, and the register is told on the side. */
import type { GsupOutcome } from '../../gsup/awaited.js';
import { isDenial } from '../../gsup/causes.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Table } from '../../mapping/table.js';
import type { Node } from '../nodes/node.js';
import type { GsupHlr } from './route.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { NO_SUBSCRIPTION, withRelayedInsert } from '../subscribers/subscription.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { updateTimeout } from '../visited/registration.js';
import type { Update } from './relay.js';
import { type NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Services, Uses } from '../service/context.js';

export class RelayedRequest extends ServiceRequest {
  /** Without the node's `frame`, the request is the gateway's own. */
  constructor(
    node: Node,
    message: GsupMessage,
    readonly gsupHlr: GsupHlr,
    table: Table,
    startedAt: number,
    readonly frame?: Buffer,
  ) {
    super(node, message, undefined, gsupHlr.settings, table, startedAt);
  }

  protected override get hlrName(): string {
    return this.gsupHlr.settings.name;
  }
}

function timeoutOf(request: RelayedRequest): number {
  const { timers } = request.terms;
  const { flow, peer } = request.table.source;
  if (flow === 'location-update') return updateTimeout(request);
  if (flow === 'authentication')
    return request.node.settings.role === 'msc' ? timers.mscAuthentication : timers.authentication;
  if (flow === 'purge') return timers.purge;
  if (request.message.sessionState === 'continue') return timers.session;
  return peer === 'eir' ? timers.equipmentCheck : timers.request;
}

/** A failure with `gsup` is the server's own error, and the node has had it. */
export function askServer(
  request: RelayedRequest,
  { relays, clock }: Uses<'clock' | 'relays'>,
): Promise<Outcome<GsupMessage>> {
  const { node, message, gsupHlr, frame } = request;
  const relay = relays.between(node, gsupHlr);
  const { upstream } = relay;
  if (upstream.isAway) return Promise.resolve(failed('noLink', upstream.problem));
  const timeout = timeoutOf(request);
  const refusal = upstream.isBehind ? 'the server does not read' : gsupHlr.throttle.admit(timeout);
  if (refusal) return Promise.resolve(failed('congestion', refusal));

  return new Promise((resolve) => {
    relay.ask(message, frame, timeout, (answer) => {
      gsupHlr.throttle.ended(request.startedAt, answer.message !== undefined);
      if (answer.message) gsupHlr.answeredAt = clock.date();
      resolve(outcomeOf(request, answer, upstream.problem));
    });
  });
}

function outcomeOf(
  request: RelayedRequest,
  { kind, message }: GsupOutcome,
  problem: string | undefined,
): Outcome<GsupMessage> {
  if (!message) return kind === 'away' ? failed('noLink', problem) : failed('timeout');
  if (kind === 'result') return succeeded(message);
  request.sentCause = message.smRpCause ?? message.cause;
  return { ...failed('hlrError'), gsup: message };
}

/** `procedure` is the one for a MAP HLR. It answers where the server does not, in the node's dialect. */
export function relayRequest(
  request: RelayedRequest,
  procedure: NodeProcedure,
  services: Services,
): Promise<Outcome> {
  const { node, imsi, table } = request;
  const asked = askServer(request, services);
  if (table.source.flow === 'location-update') noteUpdate(request, asked, services);
  if (table.source.flow === 'purge') notePurge(request, asked, services);
  return asked.then((outcome) => {
    if (outcome.kind === 'success' || outcome.gsup) return outcome;
    // On a purge's error, OsmoSGSN would silently delete a subscriber who has come back.
    const isWithheld =
      table.source.flow === 'purge' && services.subscribers.at(node).find(imsi)?.hasReturned;
    if (!isWithheld) procedure.refuse(request, outcome, services);
    return outcome;
  });
}

function noteUpdate(
  request: RelayedRequest,
  asked: Promise<Outcome<GsupMessage>>,
  { relays, subscribers, clock }: Services,
): void {
  const { node, imsi, gsupHlr } = request;
  const relay = relays.between(node, gsupHlr);
  const { updates } = relay;
  const update: Update = { subscription: undefined };
  const confirmedAt = clock.date();
  updates.set(imsi, update);
  void asked.then(() => updates.get(imsi) === update && updates.delete(imsi));

  const note = async (subscriber: Subscriber): Promise<void> => {
    // A denial does not make OsmoSGSN drop a subscriber, so a cancellation that is due stays so.
    const wasRegistered = subscriber.state === 'registered';
    await subscriber.report('updateRequested');
    const outcome = await asked;
    if (outcome.kind === 'success') {
      const subscription = withRelayedInsert(update.subscription ?? NO_SUBSCRIPTION, outcome.value);
      await subscriber.report('relayed', { confirmedAt, hlr: gsupHlr.settings.name, subscription });
      return;
    }
    await subscriber.report(
      wasRegistered && isDenial(outcome.gsup?.cause ?? 0) ? 'denied' : 'failed',
    );
    // The server's insert has authorised the subscriber, and the server never got to accept them.
    const isAuthorised =
      update.subscription && !outcome.gsup && node.settings.dialect.cancelAfterError;
    if (isAuthorised && subscriber.relayedUpdates === 0) await subscriber.cancel('withdrawn');
  };
  subscribers.at(node).note(imsi, 'update', note, relay.whenToNote());
}

function notePurge(
  { node, imsi }: RelayedRequest,
  asked: Promise<unknown>,
  { subscribers }: Services,
): void {
  subscribers.at(node).note(imsi, 'purge', async (subscriber) => {
    await subscriber.report('purgeRequested');
    await asked;
    await subscriber.report('purgeEnded');
  });
}
