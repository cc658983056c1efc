/** The flow `cancel`. The HLR is answered only once the node has answered. */
import { hasTitle } from '../../ss7/sccp/address-form.js';
import { DONE, outcomeAtNode } from '../dialogues/outcome.js';
import type { Candidate } from '../subscribers/candidates.js';
import { cancel } from '../subscribers/tell-node.js';
import type { NetworkProcedure, ServiceIndication } from './context.js';

/** A cancellation is forwarded even without a register entry, since the node may still have the subscriber. */
export const cancelLocation: NetworkProcedure = async (indication) => {
  const { imsi, candidates, translated } = indication;
  const type = translated.gsup.cancelType === 'withdrawn' ? 'withdrawn' : 'update';
  const nodes = type === 'update' ? oldLocations(indication) : toBeCancelled(candidates, Infinity);
  const answers = await Promise.all(
    nodes.map(({ subscribers }) =>
      subscribers.cancel(imsi, (one) => cancel(one, type, { isCancelledByHlr: true })),
    ),
  );
  const outcomes = answers.map(outcomeAtNode);
  return outcomes.find(({ kind }) => kind === 'failed') ?? outcomes[0] ?? DONE;
};

/** Returns the nodes that the subscriber has left. */
function oldLocations(indication: ServiceIndication): readonly Candidate[] {
  const { imsi, incoming } = indication;
  const { clock, profile } = indication.context;
  const named = indication.candidates.filter(({ subscribers }) =>
    subscribers.resets.knownNumbers.some((one) => hasTitle(incoming.called, one)),
  );
  const candidates = named.length > 0 ? named : indication.candidates;

  // The cancellation may be meant for a node's former number. The HLR treats the first update under a node's
  // new number as a move, and cancels the location at the old number.
  const renumbered = candidates.find(({ node, subscribers, entry }) => {
    if (node.isNamedBy(incoming.called)) return false;
    const subscriber = subscribers.find(imsi);
    if (subscriber && clock.now() < subscriber.formerNumberUntil) {
      subscriber.formerNumberUntil = clock.now();
      return true;
    }
    if (named.length === 0) return false;
    if (subscriber?.dialogue) return true;
    return entry?.subscription !== undefined && !subscribers.resets.isAtFormerNumber(entry);
  });
  if (renumbered) return candidates.filter((one) => one !== renumbered && isListedByHlr(one));
  return toBeCancelled(candidates, clock.date() - profile.timers.locationUpdate);
}

/** Whether the HLR may still list this node for the subscriber, as it does even after a purge. */
const isListedByHlr = ({ since, entry }: Candidate): boolean =>
  since > 0 || (entry !== undefined && !entry.isCancelledByHlr);

/**
 * Returns the nodes that have the subscriber, or all nodes if none is known to. After a move between two of
 * our nodes later than `movedAfter`, the new node is left out, because the old node's cancellation may arrive
 * after the new node's update has ended.
 */
function toBeCancelled(candidates: readonly Candidate[], movedAfter: number): readonly Candidate[] {
  const holders = candidates.filter(({ since }) => since > 0);
  const [latest, ...others] = candidates;
  const left = others.filter(isListedByHlr);
  const isMove = latest && left.length > 0 && latest.since > movedAfter;
  return isMove ? left : holders.length > 0 ? holders : candidates;
}
