/** The simulated HLR's subscribers, the file that they come from, and how an insert says their services. */
import { z } from 'zod';
import {
  digits,
  e164,
  hexOctets,
  integer,
  keys,
  keyword,
  keywordOf,
  oneOrMany,
  scalar,
} from '../files/scalars.js';
import { YamlFile } from '../files/yaml-file.js';
import { encodeApn } from '../foundation/apn.js';
import { encodeAddressString } from '../foundation/digits.js';
import type { PDP_Context } from '../ss7/generated/MAP-PacketData.js';
import type { Ext_SS_InfoList } from '../ss7/generated/MAP-Services.js';
import type { InsertSubscriberDataArg } from '../ss7/generated/MAP-SubscriberData.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { Milenage } from './milenage.js';

const ODB = { packet: 'allPacketOrientedServicesBarred', outgoing: 'allOG-CallsBarred' } as const;
const SS_CODES = { baoc: 0x92, boic: 0x93, boicExHC: 0x94, baic: 0x9a };

export const BARRINGS = ['none', 'packet', 'outgoing', 'baoc', 'boic', 'boicExHC', 'baic'] as const;
export type Barring = (typeof BARRINGS)[number];

/** TS 23.011 §2.1.4: provisioned, and perhaps active. */
const statusOf = (isActive: boolean): Buffer => Buffer.of(isActive ? 0b101 : 0b100);

/** Sets one barring, and lifts the one before it. */
export function barringData(
  barring: Barring,
  before: Barring,
  domain: 'sgsn' | 'vlr',
): InsertSubscriberDataArg {
  const category = barring === 'packet' || barring === 'outgoing' ? ODB[barring] : undefined;
  const services = Object.entries(SS_CODES)
    .filter(([name]) => domain === 'vlr' && (name === barring || name === before))
    .map(([name, code]) => ({
      callBarringInfo: {
        'ss-Code': Buffer.of(code),
        callBarringFeatureList: [{ 'ss-Status': statusOf(name === barring) }],
      },
    }));
  return {
    subscriberStatus: category ? 'operatorDeterminedBarring' : 'serviceGranted',
    'odb-Data': category && { 'odb-GeneralData': [category] },
    provisionedSS: services.length > 0 ? services : undefined,
  };
}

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

const PDP_TYPES = { ipv4: 'f121', ipv6: 'f157', ipv4v6: 'f121', ppp: 'f001' };
const DUAL_STACK = Buffer.from('f18d', 'hex');

export const DENIALS = ['gprsSubscriptionUnknown', 'roamingNotAllowed', 'systemFailure'] as const;

/** Priority 2; interactive class; 8640 kbit/s each way. */
const DEFAULT_QOS = '02 1b921f 7396fefe74fbffff';

const contextSchema = keys({
  apn: scalar(
    (apn) => /^(\*|[a-z\d-]+(\.[a-z\d-]+)*)$/i.exec(apn.length < 63 ? apn : '')?.[0],
    (apn) => `"${apn}" must be an APN of up to 62 characters, or "*"`,
  ),
  type: keywordOf(PDP_TYPES).default('ipv4'),
  qos: hexOctets(3, 17).prefault(DEFAULT_QOS),
  chargingCharacteristics: hexOctets(2).optional(),
});

const subscriberSchema = keys({
  imsi: digits(6, 15),
  count: integer(1, 10_000_000).default(1),
  msisdn: e164.optional(),
  k: hexOctets(16),
  opc: hexOctets(16).optional(),
  op: hexOctets(16).optional(),
  sqn: integer(0, 2 ** 48 - 1).default(0),
  card: keyword(['usim', 'sim']).default('usim'),
  deny: keyword(DENIALS).optional(),
  barring: keyword(BARRINGS).default('none'),
  forwarding: keys({
    busy: e164.optional(),
    noReply: e164.optional(),
    notReachable: e164.optional(),
    noReplyTime: integer(5, 30).optional(),
  }).default({}),
  clir: keyword(CLIR_OPTIONS).default('none'),
  chargingCharacteristics: hexOctets(2).optional(),
  contexts: z.array(contextSchema).max(50).default([]),
}).refine(({ op, opc }) => !op !== !opc, 'needs either opc or op');

