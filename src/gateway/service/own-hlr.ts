import type { Outcome } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';

/** What our own nodes have to tell the HLR that the gateway is for its own subscribers. */
export interface OwnHlr {
  /** The GSUP server has accepted the subscriber at this node. */
  arrived(node: Node, imsi: string): void;
  readyForSm(node: Node, imsi: string, hasMemory: boolean): Promise<Outcome<undefined>>;
}
