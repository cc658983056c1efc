/** The flows `insert` and `delete`. The HLR is answered only once the node has answered. */
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { Subscription } from '../../register/records.js';
import { DONE, failed, outcomeAtNode, type Performed, succeeded } from '../dialogues/outcome.js';
import { barsMore, isPacketBarred } from '../subscribers/barring.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { NO_SUBSCRIPTION, withDelete, withInsert } from '../subscribers/subscription.js';
import { cancel, change, deleteRequests, insertRequests } from '../subscribers/tell-node.js';
import type { NetworkProcedure, ServiceIndication } from './context.js';
import { Collector } from './registration.js';
import { logLeftOut, notAppliedIn, reportUnenforced, restrictionIn } from './restrictions.js';

/** The most stand-alone changes that join one update. Any further ones wait for its end. */
const MAX_STAND_ALONE = 32;

export const insertSubscriberData: NetworkProcedure = async (indication) => {
  const { node, imsi, translated, incoming, context } = indication;
  const outcome = await applyChange(indication, (subscriber, old) => {
    logLeftOut(indication, translated);
    const subscription = withInsert(old, translated);
    const rat = subscriber.entry?.rat;
    const restriction = restrictionIn(indication, translated.gateway, subscription, rat);
    if (!restriction) {
      reportUnenforced(indication, subscription, old);
      return tell(subscriber, subscription, translated.gsup.msisdn);
    }
    // At its next attach, the phone is denied with the cause for this restriction.
    const fields = { node: node.name, imsi, restriction };
    context.log.info(fields, 'subscriber cancelled for a new restriction');
    return cancel(subscriber);
  });
  // TS 29.002 §C.3.1: nothing marks the last insert, so the HLR is left to close the dialogue.
  incoming.responder.staysOpen = outcome.kind === 'success';
  if (outcome.kind === 'failed') return outcome;
  const request = notAppliedIn(indication.value, node.settings.pbxApplies);
  return succeeded({ ...outcome.value, request });
};

/**
 * While the register is unavailable, a new barring cannot be stored. The subscriber is cancelled instead, and
 * the HLR sends the barring again in their next update.
 */
export const enforceRestriction: NetworkProcedure = async (indication) => {
  if (!takesServiceAway(indication)) throw new Error('the register cannot be read');
  return outcomeAtNode(await indication.subscribers.cancel(indication.imsi, cancel));
};

function takesServiceAway(indication: ServiceIndication): boolean {
  const { node, translated } = indication;
  const subscription = withDelete(withInsert(NO_SUBSCRIPTION, translated), translated);
  const { barring } = subscription;
  const isBarred = node.settings.role === 'sgsn' ? isPacketBarred(barring) : barsMore(barring);
  return isBarred || restrictionIn(indication, translated.gateway, subscription) !== undefined;
}

export const deleteSubscriberData: NetworkProcedure = (indication) =>
  applyChange(indication, async (subscriber, old) => {
    const { node, imsi, translated } = indication;
    const { deletion } = node.settings.dialect;
    const subscription = withDelete(old, translated);
    if (deletion === 'none') {
      await subscriber.report('amended', { subscription });
      return undefined;
    }
    const { gsup, gateway } = translated;
    const ids =
      gsup.pdpContextIds ??
      (gateway.withdrawAllContexts && old.pdpInfos.flatMap((info) => info.pdpContextId ?? []));
    // Contexts can be deleted by id only if the node holds the same list of contexts as the register.
    const isInStep = !subscriber.entry?.owed && !isPacketBarred(old.barring);
    return deletion === 'insert' || !ids?.length || gateway.withdrawCharging || !isInStep
      ? tell(subscriber, subscription, translated.gsup.msisdn)
      : change(subscriber, subscription, deleteRequests(imsi, ids));
  });

type Apply = (subscriber: Subscriber, old: Subscription) => Promise<GsupOutcome | undefined>;

/**
 * An HLR may end an update only once its stand-alone change has been answered. A change therefore joins an
 * update that is open, and does not wait for the lock that the update holds.
 */
function applyChange(indication: ServiceIndication, apply: Apply): Promise<Performed> {
  const { imsi, translated, table, subscribers } = indication;
  const { dialogue, queue } = subscribers.find(imsi) ?? {};
  const collector = dialogue?.isOpen ? dialogue.user : undefined;
  const applyAlone = (): Promise<Performed> => ifRegistered(indication, apply);
  if (!(collector instanceof Collector) || collector.standAlone.length >= MAX_STAND_ALONE)
    return applyAlone();
  collector.standAlone.push({ isInsert: table.source.flow === 'insert', translated, applyAlone });
  // An older change may be waiting for the lock. It must not have the last word, so this one follows it again.
  if (queue && queue.length > 1) indication.context.work.track(applyAlone());
  return Promise.resolve(DONE);
}

/**
 * Runs `apply` under the subscriber's lock, but only if they are registered at this node. A node treats any
 * insert as an authorisation, so it must get none for other subscribers.
 */
function ifRegistered(indication: ServiceIndication, apply: Apply): Promise<Performed> {
  return indication.subscribers.withLock(indication.imsi, async (subscriber) => {
    try {
      const entry = subscriber.requireEntry();
      if (!entry?.subscription) return failed('unregistered');
      const outcome = await apply(subscriber, entry.subscription);
      return outcome ? outcomeAtNode(outcome) : DONE;
    } catch (error) {
      // The register cannot store the change, for example because its disk is full.
      if (!takesServiceAway(indication)) throw error;
      return outcomeAtNode(await cancel(subscriber));
    }
  });
}

/**
 * Sends the changed subscription to the node. The list of PDP contexts is always sent in full. The MSISDN and
 * the HLR number are sent only if the node may lack them. `msisdn` is the one that the HLR has just sent.
 */
function tell(subscriber: Subscriber, next: Subscription, msisdn?: Buffer): Promise<GsupOutcome> {
  const told = subscriber.state === 'changing' ? next : { ...next, msisdn, hlrNumber: undefined };
  return change(subscriber, next, insertRequests(subscriber, told));
}
