/** The flows `insert` and `delete`. The HLR is answered only once the node has answered. */
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { Restriction } from '../../mapping/causes.js';
import type { Entry, Rat, Subscription } from '../../register/records.js';
import { DONE, failed, outcomeAtNode, type Performed, succeeded } from '../dialogues/outcome.js';
import { isPacketBarred } from '../subscribers/barring.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { NO_SUBSCRIPTION, withDelete, withInsert } from '../subscribers/subscription.js';
import { cancel, change, deleteRequests, insertRequests } from '../subscribers/tell-node.js';
import type { NetworkProcedure, ServiceIndication } from './context.js';
import { Collector, type StandAloneChange } from './registration.js';
import { logLeftOut, notAppliedIn, reportUnenforced, restrictionIn } from './restrictions.js';

/** The most stand-alone changes that join one update. Any further ones wait for its end. */
const MAX_STAND_ALONE = 32;

export const insertSubscriberData: NetworkProcedure = async (indication) => {
  const { node, imsi, translated, incoming, context } = indication;
  const outcome = await applyChange(indication, 'insert', (subscriber, old, { rat }) => {
    logLeftOut(indication, translated);
    const subscription = withInsert(old, translated);
    const restriction = restrictionOf(indication, subscription, rat);
    if (!restriction) {
      reportUnenforced(indication, old, subscription);
      return tell(indication, subscriber, subscription);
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
  const { node, imsi, context } = indication;
  if (!takesServiceAway(indication)) throw new Error('the register cannot be read');
  return outcomeAtNode(await context.subscribersAt(node).cancel(imsi, cancel));
};

function takesServiceAway(indication: ServiceIndication): boolean {
  const { translated } = indication;
  const { role } = indication.node.settings;
  const subscription = withDelete(withInsert(NO_SUBSCRIPTION, translated), translated);
  const { odb = [], speech = [], sms = [], withheld = [] } = subscription.barring ?? {};
  const isBarred =
    role === 'sgsn'
      ? isPacketBarred(subscription.barring)
      : [odb, speech, sms, withheld].some(({ length }) => length > 0);
  return isBarred || restrictionOf(indication, subscription) !== undefined;
}

function restrictionOf(
  { node, context: { hlr }, translated }: ServiceIndication,
  { barring }: Subscription,
  rat?: Rat,
): Restriction | undefined {
  const access = { node: node.settings, rat, unenforceable: hlr?.settings.unenforceable };
  return restrictionIn(translated.gateway, barring, access);
}

export const deleteSubscriberData: NetworkProcedure = (indication) =>
  applyChange(indication, 'delete', async (subscriber, old, { owed }) => {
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
    const isInStep = !owed && !isPacketBarred(old.barring);
    return deletion === 'insert' || !ids?.length || gateway.withdrawCharging || !isInStep
      ? tell(indication, subscriber, subscription)
      : change(subscriber, subscription, deleteRequests(imsi, ids));
  });

type Apply = (
  subscriber: Subscriber,
  old: Subscription,
  entry: Entry,
) => Promise<GsupOutcome | undefined>;

/**
 * An HLR may end an update only once its stand-alone change has been answered. A change therefore joins an
 * update that is open, and does not wait for the lock that the update holds.
 */
function applyChange(
  indication: ServiceIndication,
  kind: StandAloneChange['kind'],
  apply: Apply,
): Promise<Performed> {
  const { node, imsi, translated, context } = indication;
  const { dialogue } = context.subscribersAt(node).find(imsi) ?? {};
  const collector = dialogue?.isOpen ? dialogue.user : undefined;
  const applyAlone = (): Promise<Performed> => ifRegistered(indication, apply);
  if (!(collector instanceof Collector) || collector.standAlone.length >= MAX_STAND_ALONE)
    return applyAlone();
  collector.standAlone.push({ kind, translated, applyAlone });
  return Promise.resolve(DONE);
}

/**
 * Runs `apply` under the subscriber's lock, but only if they are registered at this node. A node treats any
 * insert as an authorisation, so it must get none for other subscribers.
 */
function ifRegistered(indication: ServiceIndication, apply: Apply): Promise<Performed> {
  const { node, imsi, context } = indication;
  return context.subscribersAt(node).withLock(imsi, async (subscriber) => {
    try {
      const entry = subscriber.requireEntry();
      if (!entry?.subscription) return failed('unregistered');
      const outcome = await apply(subscriber, entry.subscription, entry);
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
 * the HLR number are sent only if the node may lack them.
 */
function tell(
  { node, imsi, translated }: ServiceIndication,
  subscriber: Subscriber,
  subscription: Subscription,
): Promise<GsupOutcome> {
  const told =
    subscriber.state === 'changing'
      ? subscription
      : { ...subscription, msisdn: translated.gsup.msisdn, hlrNumber: undefined };
  return change(subscriber, subscription, insertRequests(imsi, told, node.settings.role));
}
