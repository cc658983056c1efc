/** The call forwarding and the CLIR that a simulated subscriber can have, as an insert says them. */
import { encodeAddressString } from '../foundation/digits.js';
import type { Ext_SS_InfoList } from '../ss7/generated/MAP-Services.js';

const FORWARDING_CODES = { busy: 0x29, noReply: 0x2a, notReachable: 0x2b };
export type Condition = keyof typeof FORWARDING_CODES;
export const CONDITIONS = Object.keys(FORWARDING_CODES) as Condition[];

export const CLIR_OPTIONS = [
  'none',
  'permanent',
  'temporaryDefaultRestricted',
  'temporaryDefaultAllowed',
] as const;
export type Clir = (typeof CLIR_OPTIONS)[number];

/** The number for each condition that is active, and the seconds for "no reply". */
export type Forwarding = Partial<Record<Condition, string>> & { noReplyTime?: number };

const CLIR = Buffer.of(0x12);
const ALL_SPEECH = { 'ext-Teleservice': Buffer.of(0x10) };
/** TS 23.011 §2.1.4: the bits for provisioned, registered and active. */
const [P, R, A] = [4, 2, 1];
/** The new destination may see the forwarding subscriber's number. */
const OPTIONS = Buffer.of(0x40);

export function forwardingInfo(
  condition: Condition,
  forwarding: Forwarding,
): Ext_SS_InfoList[number] {
  const number = forwarding[condition];
  const feature = number
    ? {
        'ss-Status': Buffer.of(P | R | A),
        forwardedToNumber: encodeAddressString(number),
        forwardingOptions: OPTIONS,
        noReplyConditionTime: condition === 'noReply' ? forwarding.noReplyTime : undefined,
      }
    : { 'ss-Status': Buffer.of(P) };
  const forwardingFeatureList = [{ basicService: ALL_SPEECH, ...feature }];
  return {
    forwardingInfo: { 'ss-Code': Buffer.of(FORWARDING_CODES[condition]), forwardingFeatureList },
  };
}

export function clirData(clir: Clir): Ext_SS_InfoList[number] {
  if (clir === 'none') return { 'ss-Data': { 'ss-Code': CLIR, 'ss-Status': Buffer.of(0) } };
  const option = { cliRestrictionOption: clir };
  return {
    'ss-Data': { 'ss-Code': CLIR, 'ss-Status': Buffer.of(P | A), 'ss-SubscriptionOption': option },
  };
}

/** For a location update: only the services that the subscriber has. */
export function provisionedServices(forwarding: Forwarding, clir: Clir): Ext_SS_InfoList {
  const active = CONDITIONS.filter((condition) => forwarding[condition]);
  return [
    ...active.map((condition) => forwardingInfo(condition, forwarding)),
    ...(clir === 'none' ? [] : [clirData(clir)]),
  ];
}
