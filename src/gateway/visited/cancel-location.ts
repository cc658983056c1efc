/** The flow `cancel`. The HLR is answered only once the node has answered. */
import { hasTitle } from '../../ss7/sccp/address-form.js';
import { DONE, outcomeAtNode } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';
import { type Candidate } from '../subscribers/candidates.js';
import { cancel } from '../subscribers/tell-node.js';
import type { NetworkProcedure, ServiceIndication } from './context.js';

/** A cancellation is forwarded even without a register entry, since the node may still have the subscriber. */
export const cancelLocation: NetworkProcedure = async (indication) => {
  const { imsi, candidates, translated, context } = indication;
  const type = translated.gsup.cancelType === 'withdrawn' ? 'withdrawn' : 'update';
  const nodes = type === 'update' ? oldLocations(indication) : toBeCancelled(candidates, Infinity);
  const answers = await Promise.all(
    nodes.map((node) =>
      context
        .subscribersAt(node)
        .cancel(imsi, (subscriber) => cancel(subscriber, type, { isCancelledByHlr: true })),
    ),
  );
  const outcomes = answers.map(outcomeAtNode);
  return outcomes.find(({ kind }) => kind === 'failed') ?? outcomes[0] ?? DONE;
};

/** Returns the nodes that the subscriber has left. */
function oldLocations(indication: ServiceIndication): Node[] {
  const { clock, profile, subscribersAt } = indication.context;
  const named = indication.candidates.filter(({ node }) =>
    subscribersAt(node).resets.knownNumbers.some((one) =>
      hasTitle(indication.incoming.called, one),
    ),
  );
  const candidates = named.length > 0 ? named : indication.candidates;
  const renumbered = candidates.find((one) => isForFormerNumber(one, named.length > 0, indication));
  if (!renumbered) return toBeCancelled(candidates, clock.date() - profile.timers.locationUpdate);
  return candidates
    .filter((one) => one !== renumbered && isListedByHlr(one))
    .map(({ node }) => node);
}

/**
 * Whether the cancellation is meant for a former number of this node. The HLR treats the first update under a
 * node's new number as a move, and cancels the location at the old number.
 */
function isForFormerNumber(
  { node, entry }: Candidate,
  isNamed: boolean,
  { imsi, incoming, context }: ServiceIndication,
): boolean {
  if (node.isNamedBy(incoming.called)) return false;
  const subscribers = context.subscribersAt(node);
  const subscriber = subscribers.find(imsi);
  if (subscriber && context.clock.now() < subscriber.formerNumberUntil) {
    subscriber.formerNumberUntil = context.clock.now();
    return true;
  }
  if (!isNamed) return false;
  if (subscriber?.dialogue) return true;
  return entry?.subscription !== undefined && !subscribers.resets.isAtFormerNumber(entry);
}

/** Whether the HLR may still list this node for the subscriber, as it does even after a purge. */
const isListedByHlr = ({ since, entry }: Candidate): boolean =>
  since > 0 || (entry !== undefined && !entry.isCancelledByHlr);

/**
 * Returns the nodes that have the subscriber, or all nodes if none is known to. After a move between two of
 * our nodes later than `movedAfter`, the new node is left out, because the old node's cancellation may arrive
 * after the new node's update has ended.
 */
function toBeCancelled(candidates: readonly Candidate[], movedAfter: number): Node[] {
  const holders = candidates.filter(({ since }) => since > 0);
  const [latest, ...others] = candidates;
  const left = others.filter(isListedByHlr);
  const isMove = latest && left.length > 0 && latest.since > movedAfter;
  return (isMove ? left : holders.length > 0 ? holders : candidates).map(({ node }) => node);
}
