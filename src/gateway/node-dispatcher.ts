import { type DecodeError, messageOf } from '../foundation/errors.js';
import { CAUSES } from '../gsup/causes.js';
import { errorFor, type GsupMessage } from '../gsup/codec.js';
import { kindOf, type Procedure, procedureOf, typeName } from '../gsup/message-types.js';
import type { Table } from '../mapping/table.js';
import type { FlowOpenedBy } from '../mapping/vocabulary.js';
import type { Node } from './nodes/node.js';
import { moForwardSm } from './visited/forward-short-message.js';
import { type Failed, failed, type Outcome } from './dialogues/outcome.js';
import { purgeMs } from './visited/purge-ms.js';
import { alertIfWaiting, readyForSm } from './visited/ready-for-sm.js';
import { RelayedRequest, relayRequest } from './relay/notes.js';
import { type NodeProcedure, ServiceRequest } from './service/request.js';
import { confirmIfNeeded } from './visited/reset.js';
import { sendAuthenticationInfo } from './visited/send-authentication-info.js';
import type { Services } from './service/context.js';
import { singleOperation } from './visited/single-operation.js';
import { componentIn } from './visited/ss-session.js';
import { sessionFromPhone } from './visited/supplementary-service.js';
import { updateLocation } from './visited/update-location.js';
import type { GsupHlr } from './relay/route.js';
import { isUnknownImsi } from './subscribers/subscriber.js';

const PROCEDURES: Record<FlowOpenedBy<'node'>, NodeProcedure> = {
  request: singleOperation,
  authentication: sendAuthenticationInfo,
  'location-update': updateLocation,
  purge: purgeMs,
  session: sessionFromPhone,
};

/** These are single operations too, but have more to do. */
const SHORT_MESSAGE_PROCEDURES: Partial<Record<Procedure, NodeProcedure>> = {
  'MO-ForwardSM': moForwardSm,
  ReadyForSM: readyForSm,
};

function procedureFor({ source: { flow, gsup } }: Table): NodeProcedure {
  const special = flow === 'request' && gsup ? SHORT_MESSAGE_PROCEDURES[gsup] : undefined;
  return special ?? PROCEDURES[flow as FlowOpenedBy<'node'>];
}

/** TS 29.002 §23.4.2.1: a phone that the HLR or the node has turned away does not count as present. */
function showsPresence({ source: { flow, gsup } }: Table, outcome: Outcome): boolean {
  if (flow === 'authentication' || flow === 'location-update') return outcome.kind === 'success';
  return flow !== 'purge' && gsup !== 'AuthFailureReport' && gsup !== 'ReadyForSM';
}

const OTHER_DOMAIN = { sgsn: 'cs', msc: 'ps' } as const;

const IMSI = /^\d{5,15}$/;

/** Where every message from a node goes. Each request is answered exactly once. */
export class NodeDispatcher {
  constructor(
    private readonly services: Services,
    private readonly maxRequests: number,
    private readonly stopping: AbortSignal,
  ) {}

  receive(node: Node, message: GsupMessage, frame: Buffer): void {
    const { routes, reporter, clock } = this.services;
    const { type, imsi } = message;
    const kind = kindOf(type);
    const isAnswer = kind === 'result' || kind === 'error';
    if (isAnswer) this.noteAnswer(node, message);
    const gsupHlr = routes.gsupHlrFor(imsi);
    if (gsupHlr) {
      if (!isAnswer || !node.answered(message)) this.relay(node, message, frame, gsupHlr);
      return;
    }
    const isSession = procedureOf(type) === 'ProcSS';
    if (isSession && !(kind === 'request' && message.sessionState === 'begin')) {
      continueSession(node, message);
      return;
    }
    if (isAnswer) {
      node.answered(message);
      return;
    }

    const hlr = routes.hlrFor(imsi);
    const terms = routes.termsOf(hlr);
    const opcode = isSession ? componentIn(message)?.invoke?.opcode : undefined;
    const table = terms.tables.forGsup(node.settings.role, type, opcode);
    if (message.cnDomain === OTHER_DOMAIN[node.settings.role]) {
      // As from an MSC and an SGSN behind one proxy. The fault is ours, so no phone is sent away.
      reporter.refused('wrongCnDomain', { node: node.name, imsi, cnDomain: message.cnDomain });
      refuse(node, message, CAUSES.networkFailure);
    } else if (!table) {
      reporter.refused('unsupportedGsup', { node: node.name, imsi, type: typeName(type) });
      refuse(node, message, CAUSES.messageTypeNotImplemented);
    } else if (!IMSI.test(imsi)) {
      reporter.refused('malformedGsup', { node: node.name, problem: 'not an IMSI' });
      refuse(node, message, CAUSES.invalidMandatoryInformation);
    } else {
      this.start(new ServiceRequest(node, message, hlr, terms, table, clock.now()));
    }
  }

