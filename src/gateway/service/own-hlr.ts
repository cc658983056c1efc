import type { Outcome } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';

/** The events that the other services report to the gateway's HLR role. */
export interface OwnHlr {
  /** The GSUP server has accepted the update that this node began at `startedAt`, by `Clock.now`. */
  locationUpdated(node: Node, imsi: string, startedAt: number): void;
  /** The GSUP server has announced a change. Its message does not reliably say which. */
  subscriberChanged(imsi: string): void;
  readyForSm(node: Node, imsi: string, hasMemory: boolean): Promise<Outcome<undefined>>;
}
