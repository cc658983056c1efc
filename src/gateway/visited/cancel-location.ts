/** The flow `cancel`. The HLR is answered only once the node has answered. */
import type { Sources } from '../../mapping/translation.js';
import type { CancelType } from '../../register/records.js';
import { toBeCancelled } from '../subscribers/candidates.js';
import type { Visitors } from '../subscribers/subscribers.js';
import type { NetworkProcedure } from './indication.js';
import { DONE, type Outcome, outcomeAtNode } from '../dialogues/outcome.js';
import type { Uses } from '../service/context.js';

/** Passed on even without an entry: the register may have been lost, and the node may not. */
export const cancelLocation: NetworkProcedure<Uses<'clock' | 'subscribers'>> = async (
  { imsi, candidates, terms, translated },
  { clock, subscribers },
) => {
  const type = translated.gsup.cancelType === 'withdrawn' ? 'withdrawn' : 'update';
  const movedAfter = type === 'update' ? clock.date() - terms.timers.locationUpdate : Infinity;
  const outcomes = await Promise.all(
    toBeCancelled(candidates, movedAfter).map((node) => cancelAt(subscribers.at(node), imsi, type)),
  );
  return outcomes.find(({ kind }) => kind === 'failed') ?? outcomes[0] ?? DONE;
};

async function cancelAt(
  visitors: Visitors,
  imsi: string,
  type: CancelType,
): Promise<Outcome<Sources>> {
  return outcomeAtNode(await visitors.cancel(imsi, (subscriber) => subscriber.cancel(type, 'hlr')));
}
