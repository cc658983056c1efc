import type { Timers } from '../../config/settings.js';
import { ifReadable } from '../../foundation/errors.js';
import { CAUSES } from '../../gsup/causes.js';
import { errorFor, type GsupMessage, resultFor } from '../../gsup/codec.js';
import { kindOf } from '../../gsup/message-types.js';
import { findCause } from '../../mapping/causes.js';
import type { Table } from '../../mapping/table.js';
import { Component } from '../../ss7/generated/TCAP.js';
import type { MapResult } from '../dialogues/initiator.js';
import type { Failed, Outcome } from '../dialogues/outcome.js';
import type { Report } from '../dialogues/report.js';
import type { Node } from '../nodes/node.js';
import type { Subscribers } from '../subscribers/subscribers.js';
import type { RouteContext } from './context.js';

const IMSI = /^\d{5,15}$/;

export const isImsi = (digits: string): boolean => IMSI.test(digits);

/** The component that a session's message carries, if it has one that can be read. */
export function componentIn({ ssInfo }: GsupMessage): Component | undefined {
  return ssInfo && ifReadable(() => Component.decode(ssInfo));
}

/** One request to an HLR, an EIR or a service centre, made by a node or by the gateway on a node's behalf. */
export class ServiceRequest<Context extends RouteContext = RouteContext> {
  readonly startedAt: number;
  transactionId: string | undefined;
  sentCause: number | undefined;
  /** The subscriber's number, for the history, once the procedure has learnt it. */
  msisdn: Buffer | undefined;
  messageId: number | undefined;

  constructor(
    readonly context: Context,
    readonly node: Node,
    readonly message: GsupMessage,
    readonly table: Table,
    private readonly openedBy: 'node' | 'gateway' = 'node',
  ) {
    this.startedAt = context.clock.now();
  }

  /**
   * Creates a request of the gateway's own, as if the node had sent `message`. Returns undefined if no table
   * covers it.
   */
  static ofGateway<Context extends RouteContext>(
    context: Context,
    node: Node,
    message: GsupMessage,
    flow?: 'restoration',
  ): ServiceRequest<Context> | undefined {
    const { tables } = context.profile;
    const { role } = node.settings;
    const table = flow ? tables.forFlow(role, flow) : tables.forGsup(role, message.type);
    return table && new ServiceRequest(context, node, message, table, 'gateway');
  }

  get imsi(): string {
    return this.message.imsi;
  }

  get timers(): Timers {
    return this.context.profile.timers;
  }

  get subscribers(): Subscribers {
    return this.context.subscribersAt(this.node);
  }

  /** The cause that the tables and the node's dialect give for a failure. */
  causeOf({ keys }: Failed): number {
    const { role, dialect } = this.node.settings;
    const { causes, causeIn } = this.table.source;
    const common = this.context.profile.tables.causes;
    const cause =
      findCause([causes], [...keys, 'other'], role) ??
      findCause(common, keys, role) ??
      findCause(common, ['other'], role) ??
      CAUSES.networkFailure;
    return (causeIn === 'cause' ? dialect.substituteCauses[cause] : undefined) ?? cause;
  }

  /** The GSUP error that answers the request. Its cause goes into the report. */
  errorFor(failure: Failed): GsupMessage {
    this.sentCause = this.causeOf(failure);
    return errorFor(this.message, { ...failure.gsup, [this.table.source.causeIn]: this.sentCause });
  }

  /** Tells the log and the metrics how the request has ended. */
  conclude(outcome: Outcome): Report {
    const { clock, profile, reporter } = this.context;
    const failure = outcome.kind === 'failed' ? outcome : undefined;
    const report = {
      procedure: this.table.name,
      openedBy: this.openedBy,
      node: this.node.name,
      hlr: profile.name,
      imsi: this.imsi,
      transactionId: this.transactionId,
      messageId: this.messageId,
      outcome: failure?.reason ?? 'success',
      cause: this.sentCause,
      detail: failure?.detail,
      duration: Math.round((clock.now() - this.startedAt) * 1000) / 1000,
    };
    reporter.concluded(report, this.msisdn ?? this.message.smRpOa?.msisdn);
    return report;
  }
}

/** Answers a request for which no procedure begins. Any other kind of message gets no answer. */
export function refuseMessage(node: Node, message: GsupMessage, cause: number): void {
  if (kindOf(message.type) !== 'request') return;
  // OsmoMSC ignores an SMS error without an RP cause. The GSUP causes used here have the same numbers as the
  // matching RP causes.
  const smRpCause = message.smRpMr === undefined ? undefined : cause;
  node.send(errorFor(message, { cause, smRpCause }));
}

/** The outcome of a node's request. The parts of a MAP result give the fields of the GSUP result. */
export type Answered = Outcome<Pick<MapResult, 'parts'> | undefined>;

/** Sends the node the result, the table's fallback, or an error, and returns `outcome`. A notification gets no answer. */
export function answer(request: ServiceRequest, outcome: Answered): Answered {
  const { node, message, table } = request;
  if (kindOf(message.type) !== 'request') return outcome;
  const { fallback, source, role } = table;
  const fallbackFields = fallback?.apply({ node: node.facts }).gsup;
  if (outcome.kind === 'success') {
    let fields = fallbackFields;
    for (const { gsup } of outcome.value?.parts ?? []) fields = { ...fields, ...gsup };
    node.send(resultFor(message, fields));
  } else if (fallbackFields && findCause([source.causes], outcome.keys, role) === undefined) {
    node.send(resultFor(message, fallbackFields));
  } else {
    node.send(request.errorFor(outcome));
  }
  return outcome;
}

/** Passes a phone's short message to a service centre. */
export type Submit = (request: ServiceRequest, timeout: number) => Promise<Answered>;
