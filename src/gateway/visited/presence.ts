/**
 * An MSC can drop a subscriber without telling the HLR: OsmoMSC 1.9 does so at each detach, and every OsmoMSC
 * when it restarts.
 */
import { insertRequest } from '../subscribers/subscription.js';
import { isUnknownImsi } from '../subscribers/tell-node.js';
import type { ServiceIndication } from './indication.js';
import { isLost } from './restore-data.js';

/** `away` means that the node is not connected, and `silent` that it did not answer in time. */
export type Presence = 'attached' | 'detached' | 'away' | 'silent';

/**
 * Checks whether the node still has a subscriber who is registered, or whose entry may have been lost. An MSC
 * is probed with an empty insert. An SGSN is not probed: it sends a purge for each subscriber that it drops,
 * and it would treat the insert as an authorisation.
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
