import QuickLRU from 'quick-lru';
import { sleep } from '../../foundation/clock.js';
import type { DecodeError } from '../../foundation/errors.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import { Awaited, type GsupOutcome, keyOf } from '../../gsup/awaited.js';
import { CAUSES } from '../../gsup/causes.js';
import { errorFor, type GsupMessage, MAX_MESSAGE_LENGTH } from '../../gsup/codec.js';
import { BEHIND, type GsupConnection } from '../../gsup/connection.js';
import { encodeGsupFrame, GSUP_HEADROOM } from '../../gsup/ipa.js';
import { kindOf, requestType } from '../../gsup/message-types.js';
import type { Subscription } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { GsupHlr } from './route.js';
import { Upstream, type UpstreamOptions, type UpstreamUser } from '../../gsup/client-connection.js';
import { NO_SUBSCRIPTION, withRelayedInsert } from '../subscribers/subscription.js';
import type { Refusal } from '../dialogues/report.js';
import type { Uses } from '../service/context.js';

const INSERT = requestType('InsertSubscriberData');
const UPDATE = requestType('UpdateLocation');
const MAX_OVERDUE = 50_000;
const NOTE_EVERY = 50;

export type RelayServices = Uses<'clock' | 'reporter' | 'routes' | 'subscribers'>;

/** An update that is with the server, and what its inserts have said so far. */
export interface Update {
  /** None until an insert has passed. */
  subscription: Subscription | undefined;
}

/** Requests of one key that we have answered in the server's place. */
interface Overdue {
  count: number;
  /** When they are forgotten. */
  readonly until: number;
  /** Whether the server has accepted a later one. */
  isMadeGood: boolean;
}

/** Passes messages between one node and one GSUP server, with their octets unchanged. */
export class Relay implements UpstreamUser {
  readonly upstream: Upstream;
  /** By IMSI. */
  readonly updates = new TurnoverMap<string, Update>();
  private readonly address: string;
  private readonly awaited: Awaited;
  private readonly overdue = new QuickLRU<string, Overdue>({ maxSize: MAX_OVERDUE });
  /** The node's, for which the upstream was opened. */
  private connection: GsupConnection | undefined;
  private nextBatch: Promise<void> | undefined;
  /** That of the answer which is being taken. */
  private frame: Buffer | undefined;

  constructor(
    private readonly services: RelayServices,
    options: UpstreamOptions,
    private readonly served: Node,
    { address, settings }: GsupHlr,
  ) {
    this.address = address;
    this.awaited = new Awaited(services.clock);
    this.upstream = new Upstream(options, settings.gsup, this);
  }

  get node(): string {
    return this.served.name;
  }

  get waiting(): number {
    return this.awaited.size;
  }

  /** While the server is busy, updates are noted in batches, each with one commit to the register. */
  whenToNote(): Promise<void> | undefined {
    if (!this.upstream.isBusy) return undefined;
    return (this.nextBatch ??= sleep(this.services.clock, NOTE_EVERY).then(() => {
      this.nextBatch = undefined;
    }));
  }

  /** The server has a connection of ours for as long as we have that one of the node's. */
  follow(connection: GsupConnection | undefined): void {
    if (connection !== this.connection) this.upstream.close('the node has left');
    this.connection = connection;
    if (connection) this.upstream.open(connection.peerIdentity);
  }

  /** The server's answer goes to the node, unless there is no `frame` and the request is our own. */
  ask(
    request: GsupMessage,
    frame: Buffer | undefined,
    timeout: number,
    settled: (outcome: GsupOutcome) => void,
  ): void {
    const { clock, routes } = this.services;
    this.upstream.send(frame ?? encodeGsupFrame(request), timeout);
    this.awaited.add(request, timeout, (outcome) => {
      if (outcome.message && frame && this.frame) this.connection?.relay(this.frame);
      const overdue = this.overdueFor(request);
      if (overdue && outcome.kind === 'result') overdue.isMadeGood = true;
      if (outcome.kind === 'silent') {
        const until = clock.now() + routes.settings.timers.retryMax;
        this.overdue.set(keyOf(request), {
          count: (overdue?.count ?? 0) + 1,
          until,
          isMadeGood: false,
        });
        this.upstream.unanswered();
      }
      settled(outcome);
    });
  }

