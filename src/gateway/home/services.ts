/**
 * Says a profile's barring, forwarding and CLIR in the terms of MAP: in a node's subscription (TS 29.002
 * §8.8.1.3), and in the answers to a phone.
 */
import { encodeAddressString } from '../../foundation/digits.js';
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { DataField, Services } from '../../register/hlr-record.js';
import * as errors from '../../ss7/generated/MAP-Errors.js';
import type { Ext_SS_InfoList } from '../../ss7/generated/MAP-Services.js';
import {
  insertSubscriberData,
  type InsertSubscriberDataArg,
} from '../../ss7/generated/MAP-SubscriberData.js';
import {
  interrogateSS,
  type InterrogateSS_Res,
  type SS_ForBS_Code,
} from '../../ss7/generated/MAP-Supplementary.js';
import type { Invocation, Response } from '../../ss7/map/dialogue.js';

type Insert = InsertSubscriberDataArg;
type Provisioned = Ext_SS_InfoList[number];
type Forwarding = NonNullable<InterrogateSS_Res['forwardingFeatureList']>[number];
type Feature = Omit<Forwarding, 'basicService'>;
type IsSent = (name: keyof Services) => boolean;

/** The categories of operator-determined barring. */
const ODB = {
  outgoing: 'allOG-CallsBarred',
  incoming: 'allIC-CallsBarred',
  packet: 'allPacketOrientedServicesBarred',
} as const;
const CALL_BARRING = { baoc: 0x92, boic: 0x93, boicExHC: 0x94, baic: 0x9a } as const;
export const FORWARDING = {
  unconditional: 0x21,
  busy: 0x29,
  noReply: 0x2a,
  notReachable: 0x2b,
} as const;
const CLIR = 0x12;
const SS_CODES: Partial<Record<DataField, number>> = { ...CALL_BARRING, ...FORWARDING, clir: CLIR };

const namesIn = <Name extends string>(table: Record<Name, unknown>): Name[] =>
  Object.keys(table) as Name[];

/** The barring that only the node can apply. The HLR itself bars incoming calls. */
const APPLIED_BY: Record<Role, readonly (keyof Services)[]> = {
  msc: ['outgoing', 'baoc', 'boic', 'boicExHC'],
  sgsn: ['packet'],
};

/** TS 23.011 §2.1.4: provisioned and active, and for a forwarding also registered. */
const ACTIVE = Buffer.of(0b101);
const REGISTERED = { 'ss-Status': Buffer.of(0b111) };
const ALL_SPEECH = Buffer.of(0x10);

/** TS 29.002 §17.7.4: the forwarded-to party may see the subscriber's number, and the reason for forwarding. */
export const FORWARDING_OPTIONS = {
  notReachable: 0x40,
  busy: 0x44,
  noReply: 0x48,
  unconditional: 0x4c,
};

/** Returns the services that concern a node of this role. */
export function servicesFor(role: Role, services: Services, isPacketOnly: boolean): Services {
  const { packet, outgoing } = services;
  if (role === 'msc') return packet ? { ...services, packet: undefined } : services;
  return { packet, outgoing, packetOnly: isPacketOnly || undefined };
}

function forwardingFeature(condition: keyof typeof FORWARDING, services: Services): Feature {
  return {
    ...REGISTERED,
    forwardedToNumber: encodeAddressString(services[condition] ?? ''),
    forwardingOptions: Buffer.of(FORWARDING_OPTIONS[condition]),
    noReplyConditionTime: condition === 'noReply' ? services.noReplyTime : undefined,
  };
}

/**
 * Adds services to what a table has made of an insert: all of them, or those among `fields`. No table can
 * therefore leave a barring out.
 */
export function withServices(
  insert: Insert,
  services: Services,
  fields?: readonly DataField[],
): Insert {
  const isSent: IsSent = (name) => fields?.includes(name) ?? services[name] !== undefined;
  const result = { ...insert };
  if (isSent('packetOnly'))
    result.networkAccessMode = services.packetOnly ? 'onlyPacket' : 'packetAndCircuit';
  if (namesIn(ODB).some(isSent)) {
    const categories = namesIn(ODB).flatMap((name) => (services[name] ? ODB[name] : []));
    result.subscriberStatus =
      categories.length > 0 ? 'operatorDeterminedBarring' : 'serviceGranted';
    result['odb-Data'] = categories.length > 0 ? { 'odb-GeneralData': categories } : undefined;
  }
  const isAdded: IsSent = (name) => isSent(name) && services[name] !== undefined;
  const added = [...provisionedIn(services, isAdded)];
  if (added.length === 0) return result;
  const codes = added.map(codeOf);
  const kept = (insert.provisionedSS ?? []).filter((one) => !codes.includes(codeOf(one)));
  return { ...result, provisionedSS: [...kept, ...added] };
}

const codeOf = (one: Provisioned): number | undefined =>
  (one.forwardingInfo ?? one.callBarringInfo ?? one['ss-Data'])?.['ss-Code']?.[0];

