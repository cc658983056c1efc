/** The HLR's duties towards our own nodes. OsmoHLR never cancels a node, so the gateway does. */
import { encodeAddressString } from '../../foundation/digits.js';
import { MAX_NODE_NAME, type SubscriberInfo } from '../../gsup/ctrl.js';
import { CN_DOMAINS, type Role, ROLES } from '../../mapping/vocabulary.js';
import type { HlrRecord } from '../../register/hlr-record.js';
import type { CancelType } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import { type Candidate, locate } from '../subscribers/candidates.js';
import { catchUp } from '../subscribers/tell-node.js';
import { servingAs } from './locations.js';
import { lastSeen, type LocalUpdates } from './reconcile.js';
import type { HlrResources } from './resources.js';

/** Each of our nodes with its entry. The node that registered the subscriber most recently comes first. */
export type LocalNodes = readonly Candidate[];

/** Rejects while the register is unavailable. */
export async function localNodesOf(context: HlrResources, imsi: string): Promise<LocalNodes> {
  const { candidates, isReadable } = await locate(context.subscribersAt, context.nodes.all, imsi);
  if (!isReadable) throw new Error('the register cannot be read');
  return candidates;
}

/** Our nodes that have the subscriber in this role. */
export const holdersAs = (role: Role, local: LocalNodes): Candidate[] =>
  local.filter(({ node, entry }) => node.settings.role === role && entry?.subscription);

export const localUpdatesIn = (local: LocalNodes): LocalUpdates => ({
  msc: holdersAs('msc', local)[0]?.since,
  sgsn: holdersAs('sgsn', local)[0]?.since,
});

/**
 * Returns the name that OsmoHLR stores for the node. It is undefined if the node has not connected since the
 * gateway started, and has no configured IPA name.
 */
const nameAtSource = ({ ipaName, settings }: Node): string | undefined =>
  (ipaName ?? settings.match.ipaName)?.slice(0, MAX_NODE_NAME);

function namedBy(subscriber: SubscriberInfo, role: Role, local: LocalNodes): Candidate | undefined {
  const name = subscriber.nodeNames[CN_DOMAINS[role]];
  return local.find(({ node }) => node.settings.role === role && nameAtSource(node) === name);
}

/**
 * Cancels the subscriber at each of our nodes that they have left. `local` must have been read before OsmoHLR
 * was asked. Resolves once the cancellations are in the register, and rejects if any step fails.
 */
export async function reconcileLocal(
  context: HlrResources,
  record: HlrRecord,
  subscriber: SubscriberInfo,
  local: LocalNodes,
): Promise<void> {
  const { imsi, allows } = subscriber;
  for (const role of ROLES) {
    const holders = holdersAs(role, local);
    const [latest] = holders;
    if (!latest) continue;
    const place = lastSeen(subscriber, role);
    const abroad = place !== 'home' && servingAs(role, record);
    const isDisplaced = place === 'abroad' && !abroad;
    const isBarred = isDisplaced && !allows[CN_DOMAINS[role]];
    // An entry that was restored from a backup may be stale: OsmoHLR may have seen a later update abroad.
    const isOutdated = isDisplaced && latest.since <= (await context.records.stored.restoredAt());
    const current = (place === 'home' && namedBy(subscriber, role, local)) || latest;
    const left = holders.filter((one) =>
      abroad ? one.since <= abroad.since : isBarred || isOutdated || one !== current,
    );
    const type = isBarred ? 'withdrawn' : 'update';
    await Promise.all(left.map((one) => cancelAt(context, one, imsi, type)));
    if (isDisplaced && !isBarred && !isOutdated) await registerAgain(context, latest.node, imsi);
  }
}

/**
 * Makes the register agree with the node name that OsmoHLR has stored, before an update from abroad
 * overwrites that name. Afterwards, nothing else would show which of our nodes has the subscriber.
 */
