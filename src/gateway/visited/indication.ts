import type { Invocation } from '../../ss7/map/dialogue.js';
import type { Performed } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';
import type { IncomingDialogue } from '../service/network-operation.js';
import type { Indication } from '../service/subsystem.js';
import type { Candidate } from '../subscribers/candidates.js';
import type { VisitedContext } from './context.js';

/** An operation from the SS7 side, for one subscriber, that has passed screening. */
export interface ServiceIndication extends Indication {
  readonly context: VisitedContext;
  readonly incoming: IncomingDialogue;
  readonly invocation: Invocation;
  readonly imsi: string;
  readonly node: Node;
  /** All the nodes that the operation may be meant for, as found during screening. `node` is the first. */
  readonly candidates: readonly Candidate[];
}

/** Handles an operation from the network. */
export type NetworkProcedure = (indication: ServiceIndication) => Promise<Performed>;

/** The behaviour that is specific to one kind of operation from the network. */
export interface NetworkFlow {
  readonly run: NetworkProcedure;
  /** Replaces `run` while the register cannot be read, when the only safe action is to withdraw service. */
  readonly withoutRegister?: NetworkProcedure;
}
