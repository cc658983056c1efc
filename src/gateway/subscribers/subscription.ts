/** A subscription: how it changes, and how it is cut into GSUP messages. */
import { INTERNATIONAL_E164 } from '../../foundation/digits.js';
import { type GsupMessage, MAX_MESSAGE_LENGTH } from '../../gsup/codec.js';
import { type GsupFields, MAX_PDP_INFOS, type PdpInfo } from '../../gsup/elements.js';
import { requestType } from '../../gsup/message-types.js';
import type { Translated } from '../../mapping/translation.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Barring, Subscription } from '../../register/records.js';
import { barringAfterDelete, barringAfterInsert, barsAnything } from './barring.js';
import { isPacketBarred, NO_BARRING } from './barring.js';

/** TS 29.002: maxNumOfPDP-Contexts */
const MAX_CONTEXTS = 50;

export const NO_SUBSCRIPTION: Subscription = { pdpInfos: [] };

/** TS 29.002 §8.8.1.3: what an insert does not mention stays, and a context is replaced whole. */
export function withInsert(
  old: Subscription,
  { gsup, gateway, leftOut }: Omit<Translated, 'map'>,
  isComplete = gsup.pdpInfoComplete === true,
): Subscription {
  const added = gsup.pdpInfos ?? [];
  const mentioned: readonly PdpInfo[] = leftOut.length > 0 ? [...added, ...leftOut] : added;
  const isReplaced = ({ pdpContextId }: PdpInfo): boolean =>
    isComplete || mentioned.some((info) => info.pdpContextId === pdpContextId);
  const isLastOfItsId = (info: PdpInfo): boolean =>
    added.findLast(({ pdpContextId }) => pdpContextId === info.pdpContextId) === info;
  return {
    msisdn: gsup.msisdn ?? old.msisdn,
    hlrNumber: gsup.hlrNumber ?? old.hlrNumber,
    chargingCharacteristics: gsup.chargingCharacteristics ?? old.chargingCharacteristics,
    pdpInfos: old.pdpInfos.filter((info) => !isReplaced(info)).concat(added.filter(isLastOfItsId)),
    barring: ifAny(barringAfterInsert(old.barring ?? NO_BARRING, gateway)),
  };
}

/** What the register notes of a GSUP server's insert, or of its result for an update. */
export function withRelayedInsert(old: Subscription, message: GsupMessage): Subscription {
  const { msisdn, hlrNumber, pdpInfos, pdpInfoComplete } = message;
  if (!msisdn && !hlrNumber && !pdpInfos && !pdpInfoComplete) return old;
  // OsmoHLR has a length where the type of number belongs.
  const isBare = msisdn && (msisdn[0] ?? 0) < 0x80;
  const address = isBare ? Buffer.from(msisdn) : msisdn;
  if (isBare && address) address[0] = INTERNATIONAL_E164;
  const gsup = {
    msisdn: address && address.length > 1 ? address : undefined,
    hlrNumber,
    pdpInfos,
    pdpInfoComplete,
  };
  const next = withInsert(old, { gsup, gateway: {}, leftOut: [] });
  const { length } = next.pdpInfos;
  return length > MAX_CONTEXTS ? { ...next, pdpInfos: next.pdpInfos.slice(0, MAX_CONTEXTS) } : next;
}

export function withDelete(old: Subscription, { gsup, gateway }: Translated): Subscription {
  const isDeleted = ({ pdpContextId = 0 }: PdpInfo): boolean =>
    gateway.withdrawAllContexts ?? gsup.pdpContextIds?.includes(pdpContextId) ?? false;
  return {
    ...old,
    chargingCharacteristics: gateway.withdrawCharging ? undefined : old.chargingCharacteristics,
    pdpInfos: old.pdpInfos.filter((info) => !isDeleted(info)),
    barring: ifAny(barringAfterDelete(old.barring ?? NO_BARRING, gateway)),
  };
}

const ifAny = (barring: Barring): Barring | undefined =>
  barsAnything(barring) ? barring : undefined;

/** GSUP can end an active PDP context only by cancelling its subscriber. */
export function endsContexts(
  old: Subscription | undefined,
  next: Subscription,
  role: Role,
): boolean {
  return role === 'sgsn' && isPacketBarred(next.barring) && !isPacketBarred(old?.barring);
}

/** Ample for all of a message but its contexts, and for all of a context but its APN and QoS. */
const MESSAGE_OVERHEAD = 64;
const CONTEXT_OVERHEAD = 20;

/** At least one batch, each of which fits a GSUP message. */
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

/** The whole subscription, as the fields of as many messages as it needs. Barred contexts stay here. */
export function partsOf(subscription: Subscription, role: Role): GsupFields[] {
  const { msisdn, hlrNumber, chargingCharacteristics } = subscription;
  if (role === 'msc') return [{ msisdn, hlrNumber }];
  const granted = isPacketBarred(subscription.barring) ? [] : subscription.pdpInfos;
  return batchesOf(granted).map((pdpInfos, index, { length }) => ({
    msisdn: index === length - 1 ? msisdn : undefined,
    hlrNumber: index === length - 1 ? hlrNumber : undefined,
    // OsmoSGSN erases this at every message that lacks it, and its list at every one with the flag.
    chargingCharacteristics,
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
