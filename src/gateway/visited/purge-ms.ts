/** The flow `purge`. It keeps the subscriber's turn, so no location update can overtake it. */
import type { Initiator, MapResult } from '../dialogues/initiator.js';
import { type Outcome, succeeded } from '../dialogues/outcome.js';
import type { NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';
import { answer } from './single-operation.js';

export const purgeMs: NodeProcedure<Uses<'initiator' | 'subscribers'>> = {
  run(request, { initiator, subscribers }) {
    const { node, imsi, message } = request;
    return subscribers.at(node).purge(imsi, async (subscriber) => {
      // The HLR has no use for this one: it has cancelled the subscriber, or will see them attach again.
      if (node.settings.dialect.purgesAfterCancel && (await subscriber.report('purgeEchoed'))) {
        const outcome = succeeded({ parts: [] });
        if (!subscriber.hasReturned) answer(request, outcome);
        return outcome;
      }
      const { subscription } = subscriber.record.entry ?? {};
      if (!message.hlrNumber?.length) message.hlrNumber = subscription?.hlrNumber;
      // The node has forgotten the subscriber, whatever the HLR will say.
      await subscriber.report('purgeRequested');

      const outcome = await purgeAtHlr(request, initiator);
      await subscriber.report('purgeEnded');
      // On either answer, OsmoSGSN would silently delete a subscriber who has come back.
      if (!subscriber.hasReturned) answer(request, outcome);
      return outcome;
    });
  },

  refuse(request, failure, { subscribers }) {
    subscribers.at(request.node).notify(request.imsi, 'dropped');
    answer(request, failure);
  },
};

export function purgeAtHlr(
  request: ServiceRequest,
  initiator: Initiator,
): Promise<Outcome<MapResult>> {
  const { timers } = request.terms;
  // An MSC's update may be waiting, and needs time of its own.
  const limit = request.node.settings.role === 'msc' ? timers.mscLocationUpdate / 2 : Infinity;
  return initiator.ask(request, Math.min(timers.purge, limit));
}