export async function reconcileBeforeUpdate(
  context: HlrResources,
  subscriber: SubscriberInfo,
  role: Role,
  local: LocalNodes,
): Promise<void> {
  if (lastSeen(subscriber, role) !== 'home') return;
  const named = namedBy(subscriber, role, local);
  // An MSC's entry remains even after a detach, so a missing entry means that the register missed the update.
  if (named && role === 'msc' && !named.entry) return adopt(context, named.node, subscriber);
  const disagrees = (one: Candidate): boolean => {
    const mayBeNamed = named ? one === named : nameAtSource(one.node) === undefined;
    return one.entry?.subscription ? !mayBeNamed : mayBeNamed && !one.entry?.owed;
  };
  const doubtful = local.filter((one) => one.node.settings.role === role && disagrees(one));
  await Promise.all(doubtful.map((one) => cancelAt(context, one, subscriber.imsi, 'update')));
}

/** Creates the missing entry from OsmoHLR's data. */
function adopt(context: HlrResources, node: Node, { imsi, msisdn }: SubscriberInfo): Promise<void> {
  return context.subscribersAt(node).withLock(imsi, async (subscriber) => {
    if (subscriber.requireEntry() || subscriber.unnotedUpdates > 0) return;
    await subscriber.report('updateRequested');
    await subscriber.note('accepted', {
      confirmedAt: context.clock.date(),
      protocol: 'GSUP',
      hlr: context.routeOf(imsi).profile.name,
      subscription: {
        msisdn: msisdn === undefined ? undefined : encodeAddressString(msisdn),
        pdpInfos: [],
      },
    });
  });
}

/** Our nodes of this role that have an update in progress, or an entry that is not in the register yet. */
export function unsettledNodes(
  { nodes, subscribersAt }: Context,
  role: Role,
  imsi: string,
): Node[] {
  return nodes.all.filter((node) => {
    const subscriber = node.settings.role === role && subscribersAt(node).find(imsi);
    if (!subscriber) return false;
    const { state, unnotedUpdates, unrecordedAt } = subscriber;
    return state === 'updating' || unnotedUpdates > 0 || unrecordedAt !== undefined;
  });
}

/** Resolves once every procedure that is now queued for the subscriber at this node has ended. */
export const settledAt = ({ subscribersAt }: Context, node: Node, imsi: string): Promise<void> =>
  subscribersAt(node).withLock(imsi, () => Promise.resolve());

/**
 * Records a pending cancellation, and sends it in the background. Does nothing if the node's registration has
 * changed since `seen` was read.
 */
async function cancelAt(
  context: Context,
  seen: Candidate,
  imsi: string,
  owed: CancelType,
): Promise<void> {
  const subscribers = context.subscribersAt(seen.node);
  const isDecided = await subscribers.withLock(imsi, async (subscriber) => {
    // An update is waiting for the lock, and its outcome decides whether to cancel, so try again after it.
    if (subscriber.unnotedUpdates > 0) return false;
    const entry = subscriber.requireEntry();
    if ((entry?.subscription ? entry.confirmedAt : 0) !== seen.since) return true;
    await subscriber.report('cancelRequested', { owed, isCancelledByHlr: true });
    context.work.track(subscribers.withLock(imsi, catchUp));
    return true;
  });
  if (!isDecided) await cancelAt(context, seen, imsi, owed);
}

/**
 * Registers the subscriber in OsmoHLR at our node again. After a failed update from abroad, OsmoHLR would
 * otherwise send its changes abroad, and not to the serving node.
 */
async function registerAgain(context: HlrResources, node: Node, imsi: string): Promise<void> {
  const { records, updates } = context;
  const { role } = node.settings;
  const isUpdating = (): boolean => updates.of(imsi).some((one) => one.role === role);
  // Skipping is safe: the end of an update from abroad, or the node's next connection, starts a new
  // comparison.
  if (isUpdating() || servingAs(role, await records.read(imsi)) || isUpdating()) return;
  const outcome = node.connection && (await context.routeOf(imsi).source?.registerAt(node, imsi));
  if (!outcome) return;
  if (outcome.kind === 'failed') throw new Error(`OsmoHLR has not stored ${node.name} again`);
  const { msisdn } = outcome.value;
  await context.subscribersAt(node).withLock(imsi, async (subscriber) => {
    const old = subscriber.entry?.subscription;
    if (!old || !msisdn || old.msisdn?.equals(msisdn)) return;
    await subscriber.note('changed', { subscription: { ...old, msisdn } });
    await catchUp(subscriber);
  });
}