  /** The node's end of a session leaves nothing to wait for, and nothing to answer. */
  sessionEnded(message: GsupMessage): void {
    this.awaited.answered(message);
  }

  message(message: GsupMessage, frame: Buffer): void {
    const { type, imsi, sessionId } = message;
    const isAnswer =
      kindOf(type) !== 'request' || (sessionId !== undefined && message.sessionState !== 'begin');
    // OsmoMSC finds a session by its id alone, and that one is a roamer's.
    const isForeign = sessionId !== undefined && this.served.sessions.has(sessionId);
    if (isForeign || this.services.routes.gsupHlrFor(imsi)?.address !== this.address)
      return this.refuse('untrustedSender', message, CAUSES.imsiUnknownInHlr);
    // The node would drop its connection, and the roamers with it.
    if (frame.length > GSUP_HEADROOM + MAX_MESSAGE_LENGTH)
      return this.refuse('malformedGsup', message, CAUSES.invalidMandatoryInformation);
    if (isAnswer && (this.settle(message, frame) || this.isOverdue(message))) return;
    if ((this.connection?.backlog ?? 0) > BEHIND)
      return this.refuse('tooManyDialogues', message, CAUSES.congestion);
    if (type === INSERT && !this.admitInsert(message))
      return this.answerWith(CAUSES.networkFailure, message);
    this.connection?.relay(frame);
  }

  unreadable({ message: problem }: DecodeError): void {
    this.services.reporter.refused('malformedGsup', {
      node: this.node,
      address: this.address,
      problem,
    });
  }

  lost(): void {
    this.overdue.clear();
    this.awaited.abandon();
  }

  private settle(message: GsupMessage, frame: Buffer): boolean {
    this.frame = frame;
    const wasAwaited = this.awaited.answered(message);
    this.frame = undefined;
    return wasAwaited;
  }

  /** Each request is answered once: a late result would authorise a phone that has been turned away. */
  private isOverdue(message: GsupMessage): boolean {
    const overdue = this.overdueFor(message);
    if (overdue) overdue.count--;
    return overdue !== undefined;
  }

  private overdueFor(message: GsupMessage): Overdue | undefined {
    const overdue = this.overdue.get(keyOf(message));
    return overdue && overdue.count > 0 && overdue.until > this.services.clock.now()
      ? overdue
      : undefined;
  }

  /** Any insert authorises a subscriber at OsmoSGSN, so none passes for an update that we have failed. */
  private admitInsert(insert: GsupMessage): boolean {
    const { subscribers } = this.services;
    const { imsi } = insert;
    const update = this.updates.get(imsi);
    if (update)
      update.subscription = withRelayedInsert(update.subscription ?? NO_SUBSCRIPTION, insert);
    else if (this.overdueFor({ type: UPDATE, imsi })?.isMadeGood === false) return false;
    else
      subscribers.at(this.served).note(imsi, 'insert', async (subscriber) => {
        const old = subscriber.record.entry?.subscription;
        if (old)
          await subscriber.report('relayed', { subscription: withRelayedInsert(old, insert) });
      });
    return true;
  }

  private refuse(reason: Refusal, message: GsupMessage, cause: number): void {
    this.services.reporter.refused(reason, {
      node: this.node,
      imsi: message.imsi,
      address: this.address,
    });
    this.answerWith(cause, message);
  }

  private answerWith(cause: number, message: GsupMessage): void {
    if (kindOf(message.type) === 'request')
      this.upstream.send(encodeGsupFrame(errorFor(message, { cause })), 0);
  }
}
