/** The flow `purge`. A purge keeps the subscriber's turn, so no location update can overtake it. */
import { requestType } from '../../gsup/message-types.js';
import type { MapResult } from '../dialogues/initiator.js';
import { type Outcome, succeeded } from '../dialogues/outcome.js';
import type { Report } from '../dialogues/report.js';
import type { Node } from '../nodes/node.js';
import { ServiceRequest } from '../service/request.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow, VisitedContext, VisitedRequest } from './context.js';
import { answer } from './single-operation.js';

export const purgeMs: NodeFlow = {
  timer: ({ timers }) => timers.purge,
  isDetach: true,
  showsPresence: 'never',
  promptsConfirmation: false,

  run(request) {
    const { node, imsi, message, subscribers } = request;
    return subscribers.purge(imsi, async (subscriber) => {
      let outcome: Outcome<Pick<MapResult, 'parts'>> = succeeded({ parts: [] });
      if (node.settings.dialect.purgesAfterCancel && subscriber.takes('purgeEchoed')) {
        // The HLR has no use for this purge: it has cancelled the subscriber, or will see them attach.
        await subscriber.report('purgeEchoed');
      } else {
        const { subscription } = subscriber.entry ?? {};
        if (!message.hlrNumber?.length) message.hlrNumber = subscription?.hlrNumber;
        // The node has forgotten the subscriber, whatever the HLR will say.
        await subscriber.report('purgeRequested');
        outcome = await purgeAtHlr(request);
        await subscriber.report('purgeEnded');
      }
      // On a result or an error, OsmoSGSN would silently delete a subscriber who has come back.
      if (!subscriber.hasReturned) answer(request, outcome);
      return outcome;
    });
  },

  refuse(request, failure) {
    request.subscribers.notify(request.imsi, 'dropped');
    answer(request, failure);
  },
};

/** Tells the HLR of a subscriber whom the gateway itself has removed. None if no table has a purge. */
export async function purgeInNodesName(
  node: Node,
  imsi: string,
  hlrNumber: Buffer | undefined,
  context: VisitedContext,
): Promise<Report | undefined> {
  const message = { type: requestType('PurgeMS'), imsi, hlrNumber };
  const request = ServiceRequest.ofGateway(context, node, message);
  return request?.conclude(await purgeAtHlr(request));
}

function purgeAtHlr(request: VisitedRequest): Promise<Outcome<MapResult>> {
  const { timers, node } = request;
  // An MSC's update may be waiting behind the purge, and needs time of its own.
  const limit = node.settings.role === 'msc' ? timers.mscLocationUpdate / 2 : Infinity;
  return askPeer(request, Math.min(timers.purge, limit));
}
