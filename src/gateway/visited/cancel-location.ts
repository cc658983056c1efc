/** The flow `cancel`. The HLR is answered only once the node has answered. */
import { DONE, outcomeAtNode } from '../dialogues/outcome.js';
import { toBeCancelled } from '../subscribers/candidates.js';
import { cancel } from '../subscribers/tell-node.js';
import type { NetworkProcedure } from './indication.js';

/** A cancellation is passed on even without an entry: the node may have what the register has lost. */
export const cancelLocation: NetworkProcedure = async (indication) => {
  const { imsi, candidates, translated } = indication;
  const { clock, profile, subscribersAt } = indication.context;
  const type = translated.gsup.cancelType === 'withdrawn' ? 'withdrawn' : 'update';
  const movedAfter = type === 'update' ? clock.date() - profile.timers.locationUpdate : Infinity;
  const answers = await Promise.all(
    toBeCancelled(candidates, movedAfter).map((node) =>
      subscribersAt(node).cancel(imsi, (subscriber) =>
        cancel(subscriber, type, { isCancelledByHlr: true }),
      ),
    ),
  );
  const outcomes = answers.map(outcomeAtNode);
  return outcomes.find(({ kind }) => kind === 'failed') ?? outcomes[0] ?? DONE;
};
