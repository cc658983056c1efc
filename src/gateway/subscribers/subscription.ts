/** Applies inserts and deletes of subscriber data to a subscription (TS 29.002 §8.8.1.3, §8.8.2.3). */
import type { PdpInfo } from '../../gsup/elements.js';
import type { Translated } from '../../mapping/translation.js';
import type { CallServiceFeature, GatewayFacts } from '../../mapping/vocabulary.js';
import type { CallService, Subscription } from '../../register/records.js';
import { barringAfterDelete, barringAfterInsert, NO_BARRING } from './barring.js';
import { FORWARDINGS, isNamedBy, isWithdrawn } from './ss-codes.js';

export const NO_SUBSCRIPTION: Subscription = { pdpInfos: [] };

/** TS 29.002 §8.8.1.3: a field that the insert omits is kept, and a PDP context is replaced as a whole. */
export function withInsert(
  old: Subscription,
  { gsup, gateway, leftOut }: Omit<Translated, 'map'>,
  isComplete = gsup.pdpInfoComplete === true,
): Subscription {
  const pdpInfos = isComplete ? [] : old.pdpInfos.slice();
  // A context that GSUP cannot carry still removes the stored context with the same id.
  for (const info of leftOut) removeLike(info, pdpInfos);
  for (const info of gsup.pdpInfos ?? []) {
    removeLike(info, pdpInfos);
    pdpInfos.push(info);
  }
  return {
    msisdn: gsup.msisdn ?? old.msisdn,
    hlrNumber: gsup.hlrNumber ?? old.hlrNumber,
    chargingCharacteristics: gsup.chargingCharacteristics ?? old.chargingCharacteristics,
    pdpInfos,
    barring: barringAfterInsert(old.barring ?? NO_BARRING, gateway),
    callServices: servicesAfterInsert(old.callServices, gateway),
  };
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
    barring: barringAfterDelete(old.barring ?? NO_BARRING, gateway),
    callServices: servicesAfterDelete(old.callServices ?? [], gateway),
  };
}

type Services = readonly CallService[];
type Name = CallService['name'];

const CALL_SERVICES = [...FORWARDINGS, 'clir'] as const;

/**
 * The basic service groups (§17.7.9, §17.7.10). `whole` lists the codes that cover the whole group. The codes
 * within it come in `blocks` of eight. Short messages have no group here, since they are never forwarded.
 */
const GROUPS = {
  speech: { isBearer: false, whole: [0x00, 0x80, 0x10, 0x11], blocks: [0x10, 0x18] },
  facsimile: { isBearer: false, whole: [0x00, 0x80, 0x70, 0x60], blocks: [0x60, 0x68] },
  asyncData: { isBearer: true, whole: [0x00, 0x60, 0x50], blocks: [0x10, 0x30, 0x40] },
  syncData: { isBearer: true, whole: [0x00, 0x68, 0x58], blocks: [0x18, 0x38, 0x48] },
};
type Group = keyof typeof GROUPS;
const ALL_GROUPS = Object.keys(GROUPS) as Group[];

/** §8.8.1.4: a feature that names no basic service is for every group. */
function groupsOf({ teleservice, bearerService }: CallServiceFeature): Group[] {
  const [code] = teleservice ?? bearerService ?? [];
  if (code === undefined) return ALL_GROUPS;
  return ALL_GROUPS.filter((name) => {
    const { isBearer, whole, blocks } = GROUPS[name];
    return isBearer === !teleservice && (whole.includes(code) || blocks.includes(code & 0xf8));
  });
}

/** Takes the groups out of the service `name`, or out of every service. */
function without(services: Services, groups: Group[], name?: Name): Services {
  return services.flatMap((service) => {
    if (name && service.name !== name) return service;
    const left = service.groups.filter((group) => !groups.includes(group));
    return left.length > 0 ? { ...service, groups: left } : [];
  });
}

function serviceOf(name: Name, groups: Group[], feature: CallServiceFeature): CallService {
  const { number, showsNumber, restriction } = feature;
  if (name === 'clir') return { name, groups, restriction };
  // §17.7.1, Ext-NoRepCondTime: a time outside the range of 5 to 30 s is clamped to that range.
  const seconds = name === 'cfnry' ? feature.noReplyTime : undefined;
  const noReplyTime = seconds === undefined ? undefined : Math.min(30, Math.max(5, seconds));
  return { name, groups, number, showsNumber, noReplyTime };
}

/** Returns undefined if no service is left. A feature overwrites only the groups that it names. */
function servicesAfterInsert(old: Services | undefined, facts: GatewayFacts): Services | undefined {
  if (!facts.callServices) return old;
  let services = old ?? [];
  for (const feature of facts.callServices) {
    const groups = groupsOf(feature);
    for (const name of CALL_SERVICES) {
      if (groups.length === 0 || !isNamedBy(name, feature.ssCode)) continue;
      // An active forwarding that comes without a forwarded-to number leaves the stored one unchanged.
      if (feature.isActive && name !== 'clir' && !feature.number) continue;
      services = without(services, groups, name);
      if (feature.isActive) services = [...services, serviceOf(name, groups, feature)];
    }
  }
  return services.length > 0 ? services : undefined;
}

function servicesAfterDelete(old: Services, facts: GatewayFacts): Services | undefined {
  const kept = old.filter(({ name }) => !isWithdrawn(name, facts));
  const groups = ALL_GROUPS.filter((name) => {
    const { isBearer, whole } = GROUPS[name];
    const withdrawn = isBearer ? facts.withdrawnBearerServices : facts.withdrawnTeleservices;
    return withdrawn?.some(([code = -1]) => whole.includes(code));
  });
  const services = without(kept, groups);
  return services.length > 0 ? services : undefined;
}