  receiveMalformed(
    node: Node,
    { message: problem }: DecodeError,
    head: GsupMessage | undefined,
    frame: Buffer,
  ): void {
    // What a GSUP server makes of it is for that server to say.
    if (head && this.services.routes.gsupHlrFor(head.imsi)) return this.receive(node, head, frame);
    this.services.reporter.refused('malformedGsup', { node: node.name, imsi: head?.imsi, problem });
    if (head) refuse(node, head, CAUSES.invalidMandatoryInformation);
  }

  /** Only a request that the tables know is sure to have an answer, and so has a timer. */
  private relay(node: Node, message: GsupMessage, frame: Buffer, hlr: GsupHlr): void {
    const { relays, clock } = this.services;
    const { type, imsi, sessionState } = message;
    const { tables, timers } = hlr.settings;
    const hasAnswer = kindOf(type) === 'request' && sessionState !== 'end' && IMSI.test(imsi);
    const opcode = componentIn(message)?.invoke?.opcode;
    const { role } = node.settings;
    const table = hasAnswer && (tables.forGsup(role, type, opcode) ?? tables.forGsup(role, type));
    if (table) return this.start(new RelayedRequest(node, message, hlr, table, clock.now(), frame));

    const relay = relays.between(node, hlr);
    if (sessionState === 'end') relay.sessionEnded(message);
    if (!relay.upstream.isAway) relay.upstream.send(frame, timers.request);
    else if (sessionState !== 'end') refuse(node, message, CAUSES.networkFailure);
  }

  /** However late it is, such an answer says that the node does not have the subscriber now. */
  private noteAnswer(node: Node, answer: GsupMessage): void {
    const isCancelled =
      procedureOf(answer.type) === 'LocationCancel' && kindOf(answer.type) === 'result';
    if ((isCancelled || isUnknownImsi(answer)) && IMSI.test(answer.imsi))
      this.services.subscribers.at(node).notify(answer.imsi, 'dropped');
  }

  private start(request: ServiceRequest): void {
    const { services } = this;
    const procedure = procedureFor(request.table);
    if (procedure !== purgeMs) services.subscribers.at(request.node).heard(request.imsi);
    const failure = this.overload();
    if (failure) {
      procedure.refuse(request, failure, services);
      this.report(request, failure);
    } else {
      services.work.track(this.run(request, procedure));
    }
  }

  private overload(): Failed | undefined {
    if (this.stopping.aborted) return failed('shuttingDown');
    const isFull = this.services.work.size >= this.maxRequests;
    return isFull ? failed('congestion', 'too many requests') : undefined;
  }

  private run(request: ServiceRequest, procedure: NodeProcedure): Promise<void> {
    const { services } = this;
    let running;
    try {
      running =
        request instanceof RelayedRequest
          ? relayRequest(request, procedure, services)
          : procedure.run(request, services);
    } catch (error) {
      return Promise.resolve().then(() => this.thrown(request, procedure, error));
    }
    return running.then(
      (outcome) => this.ended(request, procedure, outcome),
      (error: unknown) => this.thrown(request, procedure, error),
    );
  }

  /** Such as from a table that fills a GSUP field with too much. Nothing has been sent then. */
  private thrown(request: ServiceRequest, procedure: NodeProcedure, error: unknown): void {
    const failure = failed('other', messageOf(error));
    procedure.refuse(request, failure, this.services);
    this.ended(request, procedure, failure);
  }

  private ended(request: ServiceRequest, procedure: NodeProcedure, outcome: Outcome): void {
    const { services } = this;
    this.report(request, outcome);
    if (this.stopping.aborted || request instanceof RelayedRequest) return;
    const { node, imsi, table } = request;
    if (showsPresence(table, outcome)) alertIfWaiting(node, imsi, services);
    if (outcome.kind === 'success' && procedure !== updateLocation && procedure !== purgeMs)
      confirmIfNeeded(node, imsi, services);
  }

  private report(request: ServiceRequest, outcome: Outcome): void {
    const { reporter, clock } = this.services;
    reporter.concluded(request.reportOn(outcome, clock.now(), 'node'));
  }
}

function refuse(node: Node, message: GsupMessage, cause: number): void {
  if (kindOf(message.type) !== 'request') return;
  // OsmoMSC ignores an SMS error without an RP cause. These causes have the same numbers there.
  node.send(
    errorFor(message, { cause, smRpCause: message.smRpMr === undefined ? undefined : cause }),
  );
}

function continueSession(node: Node, message: GsupMessage): void {
  const session = node.sessions.get(message.sessionId ?? -1);
  if (session) session.receive(message);
  else if (message.sessionState !== 'end')
    refuse(node, message, CAUSES.messageNotCompatibleWithProtocolState);
}
