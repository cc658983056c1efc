import type { Timers } from '../../config/settings.js';
import { CAUSES } from '../../gsup/causes.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { errorType, kindOf, requestType, resultType } from '../../gsup/message-types.js';
import { absentSubscriber, unexpectedDataValue } from '../../ss7/generated/MAP-Errors.js';
import { Component } from '../../ss7/generated/TCAP.js';
import type { Invocation, MapDialogue, Response } from '../../ss7/map/dialogue.js';
import type { Session } from '../../ss7/map/responder.js';
import { type Failure, failure } from '../../ss7/tcap/outcome.js';
import type { Node, SessionEnd } from '../nodes/node.js';
import { answerIn, MAX_COMPONENT } from '../service/components.js';
import { componentIn, refuseMessage } from '../service/request.js';

const PROC_SS = requestType('ProcSS');

export const ABSENT: Response = { kind: 'error', code: absentSubscriber.code };
export const TOO_LONG: Response = { kind: 'error', code: unexpectedDataValue.code };

/**
 * OsmoMSC looks up a session id among all its transactions, so our ids stay below the range that it
 * allocates.
 */
const FIRST_NETWORK_ID = 0x1000_0000;
let networkSessions = 0;

/** Handles a node's session message other than the one that begins the session. */
export function continueSession(node: Node, message: GsupMessage): void {
  const session = node.sessions.get(message.sessionId ?? -1);
  if (session) session.receive(message);
  else if (message.sessionState !== 'end')
    refuseMessage(node, message, CAUSES.messageNotCompatibleWithProtocolState);
}

/**
 * Joins a GSUP session to a MAP dialogue. TS 24.080 gives the phone the same components as TCAP,
 * so they pass with their parameters unchanged. When either side closes, so does the other.
 */
export class SsSession implements Session, SessionEnd {
  private state: 'new' | 'open' | 'closed';
  /** Whether the phone has sent anything. Until it has, a failure is reported as an absent subscriber. */
  private isReached: boolean;
  private readonly id: number;
  private readonly pending = new Map<number, (response: Response) => void>();

  /** `opening` holds the ids of the phone's first message, and is set only if the phone began the session. */
  constructor(
    private readonly node: Node,
    private readonly imsi: string,
    private readonly dialogue: MapDialogue,
    private readonly timers: Pick<Timers, 'session' | 'delivery'>,
    private readonly opening?: { readonly sessionId: number; readonly invokeId: number },
  ) {
    this.state = opening ? 'open' : 'new';
    this.isReached = opening !== undefined;
    this.id = opening?.sessionId ?? FIRST_NETWORK_ID + (networkSessions++ % FIRST_NETWORK_ID);
    node.sessions.get(this.id)?.nodeLeft();
    node.sessions.set(this.id, this);
  }

  get isOpen(): boolean {
    return this.state !== 'closed';
  }

  /**
   * Passes the network's invoke to the phone. If the session closes first, the response is an error or
   * `none`.
   */
  ask({ invokeId, isLinked, operation, parameter }: Invocation): Promise<Response> {
    const linkedID = isLinked ? this.opening?.invokeId : undefined;
    const invoke = { invokeID: invokeId, linkedID, opcode: operation.code, parameter };
    return new Promise((resolve) => {
      this.pending.set(invokeId, resolve);
      // OsmoMSC says nothing if paging fails, or if X1 expires before the phone's first answer.
      this.dialogue.startTimer(this.isReached ? this.timers.session : this.timers.delivery);
      const wasSent = this.send(PROC_SS, this.state === 'new' ? 'begin' : 'continue', { invoke });
      if (wasSent) this.state = 'open';
      else if (this.isOpen && this.node.connection) this.fail(this.networkFailure(), TOO_LONG);
      else this.nodeLeft();
    });
  }

  /** Ends the GSUP session, and includes the answer to the phone's own invoke if there is one. */
  end(component?: Component): boolean {
    const wasSent = this.state === 'open' && this.send(resultType(PROC_SS), 'end', component);
    if (wasSent || !component) this.close();
    return wasSent;
  }

  /** Ends the GSUP session with an error, after a failure on the network side. */
  fail(error: GsupMessage = this.networkFailure(), response?: Response): void {
    if (this.state === 'open') this.node.send(error);
    this.close(response);
  }

  receive(message: GsupMessage): void {
    if (message.imsi !== this.imsi) return;
    const isError = kindOf(message.type) === 'error';
    const isLast = message.sessionState === 'end' || isError;
    this.isReached ||= !isError;
    const answer = answerIn(componentIn(message));
    const resolve = answer && this.pending.get(answer.invokeId);
    if (answer && resolve) {
      this.pending.delete(answer.invokeId);
      this.dialogue.startTimer(this.timers.session);
      resolve(answer.response);
    }
    // If the phone's last message is an answer, the caller of `ask` ends the dialogue.
    if (isLast && resolve) this.close();
    else if (isLast) this.nodeLeft();
  }

  nodeLeft(): void {
    this.giveUp(failure('abort', 'the node released the session'));
  }

  /** Ends the session after it has been idle for too long. */
  expire(): void {
    if (this.state === 'open') this.node.send(this.networkFailure());
    this.giveUp(failure('timeout'));
  }

  private giveUp(reason: Failure): void {
    const isAbsent = !this.isReached && this.pending.size > 0;
    this.close(isAbsent ? ABSENT : undefined);
    if (!isAbsent) this.dialogue.abort(reason);
  }

  private close(response: Response = { kind: 'none' }): void {
    this.state = 'closed';
    if (this.node.sessions.get(this.id) === this) this.node.sessions.delete(this.id);
    for (const resolve of this.pending.values()) resolve(response);
    this.pending.clear();
  }

  private networkFailure(): GsupMessage {
    return { ...this.header(errorType(PROC_SS), 'end'), cause: CAUSES.networkFailure };
  }

  private send(type: number, state: 'begin' | 'continue' | 'end', component?: Component): boolean {
    const ssInfo = component && Component.encode(component);
    if (!this.isOpen || (ssInfo?.length ?? 0) > MAX_COMPONENT) return false;
    return this.node.send({ ...this.header(type, state), ssInfo });
  }

  private header(type: number, sessionState: 'begin' | 'continue' | 'end'): GsupMessage {
    return { type, imsi: this.imsi, sessionId: this.id, sessionState, messageClass: 'ussd' };
  }
}
