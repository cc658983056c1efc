/** Uses the register to choose among our nodes when the called address has no node's global title. */
import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import { hlrNumberIn } from './entries.js';
import type { Subscribers } from './subscribers.js';

export interface Candidate {
  readonly node: Node;
  readonly subscribers: Subscribers;
  readonly entry: Entry | undefined;
  /**
   * When the node registered the subscriber. It is the present during an update, and 0 if the node does not
   * have the subscriber.
   */
  readonly since: number;
  /** The global titles that have served the subscriber's updates for this node, and the HLR's number. */
  readonly hlrTitles: readonly (string | undefined)[];
}

export interface CandidateNodes {
  /** The node that registered the subscriber most recently comes first. */
  readonly candidates: readonly Candidate[];
  readonly isReadable: boolean;
}

export async function locate(
  subscribersAt: (node: Node) => Subscribers,
  nodes: readonly Node[],
  imsi: string,
): Promise<CandidateNodes> {
  const entries = await Promise.all(nodes.map((node) => subscribersAt(node).read(imsi))).catch(
    () => undefined,
  );
  const candidates = nodes.map((node, index): Candidate => {
    const entry = entries?.[index];
    const subscribers = subscribersAt(node);
    const update = subscribers.find(imsi)?.dialogue;
    const confirmedAt = entry?.subscription ? entry.confirmedAt : 0;
    return {
      node,
      subscribers,
      entry,
      since: update ? subscribers.resets.dateAfterAll() : confirmedAt,
      hlrTitles: [entry?.servedBy, hlrNumberIn(entry), update?.path.remote.globalTitle?.digits],
    };
  });
  candidates.sort((a, b) => b.since - a.since);
  return { candidates, isReadable: entries !== undefined };
}
