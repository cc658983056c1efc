/** Tells the HLR that a phone which was absent for a short message is back (TS 29.002 §23.4.2.1). */
import { requestType } from '../../gsup/message-types.js';
import type { Node } from '../nodes/node.js';
import { type NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';
import { singleOperation } from './single-operation.js';

export type AlertServices = Uses<
  'clock' | 'initiator' | 'reporter' | 'routes' | 'subscribers' | 'work'
>;

/** To be called at each contact with the phone. OsmoMSC itself reports only that memory is free. */
export function alertIfWaiting(node: Node, imsi: string, services: AlertServices): void {
  if (node.settings.role !== 'msc') return;
  const { notReachable } = services.subscribers.at(node);
  services.work.track(notReachable.alert(imsi, () => alert(node, imsi, services)));
}

/** Whether the HLR has had its say. After a passing fault, the next contact tries again. */
async function alert(node: Node, imsi: string, services: AlertServices): Promise<boolean> {
  const { routes, initiator, reporter, clock } = services;
  const message = { type: requestType('ReadyForSM'), imsi, alertReason: 'msPresent' } as const;
  const hlr = routes.hlrFor(imsi);
  const terms = routes.termsOf(hlr);
  const table = terms.tables.forGsup(node.settings.role, message.type);
  if (!table) return false;
  const request = new ServiceRequest(node, message, hlr, terms, table, clock.now());
  const outcome = await initiator.ask(request, terms.timers.request);
  reporter.concluded(request.reportOn(outcome, clock.now(), 'gateway'));
  return outcome.kind === 'success' || (!!outcome.mapError && outcome.reason !== 'systemFailure');
}

/** The node's own request shows the HLR that the phone is there, so it needs no second one. */
export const readyForSm: NodeProcedure<AlertServices> = {
  async run(request, services) {
    const outcome = await singleOperation.run(request, services);
    const { notReachable } = services.subscribers.at(request.node);
    const wasTold = Promise.resolve(outcome.kind === 'success');
    services.work.track(notReachable.alert(request.imsi, () => wasTold));
    return outcome;
  },
  refuse: (request, failure, services) => singleOperation.refuse(request, failure, services),
};
