import type { Sources } from '../../mapping/translation.js';
import type { Invocation } from '../../ss7/map/dialogue.js';
import type { Outcome } from '../dialogues/outcome.js';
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
  /** All the nodes that the operation may be meant for, as they were at screening. `node` is the first. */
  readonly candidates: readonly Candidate[];
}

/** The value of its outcome is what the table's `result` rows read. */
export type NetworkProcedure = (
  indication: ServiceIndication,
) => Promise<Outcome<Sources | undefined>>;

/** All that sets one kind of the network's operation apart from the others. */
export interface NetworkFlow {
  readonly run: NetworkProcedure;
  /** Runs instead while the register cannot be read. It is then only safe to take service away. */
  readonly withoutRegister?: NetworkProcedure;
}
