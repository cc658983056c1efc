/** updateLocation, updateGprsLocation, restoreData and purgeMS (TS 29.002 §19.1, §19.3.1). */
import { isInternational } from '../../foundation/country-codes.js';
import { CAUSES, isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import { CN_DOMAINS } from '../../mapping/vocabulary.js';
import type { ServingNode } from '../../register/hlr-record.js';
import { DONE, type Failed, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { type HomeIndication, type HomeProcedure, roleOfSender } from './context.js';
import { insertSubscription } from './insert.js';
import { settledAt, unsettledNodes } from './local-nodes.js';
import { amended, isSameNode, movedTo, servingAs } from './locations.js';
import type { PendingUpdate } from './pending-updates.js';
import { differences, lastSeen, withChanges } from './reconcile.js';
import { NOT_SERVING, notAllowed, servingSender } from './screening.js';
import { servicesFor } from './services.js';
import { whenPresent } from './waiting.js';

const UNKNOWN: Failed = failed('unknown', undefined, [`cause.${CAUSES.imsiUnknownInHlr}`]);
const OVERTAKEN = failed('cancelled', 'a later location or a cancellation has overtaken it');

const PURGED = { isPurged: true, unconfirmed: [] } as const;

const onlyExtension = (msisdn = ''): Failed =>
  failed('extension', `the MSISDN "${msisdn}" is no international number`);

export const updateLocation: HomeProcedure = async (indication) => {
  const { context, sender, facts, table, imsi = '' } = indication;
  const { updates, screening, hlrNumber, reconciler, clock } = context;
  if (!facts.nodeNumber) return failed('incomplete');
  if (facts.isMme) return failed('eps');
  if (!screening.mayRoam(imsi, sender.title)) return notAllowed('notAllowed');
  const update: PendingUpdate = {
    role: table.role,
    partner: sender.partner ?? '',
    number: screening.digitsOf(facts.nodeNumber),
    startedAt: clock.now(),
  };
  if (!updates.begin(imsi, update)) return failed('congestion', 'too many updates of this IMSI');
  context.owed.heard(update.partner, update.number);
  let outcome;
  try {
    outcome = await register(indication, update);
  } finally {
    updates.end(imsi, update);
    if (outcome?.kind !== 'success' && update.displaces) reconciler.updateFailed(imsi, update);
    else if (update.isAwaited) reconciler.start(imsi);
  }
  return outcome.kind === 'failed' ? outcome : succeeded({ gateway: { hlrNumber } });
};

/** Registers the subscriber in OsmoHLR, inserts their data at the node, and then commits the location. */
async function register(indication: HomeIndication, update: PendingUpdate): Promise<Outcome> {
  const { context, sender, facts, imsi = '' } = indication;
  const { role, partner, number } = update;
  const since = context.clock.date();
  // Comparing first keeps OsmoHLR from creating an unknown subscriber on demand. It also detects a return to
  // the home network, before this update overwrites the node name that shows it.
  const compared = await context.reconciler.compare(imsi);
  if (compared.kind === 'failed') return compared;
  const { subscriber, local } = compared.value;
  const { source } = context.routeOf(imsi);
  if (subscriber === 'deleted' || !source) return UNKNOWN;
  indication.msisdn = subscriber.msisdn;
  // A barred subscriber's update still goes to OsmoHLR, whose denial supplies the cause.
  if (subscriber.allows[CN_DOMAINS[role]]) {
    if (!isInternational(subscriber.msisdn)) return onlyExtension(subscriber.msisdn);
    await local.reconcileBeforeUpdate(subscriber, role);
  }
  await Promise.all(
    unsettledNodes(context, role, imsi).map((node) => settledAt(context, node, imsi)),
  );

  update.displaces = lastSeen(subscriber, role) ?? 'nobody';
  // An update overwrites the previous node in OsmoHLR, so it is not sent if it is bound to fail, or while an
  // update at one of our nodes is still unrecorded.
  const accepted = await source.registerAbroad(update, imsi, () => {
    if (!indication.dialogue.isOpen) return failed('abort');
    if (!context.register.isAvailable) return failed('registerFailure');
    const isOvertaken = update.isSuperseded ?? unsettledNodes(context, role, imsi).length > 0;
    return isOvertaken ? OVERTAKEN : undefined;
  });
  if (accepted.kind === 'failed') return explained(accepted, indication);
  update.isAtSource = true;
  if (update.isSuperseded) return OVERTAKEN;
  // The MSISDN is taken from the comparison above, so that the record matches what every node was told.
  const [{ msisdn }, { pdpInfos }] = [subscriber, accepted.value];
  if (!isInternational(msisdn)) return onlyExtension(msisdn);
  if (role === 'sgsn' && pdpInfos.length === 0)
    return failed('hlrError', 'no APN', [`cause.${CAUSES.gprsServicesNotAllowed}`]);
  const services = servicesFor(role, context.screening.servicesOf(imsi), !subscriber.allows.cs);
  const inserted = await insertSubscription(indication, { role, msisdn, services }, [...pdpInfos]);
  if (inserted.kind === 'failed') return inserted;

  return commitLocation(indication, update, {
    role,
    partner,
    number,
    mscNumber: facts.mscNumber && context.screening.digitsOf(facts.mscNumber),
    title: sender.title,
    pointCode: sender.pointCode,
    lmsi: facts.lmsi,
    since,
    apns: pdpInfos.flatMap(({ apn }) => (apn ? [apn] : [])),
    msisdn,
    services,
    unconfirmed: [],
  });
}

/**
 * OsmoHLR gives cause 11 for a barred card, for a data-only card and, from 1.9 on, for an unknown IMSI.
 * Its control port tells them apart.
 */
async function explained(failure: Failed, indication: HomeIndication): Promise<Failed> {
  const { context, table, imsi = '' } = indication;
  if (!isDenial(failure.gsup?.cause ?? 0)) return failure;
  const answer = await context.reconciler.lookUp(imsi);
  if (answer.kind === 'failed') return answer;
  if (answer.value === 'deleted') return UNKNOWN;
  const { cs, ps } = answer.value.allows;
  if (table.role !== 'msc' || cs || !ps) return failure;
  return failed('packetOnly', undefined, ['packetOnly', ...UNKNOWN.keys]);
}

/** The node may have taken long over the insert, so OsmoHLR is asked again before the commit. */
async function commitLocation(
  { context, dialogue, imsi = '' }: HomeIndication,
  update: PendingUpdate,
  arrived: ServingNode,
): Promise<Outcome> {
  const { records, updates, reconciler, clock } = context;
  const observed = await reconciler.observe(imsi);
  if (observed.kind === 'failed') return observed;
  const { subscriber, local } = observed.value;
  const { role } = arrived;
  // A local update that has not superseded this one came before it, even if the clock was set back since.
  const node = { ...arrived, since: Math.max(arrived.since, local.updates[role] ?? 0) };
  let outcome = DONE;
  const record = await records.update(imsi, (current) => {
    const moved = whenPresent(movedTo(current, node, clock.date()), role, true);
    const changes = reconciler
      .changesTo(imsi, moved, subscriber)
      .filter((one) => one.node === node);
    // A node that has ended the dialogue would never receive the result.
    if (!dialogue.isOpen) outcome = failed('abort');
    else if (changes.some(({ kind }) => kind === 'cancel')) outcome = OVERTAKEN;
    // A superseded update fails, unless the later update came from the same node. An error would make that
    // node drop the subscriber whom it has just registered.
    else if (update.isSuperseded && !isSameNode(node, servingAs(role, current)))
      outcome = OVERTAKEN;
    if (outcome.kind === 'failed' || update.isSuperseded) return current;
    const position = updates.of(imsi).indexOf(update);
    updates.supersede(imsi, (other, index) => index < position && other.role === role);
    return withChanges(moved, changes, clock.date());
  });
  reconciler.settleLocal({ record, subscriber, local });
  return outcome;
}

/** A restoration does not change the location, so OsmoHLR is only queried, and is sent no update. */
export const restoreData: HomeProcedure = async (indication) => {
  const { context, sender, facts, imsi = '' } = indication;
  const { records, reconciler, hlrNumber } = context;
  if (!servingSender('msc', await records.read(imsi), sender)) return NOT_SERVING;
  const compared = await reconciler.compare(imsi);
  if (compared.kind === 'failed') return compared;
  if (compared.value.subscriber === 'deleted') return UNKNOWN;
  const vlr = servingSender('msc', compared.value.record, sender);
  if (!vlr) return OVERTAKEN;
  const inserted = await insertSubscription(indication, vlr);
  if (inserted.kind === 'failed') {
    if (inserted.reason === 'barringNotSupported') await reconciler.withdraw(imsi, vlr, inserted);
    return inserted;
  }

  const record = await records.updateIfRoom(imsi, (current) =>
    amended(current, vlr, (node) => {
      const unconfirmed = [...new Set([...node.unconfirmed, ...differences(vlr, node)])];
      return { lmsi: facts.lmsi, isPurged: undefined, unconfirmed };
    }),
  );
  if (!isSameNode(vlr, servingAs('msc', record))) return OVERTAKEN;
  const notReachable = record.flags.includes('mnrf') || undefined;
  return succeeded({ gateway: { hlrNumber, notReachable } });
};

export const purgeMs: HomeProcedure = async (indication) => {
  const { context, sender, facts, imsi = '' } = indication;
  const { records, screening, reconciler } = context;
  const role = roleOfSender(indication);
  const named = facts.nodeNumber && screening.digitsOf(facts.nodeNumber);
  const node = servingSender(role, await records.read(imsi), sender);
  if (!node || node.number !== named) return NOT_SERVING;
  indication.msisdn = node.msisdn;
  await records.updateIfRoom(imsi, (record) => amended(record, node, () => PURGED));
  const cnDomain = CN_DOMAINS[role];
  // OsmoHLR only sets a flag for its operator to see, so its answer is not awaited.
  context.routeOf(imsi).source?.tell(role, { type: requestType('PurgeMS'), imsi, cnDomain });
  reconciler.start(imsi);
  return succeeded({ gsup: { cnDomain } });
};