function* provisionedIn(services: Services, isSent: IsSent): Iterable<Provisioned> {
  for (const name of namesIn(CALL_BARRING).filter(isSent)) {
    const callBarringFeatureList = [{ 'ss-Status': ACTIVE }];
    yield { callBarringInfo: { 'ss-Code': Buffer.of(CALL_BARRING[name]), callBarringFeatureList } };
  }
  for (const name of namesIn(FORWARDING).filter(isSent)) {
    // A VLR gets no number for the forwarding that the HLR applies to every call.
    const feature = name === 'unconditional' ? REGISTERED : forwardingFeature(name, services);
    const forwardingFeatureList = [{ basicService: { 'ext-Teleservice': ALL_SPEECH }, ...feature }];
    yield { forwardingInfo: { 'ss-Code': Buffer.of(FORWARDING[name]), forwardingFeatureList } };
  }
  if (!services.clir || !isSent('clir')) return;
  const option = { 'ss-SubscriptionOption': { cliRestrictionOption: services.clir } };
  yield { 'ss-Data': { 'ss-Code': Buffer.of(CLIR), 'ss-Status': ACTIVE, ...option } };
}

/** Returns the SS code if the change of this field is a withdrawal, which only a delete can make (§8.8.1). */
export function withdrawnCodeOf(field: DataField, services: Services): Buffer | undefined {
  const code = field === 'msisdn' || services[field] ? undefined : SS_CODES[field];
  return code === undefined ? undefined : Buffer.of(code);
}

/** Returns a barring that the node must apply, and that its results of an insert list as not supported. */
export function unsupportedBarringIn(
  results: readonly Buffer[],
  role: Role,
  services: Services,
): string | undefined {
  const needed = APPLIED_BY[role].filter((name) => services[name]);
  if (needed.length === 0) return undefined;
  const selection = { 'ss-List': true, 'odb-GeneralData': true } as const;
  const lists = results.map((one) =>
    tryDecode(() => insertSubscriberData.result.decode(one, selection)),
  );
  const categories: Partial<Record<string, string>> = ODB;
  return needed.find((name) =>
    lists.some((list) => {
      // A result that cannot be read may have named the barring.
      if (list instanceof DecodeError) return true;
      const code = SS_CODES[name];
      // 0x90 stands for all barring, and 0x91 for that of outgoing calls.
      if (code) return list['ss-List']?.some(([one = 0]) => [code, 0x90, 0x91].includes(one));
      return list['odb-GeneralData']?.some((one) => one === categories[name]);
    }),
  );
}

const CLIP = 0x11;
/** A code for a group of services cannot be interrogated. */
const GROUP_CODES = [0x00, 0x10, 0x20, 0x28, 0x90, 0x91, 0x99];
const NOT_PROVISIONED = Buffer.of(0);
const ALL_SHORT_MESSAGES = Buffer.of(0x20);

/** Answers an operation on supplementary services (TS 29.002 §11.1 to §11.6). */
export function answerFromProfile(
  { operation, parameter }: Invocation,
  services: Services,
): Response {
  if (operation.code !== interrogateSS.code) {
    // Only the operator can change a profile. registerPassword lacks the first of these errors.
    const { illegalSS_Operation: illegal, ss_SubscriptionViolation: violation } = errors;
    const hasIllegal = operation.errors?.some(({ code }) => code === illegal.code);
    return { kind: 'error', code: (hasIllegal ? illegal : violation).code };
  }
  const asked = tryDecode(() => interrogateSS.argument.decode(parameter ?? Buffer.alloc(0)));
  if (asked instanceof DecodeError)
    return { kind: 'reject', problem: { invokeProblem: 'mistypedParameter' } };
  if (GROUP_CODES.includes(asked['ss-Code'][0] ?? 0))
    return { kind: 'error', code: errors.illegalSS_Operation.code };
  return { kind: 'result', parameter: interrogateSS.result.encode(stateOf(asked, services)) };
}

function stateOf(
  { 'ss-Code': [code], basicService }: SS_ForBS_Code,
  services: Services,
): InterrogateSS_Res {
  if (code === CLIP) return { 'ss-Status': ACTIVE };
  if (code === CLIR) {
    const { clir: cliRestrictionOption } = services;
    const status = cliRestrictionOption ? ACTIVE : NOT_PROVISIONED;
    return { genericServiceInfo: { 'ss-Status': status, cliRestrictionOption } };
  }
  // The high half of a teleservice's code is its group, and 0 means all of them.
  const asked = basicService ? basicService.teleservice?.[0] : 0;
  const isAsked = ([group = 0]: Buffer): boolean => asked === 0 || (asked ?? 0) >> 4 === group >> 4;
  const activeIn = <Name extends keyof Services>(codes: Record<Name, number>): Name | undefined =>
    namesIn(codes).find((name) => services[name] && codes[name] === code);
  const groups = [ALL_SPEECH, ALL_SHORT_MESSAGES].filter(isAsked);
  if (groups.length > 0 && activeIn(CALL_BARRING))
    return { basicServiceGroupList: groups.map((teleservice) => ({ teleservice })) };
  const condition = activeIn(FORWARDING);
  if (!condition || !isAsked(ALL_SPEECH)) return { 'ss-Status': NOT_PROVISIONED };
  const feature = forwardingFeature(condition, services);
  return { forwardingFeatureList: [{ basicService: { teleservice: ALL_SPEECH }, ...feature }] };
}
