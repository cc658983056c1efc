/** An MSC drops a phone without a word: OsmoMSC 1.9 at each detach, and any OsmoMSC when it restarts. */
import { insertRequest } from '../subscribers/subscription.js';
import { isUnknownImsi } from '../subscribers/tell-node.js';
import type { ServiceIndication } from './indication.js';
import { isLost } from './restore-data.js';

/** `away` and `silent` say why the node could not be asked. */
export type Presence = 'attached' | 'detached' | 'away' | 'silent';

/**
 * Whether the node still has a subscriber who is registered, or whose entry may be lost. An MSC is
 * asked with an insert that has no data. An SGSN purges whom it drops, and would take that insert for
 * an authorisation.
 */
export async function presenceAtNode(
  indication: ServiceIndication,
  mayBeLost = false,
): Promise<Presence> {
  const { node, imsi, context } = indication;
  if (node.settings.role !== 'msc') return node.connection ? 'attached' : 'away';
  const { kind, message } = await node.ask(context.profile.timers.node, insertRequest(imsi));
  if (kind === 'away' || kind === 'silent') return kind;
  if (isUnknownImsi(message)) return 'detached';
  // A purge or a cancellation may have come during the wait.
  const subscribers = context.subscribersAt(node);
  const entry = await subscribers.read(imsi);
  if (mayBeLost && isLost(indication, entry)) return 'attached';
  return entry?.subscription && !subscribers.find(imsi)?.isOvertaken ? 'attached' : 'detached';
}
