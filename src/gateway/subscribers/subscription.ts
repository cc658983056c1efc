/** Applies inserts and deletes of subscriber data to a subscription (TS 29.002 §8.8.1.3, §8.8.2.3). */
import type { PdpInfo } from '../../gsup/elements.js';
import type { Translated } from '../../mapping/translation.js';
import type { CallServiceFeature, GatewayFacts } from '../../mapping/vocabulary.js';
import type {
  Barring,
  BasicServiceGroup,
  CallService,
  Subscription,
} from '../../register/records.js';
import { barringAfterDelete, barringAfterInsert, barsAnything, NO_BARRING } from './barring.js';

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

type Name = CallService['name'];

/** §17.7.5: each service's own code, then those of the groups that it is in. */
export const CALL_SERVICE_CODES: Record<Name, readonly number[]> = {
  cfb: [0x29, 0x28, 0x20],
  cfnry: [0x2a, 0x28, 0x20],
  cfnrc: [0x2b, 0x28, 0x20],
  clir: [0x12, 0x10],
};
const ALL_SS = 0x00;

/**
 * The basic service groups (§17.7.9, §17.7.10). `whole` lists the codes that cover the whole group, and `has`
 * matches the codes within it. Short messages have no group here, since they are never forwarded.
 */
const GROUPS: Record<
  BasicServiceGroup,
  { isBearer: boolean; whole: number[]; has(code: number): boolean }
> = {
  speech: { isBearer: false, whole: [0x00, 0x80, 0x10, 0x11], has: (code) => code >> 4 === 1 },
  facsimile: { isBearer: false, whole: [0x00, 0x80, 0x70, 0x60], has: (code) => code >> 4 === 6 },
  asyncData: {
    isBearer: true,
    whole: [0x00, 0x60, 0x50],
    has: (code) => [2, 6, 8].includes(code >> 3),
  },
  syncData: {
    isBearer: true,
    whole: [0x00, 0x68, 0x58],
    has: (code) => [3, 7, 9].includes(code >> 3),
  },
};
const ALL_GROUPS = Object.keys(GROUPS) as BasicServiceGroup[];

/** §8.8.1.4: a feature that names no basic service is for every group. */
function groupsOf({ teleservice, bearerService }: CallServiceFeature): BasicServiceGroup[] {
  const [code] = teleservice ?? bearerService ?? [];
  if (code === undefined) return ALL_GROUPS;
  return ALL_GROUPS.filter((name) => {
    const group = GROUPS[name];
    return group.isBearer === !teleservice && (group.whole.includes(code) || group.has(code));
  });
}

function namesOf([code = 0]: Buffer): Name[] {
  const names = Object.keys(CALL_SERVICE_CODES) as Name[];
  return names.filter((name) => CALL_SERVICE_CODES[name].includes(code));
}

function without(
  services: readonly CallService[],
  names: readonly Name[],
  groups: readonly BasicServiceGroup[],
): CallService[] {
  return services.flatMap((service) => {
    if (!names.includes(service.name)) return service;
    const left = service.groups.filter((group) => !groups.includes(group));
    return left.length > 0 ? { ...service, groups: left } : [];
  });
}

/** §17.7.1, Ext-NoRepCondTime: a time outside the range of 5 to 30 s is clamped to that range. */
const clamped = (seconds: number | undefined): number | undefined =>
  seconds === undefined ? undefined : Math.min(30, Math.max(5, seconds));

function serviceOf(
  name: Name,
  groups: BasicServiceGroup[],
  feature: CallServiceFeature,
): CallService {
  const { number, showsNumber, restriction } = feature;
  if (name === 'clir') return { name, groups, restriction };
  const noReplyTime = name === 'cfnry' ? clamped(feature.noReplyTime) : undefined;
  return { name, groups, number, showsNumber, noReplyTime };
}

/** Returns undefined if no service is left. A feature overwrites only the groups that it names. */
function callServicesAfterInsert(
  old: readonly CallService[] | undefined,
  { callServices: features }: GatewayFacts,
): readonly CallService[] | undefined {
  if (!features) return old;
  let services = old ?? [];
  for (const feature of features) {
    const groups = groupsOf(feature);
    for (const name of groups.length > 0 ? namesOf(feature.ssCode) : []) {
      // An active forwarding that comes without a forwarded-to number leaves the stored one unchanged.
      if (feature.isActive && name !== 'clir' && !feature.number) continue;
      services = without(services, [name], groups);
      if (feature.isActive) services = [...services, serviceOf(name, groups, feature)];
    }
  }
  return services.length > 0 ? services : undefined;
}

function callServicesAfterDelete(
  old: readonly CallService[] | undefined,
  facts: GatewayFacts,
): readonly CallService[] | undefined {
  if (!old) return undefined;
  const allNames = old.map(({ name }) => name);
  const codes = facts.withdrawnServices ?? [];
  const names = codes.flatMap((code) => (code[0] === ALL_SS ? allNames : namesOf(code)));
  const groups = ALL_GROUPS.filter((name) => {
    const { isBearer, whole } = GROUPS[name];
    const withdrawn = isBearer ? facts.withdrawnBearerServices : facts.withdrawnTeleservices;
    return withdrawn?.some(([code = -1]) => whole.includes(code));
  });
  const services = without(without(old, names, ALL_GROUPS), allNames, groups);
  return services.length > 0 ? services : undefined;
}
