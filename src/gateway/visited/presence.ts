/** An MSC drops a phone without a word: OsmoMSC 1.9 at each detach, and any OsmoMSC when it restarts. */
import { insertRequest } from '../subscribers/subscription.js';
import { isUnknownImsi } from '../subscribers/tell-node.js';
import type { ServiceIndication } from './indication.js';

/** `away` and `silent` say why the node could not be asked. */
export type Presence = 'attached' | 'detached' | 'away' | 'silent';

/**
 * Whether the node still has a subscriber who is registered. An MSC is asked with an insert that has
 * no data. An SGSN purges whom it drops, and would take that insert for an authorisation.
 */
export async function presenceAtNode({
  node,
  imsi,
  context,
}: ServiceIndication): Promise<Presence> {
  if (node.settings.role !== 'msc') return node.connection ? 'attached' : 'away';
  const { kind, message } = await node.ask(context.profile.timers.node, insertRequest(imsi));
  if (kind === 'away' || kind === 'silent') return kind;
  if (isUnknownImsi(message)) return 'detached';
  // A purge or a cancellation may have come during the wait.
  const subscribers = context.subscribersAt(node);
  const entry = await subscribers.read(imsi);
  return entry?.subscription && !subscribers.find(imsi)?.isOvertaken ? 'attached' : 'detached';
}
