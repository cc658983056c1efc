/** The flow `purge`. A purge holds the subscriber's lock to its end, so no location update can overtake it. */
import type { MapResult } from '../dialogues/initiator.js';
import { DONE, type Outcome } from '../dialogues/outcome.js';
import { answer, type Answered } from '../service/request.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow, VisitedRequest } from './context.js';

export const purgeMs: NodeFlow = {
  timer: ({ timers }) => timers.purge,
  isDetach: true,

  run(request) {
    const { node, imsi, message, subscribers } = request;
    return subscribers.purge(imsi, async (subscriber) => {
      let outcome: Answered = DONE;
      if (node.settings.dialect.purgesAfterCancel && subscriber.takes('purgeEchoed')) {
        // This purge only echoes a cancellation, so it is not forwarded. Either the HLR cancelled the
        // subscriber itself, or it will see them attach again.
        await subscriber.report('purgeEchoed');
      } else {
        const { subscription } = subscriber.entry ?? {};
        if (!message.hlrNumber?.length) message.hlrNumber = subscription?.hlrNumber;
        // The node has already deleted the subscriber, whatever the HLR answers.
        await subscriber.report('purgeRequested');
        outcome = await purgeAtHlr(request);
        await subscriber.report('purgeEnded');
      }
      // OsmoSGSN would silently delete a subscriber who has reattached, on either a result or an error.
      return subscriber.hasReturned ? outcome : answer(request, outcome);
    });
  },

  refuse(request, failure) {
    request.subscribers.notify(request.imsi, 'dropped');
    answer(request, failure);
  },
};

export function purgeAtHlr(request: VisitedRequest): Promise<Outcome<MapResult>> {
  const { timers, node } = request;
  // An MSC's update may be queued behind the purge, so the purge may use only half of that update's timeout.
  const limit = node.settings.role === 'msc' ? timers.mscLocationUpdate / 2 : Infinity;
  return askPeer(request, Math.min(timers.purge, limit));
}
