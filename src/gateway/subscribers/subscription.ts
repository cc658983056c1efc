/** Applies inserts and deletes to a subscription, and splits a subscription into GSUP messages. */
import { type GsupMessage, MAX_MESSAGE_LENGTH } from '../../gsup/codec.js';
import { type GsupFields, MAX_PDP_INFOS, type PdpInfo } from '../../gsup/elements.js';
import { requestType } from '../../gsup/message-types.js';
import type { Translated } from '../../mapping/translation.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Barring, Subscription } from '../../register/records.js';
import { barringAfterDelete, barringAfterInsert, barsAnything } from './barring.js';
import { isPacketBarred, NO_BARRING } from './barring.js';
import { callServicesAfterDelete, callServicesAfterInsert } from './call-services.js';

export const NO_SUBSCRIPTION: Subscription = { pdpInfos: [] };

/** TS 29.002 §8.8.1.3: a field that the insert omits is kept, and a PDP context is replaced as a whole. */
export function withInsert(
  old: Subscription,
  { gsup, gateway, leftOut }: Omit<Translated, 'map'>,
  isComplete = gsup.pdpInfoComplete === true,
): Subscription {
  const kept = isComplete ? [] : old.pdpInfos;
  return {
    msisdn: gsup.msisdn ?? old.msisdn,
    hlrNumber: gsup.hlrNumber ?? old.hlrNumber,
    chargingCharacteristics: gsup.chargingCharacteristics ?? old.chargingCharacteristics,
    pdpInfos: contextsAfter(kept, gsup.pdpInfos, leftOut),
    barring: ifAny(barringAfterInsert(old.barring ?? NO_BARRING, gateway)),
    callServices: callServicesAfterInsert(old.callServices, gateway),
  };
}

/** A context that GSUP cannot carry (`leftOut`) still removes the stored context with the same id. */
function contextsAfter(
  old: readonly PdpInfo[],
  added: readonly PdpInfo[] = [],
  leftOut: readonly PdpInfo[],
): readonly PdpInfo[] {
  const contexts = old.slice();
  for (const info of leftOut) removeLike(info, contexts);
  for (const info of added) {
    removeLike(info, contexts);
    contexts.push(info);
  }
  return contexts;
}

function removeLike({ pdpContextId }: PdpInfo, contexts: PdpInfo[]): void {
  const index = contexts.findIndex((one) => one.pdpContextId === pdpContextId);
  if (index >= 0) contexts.splice(index, 1);
}

export function withDelete(old: Subscription, { gsup, gateway }: Translated): Subscription {
  const isDeleted = ({ pdpContextId = 0 }: PdpInfo): boolean =>
    gateway.withdrawAllContexts ?? gsup.pdpContextIds?.includes(pdpContextId) ?? false;
  return {
    ...old,
    chargingCharacteristics: gateway.withdrawCharging ? undefined : old.chargingCharacteristics,
    pdpInfos: old.pdpInfos.filter((info) => !isDeleted(info)),
    barring: ifAny(barringAfterDelete(old.barring ?? NO_BARRING, gateway)),
    callServices: callServicesAfterDelete(old.callServices, gateway),
  };
}

const ifAny = (barring: Barring): Barring | undefined =>
  barsAnything(barring) ? barring : undefined;

/**
 * Whether the change newly bars packet services at an SGSN. GSUP can end an active PDP context only by
 * cancelling its subscriber.
 */
export function endsContexts(
  old: Subscription | undefined,
  next: Subscription,
  role: Role,
): boolean {
  return role === 'sgsn' && isPacketBarred(next.barring) && !isPacketBarred(old?.barring);
}

/** Upper bounds in octets: of a message without its contexts, and of a context without APN and QoS. */
const MESSAGE_OVERHEAD = 64;
const CONTEXT_OVERHEAD = 20;

/** Splits the contexts into batches that each fit one GSUP message. There is always at least one batch. */
function batchesOf(pdpInfos: readonly PdpInfo[]): PdpInfo[][] {
  let batch: PdpInfo[] = [];
  let length = MESSAGE_OVERHEAD;
  const batches = [batch];
  for (const info of pdpInfos) {
    const size = CONTEXT_OVERHEAD + (info.apn?.length ?? 0) + (info.qos?.length ?? 0);
    if (batch.length === MAX_PDP_INFOS || length + size > MAX_MESSAGE_LENGTH) {
      batches.push((batch = []));
      length = MESSAGE_OVERHEAD;
    }
    batch.push(info);
    length += size;
  }
  return batches;
}

/** Splits the subscription into the fields of as many messages as it needs. Barred contexts are left out. */
export function partsOf(subscription: Subscription, role: Role): GsupFields[] {
  const { msisdn, hlrNumber, chargingCharacteristics } = subscription;
  if (role === 'msc') return [{ msisdn, hlrNumber }];
  const granted = isPacketBarred(subscription.barring) ? [] : subscription.pdpInfos;
  return batchesOf(granted).map((pdpInfos, index, { length }) => ({
    msisdn: index === length - 1 ? msisdn : undefined,
    hlrNumber: index === length - 1 ? hlrNumber : undefined,
    // OsmoSGSN erases the charging characteristics at every message that lacks them.
    chargingCharacteristics,
    // This flag makes OsmoSGSN erase its list of contexts, so only the first message has it.
    pdpInfoComplete: index === 0 || undefined,
    pdpInfos,
  }));
}

export function insertRequest(imsi: string, fields: GsupFields = {}): GsupMessage {
  return { type: requestType('InsertSubscriberData'), imsi, ...fields };
}

export function insertRequests(
  imsi: string,
  subscription: Subscription,
  role: Role,
): GsupMessage[] {
  return partsOf(subscription, role).map((fields) => insertRequest(imsi, fields));
}

export function deleteRequests(imsi: string, ids: readonly number[]): GsupMessage[] {
  return Array.from({ length: Math.ceil(ids.length / MAX_PDP_INFOS) }, (_, index) => ({
    type: requestType('DeleteSubscriberData'),
    imsi,
    pdpContextIds: ids.slice(index * MAX_PDP_INFOS, (index + 1) * MAX_PDP_INFOS),
  }));
}