const fileSchema = keys({
  subscribers: z.array(subscriberSchema).min(1),
  blacklistedImeis: oneOrMany(digits(14, 16)).default([]),
});

type Profile = z.infer<typeof subscriberSchema>;

export type Domain = 'sgsn' | 'vlr';

/** One subscriber of a profile. The simulator's commands change its fields. */
export interface Subscriber extends Omit<Profile, 'contexts' | 'forwarding'> {
  readonly milenage: Milenage;
  forwarding: Forwarding;
  contexts: PDP_Context[];
  /** The way to the node that has registered the subscriber, in each domain. */
  readonly locations: Partial<Record<Domain, Path>>;
}

/** `qos` is in GSUP's classic form: 3 octets, or the priority and then TS 24.008 octets 3 onwards. */
function pdpContext(id: number, written: z.infer<typeof contextSchema>): PDP_Context {
  const { apn, type, qos, chargingCharacteristics } = written;
  const part = (start: number, end: number): Buffer | undefined =>
    qos.length > start ? qos.subarray(start, end) : undefined;
  const isExtended = qos.length > 3;
  return {
    'pdp-ContextId': id,
    'pdp-Type': Buffer.from(PDP_TYPES[type], 'hex'),
    'ext-pdp-Type': type === 'ipv4v6' ? DUAL_STACK : undefined,
    apn: encodeApn(apn),
    'qos-Subscribed': isExtended ? qos.subarray(1, 4) : qos,
    'ext-QoS-Subscribed': isExtended
      ? Buffer.concat([qos.subarray(0, 1), qos.subarray(4, 12)])
      : undefined,
    'ext2-QoS-Subscribed': part(12, 15),
    'ext3-QoS-Subscribed': part(15, 17),
    'pdp-ChargingCharacteristics': chargingCharacteristics,
  };
}

export function defaultContext(id: number, apn: string): PDP_Context {
  return pdpContext(id, new YamlFile('command', JSON.stringify({ apn })).parse(contextSchema));
}

export const DEMO_IMSI = '001010000000001';

const DEMO_SUBSCRIBERS = `
subscribers:
  - imsi: ${DEMO_IMSI}
    msisdn: 447700900123
    k: 000102030405060708090a0b0c0d0e0f
    opc: 101112131415161718191a1b1c1d1e1f
    contexts: [{ apn: internet }]
`;

export class Subscribers {
  private readonly source: z.infer<typeof fileSchema>;
  private readonly profiles: { profile: Profile; milenage: Milenage }[];
  /** A profile may stand for millions, so each is made when it is first asked for. */
  private readonly known = new Map<string, Subscriber>();

  /** Without a file: the demo's one subscriber. */
  constructor(file = new YamlFile('demo', DEMO_SUBSCRIBERS)) {
    this.source = file.parse(fileSchema);
    this.profiles = this.source.subscribers.map((profile) => {
      const { k, opc, op = k } = profile;
      return { profile, milenage: new Milenage(k, opc ? { opc } : { op }) };
    });
  }

  get seen(): Iterable<Subscriber> {
    return this.known.values();
  }

  find(imsi: string): Subscriber | undefined {
    return this.known.get(imsi) ?? this.create(imsi);
  }

  isBlacklisted(imei: string): boolean {
    return this.source.blacklistedImeis.some((listed) => imei.startsWith(listed.slice(0, 14)));
  }

  private create(imsi: string): Subscriber | undefined {
    for (const { profile, milenage } of this.profiles) {
      const offset = Number(imsi) - Number(profile.imsi);
      if (imsi.length !== profile.imsi.length || !(offset >= 0 && offset < profile.count)) continue;
      const msisdn = profile.msisdn && String(Number(profile.msisdn) + offset);
      const contexts = profile.contexts.map((context, index) => pdpContext(index + 1, context));
      const subscriber = { ...profile, imsi, msisdn, milenage, contexts, locations: {} };
      this.known.set(imsi, subscriber);
      return subscriber;
    }
    return undefined;
  }
}
