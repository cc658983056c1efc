/** The operator's own cancellation. The HLR hears of it by a purge (TS 29.002 §8.1.6). */
import type { GsupMessage } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import type { Node } from '../nodes/node.js';
import { CN_DOMAINS } from '../nodes/settings.js';
import { GsupHlr } from '../relay/route.js';
import { isUnknownImsi } from '../subscribers/subscriber.js';
import { purgeAtHlr } from './purge-ms.js';
import { askServer, RelayedRequest } from '../relay/notes.js';
import type { Report } from '../dialogues/report.js';
import { ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';

export interface Cancellation {
  readonly node: string;
  /** Otherwise the cancellation stays owed, and is sent again. */
  readonly hasNodeObeyed: boolean;
  /** None if the tables have no purge for this node. */
  readonly purge?: Report;
}

type Used = Uses<'clock' | 'initiator' | 'relays' | 'reporter' | 'routes' | 'subscribers'>;

/** Undefined if neither register nor node had the subscriber. The next attach must follow the purge. */
export function cancelByOperator(
  node: Node,
  imsi: string,
  services: Used,
): Promise<Cancellation | undefined> {
  return services.subscribers.at(node).cancel(imsi, async (subscriber) => {
    const { subscription } = subscriber.record.entry ?? {};
    const message = { type: requestType('PurgeMS'), imsi, hlrNumber: subscription?.hlrNumber };
    // An attach waits for this turn, unless it is relayed.
    const early =
      subscription && services.routes.gsupHlrFor(imsi) && purge(node, message, services);
    const answer = await subscriber.cancel('withdrawn');
    if (!subscription && isUnknownImsi(answer.message)) return undefined;
    const hasNodeObeyed = answer.kind === 'result' || isUnknownImsi(answer.message);
    return {
      node: node.name,
      hasNodeObeyed,
      purge: await (early ?? purge(node, message, services)),
    };
  });
}

async function purge(
  node: Node,
  message: GsupMessage,
  services: Used,
): Promise<Report | undefined> {
  const { clock, initiator, reporter, routes } = services;
  const route = routes.routeFor(message.imsi);
  const terms = routes.termsOf(route);
  const { role } = node.settings;
  const table = terms.tables.forGsup(role, message.type);
  if (!table) return undefined;
  const request =
    route instanceof GsupHlr
      ? new RelayedRequest(
          node,
          { ...message, cnDomain: CN_DOMAINS[role] },
          route,
          table,
          clock.now(),
        )
      : new ServiceRequest(node, message, route, terms, table, clock.now());
  const outcome = await (request instanceof RelayedRequest
    ? askServer(request, services)
    : purgeAtHlr(request, initiator));
  const report = request.reportOn(outcome, clock.now(), 'gateway');
  reporter.concluded(report);
  return report;
}
