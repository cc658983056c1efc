import type { Clock } from '../../foundation/clock.js';
import { DecodeError } from '../../foundation/errors.js';
import type { LogFields } from '../../foundation/log.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { readArgument, type Reading } from '../../mapping/reading.js';
import type { Binding } from '../../mapping/tables.js';
import type { Invocation, MapDialogue } from '../../ss7/map/dialogue.js';
import { originOf, type Responder } from '../../ss7/map/responder.js';
import type { SccpAddress } from '../../ss7/sccp/address.js';
import type { Msisdn, Refusal, Report, Reporter } from '../dialogues/report.js';
import type { Node } from '../nodes/node.js';

/** A dialogue that the network has opened. */
export interface OpenDialogue {
  readonly dialogue: MapDialogue;
  readonly responder: Responder;
}

/** A dialogue that is addressed to one of our nodes, with the state that its operations share. */
export interface IncomingDialogue extends OpenDialogue {
  /** The called address as it arrived. The answers are sent from the chosen node's address. */
  readonly called: SccpAddress;
  /** The nodes that the called address can mean. */
  readonly nodes: readonly [Node, ...Node[]];
  imsi?: string;
  lastDelivery?: GsupMessage;
}

/** One operation that the network has invoked, before it has been screened. */
export class NetworkOperation<Incoming extends OpenDialogue = IncomingDialogue> {
  private readonly startedAt: number;
  private lastRead: (Binding & Reading) | undefined;

  constructor(
    private readonly context: { readonly clock: Clock; readonly reporter: Reporter },
    readonly incoming: Incoming,
    readonly invocation: Invocation,
    /** The operation's table among the common tables. The subscriber's route may override it. */
    readonly binding: Binding,
  ) {
    this.startedAt = context.clock.now();
  }

  /**
   * Decodes and translates the argument. If it is malformed, sends a reject and returns undefined. A
   * session's table reads the dialogue's MAP-OPEN information instead of the argument.
   */
  read({ table, version } = this.binding): (Binding & Reading) | undefined {
    if (version === this.lastRead?.version) return this.lastRead;
    const { dialogue } = this.incoming;
    let reading;
    if (version.operation) {
      reading = readArgument(table, version, this.invocation.parameter);
    } else {
      const value = dialogue.openInfo(version.selection);
      reading = { value, translated: version.request.apply({ map: value }) };
    }
    if (reading instanceof DecodeError) {
      dialogue.rejectArgument(this.invocation, reading);
      return undefined;
    }
    return (this.lastRead = { table, version, ...reading });
  }

  /** Aborts the dialogue, because its sender may not invoke this operation. */
  refuse(imsi?: string, reason: Refusal = 'untrustedSender'): void {
    this.refused(reason, { imsi });
    this.incoming.responder.isRefused = true;
    this.incoming.dialogue.abort();
  }

  refused(reason: Refusal, fields?: LogFields): void {
    const origin = originOf(this.incoming.dialogue);
    const operation = this.invocation.operation.name;
    this.context.reporter.refused(reason, { ...origin, operation, ...fields });
  }

  conclude(report: Omit<Report, 'openedBy' | 'duration'>, msisdn?: Msisdn): void {
    const { clock, reporter } = this.context;
    const { transactionId } = this.incoming.dialogue;
    const duration = Math.round(clock.now() - this.startedAt);
    reporter.concluded({ ...report, openedBy: 'network', transactionId, duration }, msisdn);
  }
}
