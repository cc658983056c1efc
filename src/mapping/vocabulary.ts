/** What a table can name besides GSUP and MAP fields. */
import {
  CliRestrictionOption,
  ODB_GeneralData,
  ODB_HPLMN_Data,
} from '../ss7/generated/MAP-Services.js';
import { AccessRestrictionData, NetworkAccessMode } from '../ss7/generated/MAP-SubscriberData.js';
import { SubscriberStatus } from '../ss7/generated/MAP-SubscriberData.js';
import {
  asInMap,
  boolean,
  digits,
  type Fact,
  flag,
  integer,
  listOf,
  octets,
  oneOf,
  recordOf,
  type ValueOf,
} from './facts.js';
import { HOME_RULES, type HomeFlow } from './home-vocabulary.js';

export const ROLES = ['sgsn', 'msc'] as const;
export type Role = (typeof ROLES)[number];
export const CN_DOMAINS = { sgsn: 'ps', msc: 'cs' } as const;

/** `node:` the configuration of the node that is served, with numbers as MAP encodes them. */
export const NODE_SHAPE = recordOf({
  role: oneOf(...ROLES),
  number: octets,
  mscNumber: octets,
  gtpAddress: octets,
  imeiFallback: oneOf('accept', 'refuse'),
});
export type NodeFacts = Readonly<
  Omit<ValueOf<typeof NODE_SHAPE>, 'gtpAddress'> & { gtpAddress?: Buffer }
>;

/** `hlr:` the configuration of the subscriber's HLR. */
export const HLR_SHAPE = recordOf({ segmentationProhibited: flag });
export type HlrFacts = Readonly<Record<keyof ValueOf<typeof HLR_SHAPE>, boolean>>;

/** One programme of call barring, or a group of them, for one group of teleservices. */
const barringFeature = recordOf({ ssCode: octets, teleservice: octets, isActive: boolean });
export type CallBarringFeature = Readonly<ValueOf<typeof barringFeature>>;

/** The converter makes text of an option that has no name. */
const restriction: Fact<string> = CliRestrictionOption.shape;

/** One call forwarding or CLIR, or a group of such services, for one basic service or for all. */
const serviceFeature = recordOf({
  ssCode: octets,
  teleservice: octets,
  bearerService: octets,
  isActive: boolean,
  number: octets,
  noReplyTime: integer,
  showsNumber: boolean,
  restriction,
});
export type CallServiceFeature = Readonly<
  Partial<ValueOf<typeof serviceFeature>> & { ssCode: Buffer; isActive: boolean }
>;

/** `gateway:` what GSUP cannot carry, and a flow acts on itself. */
export const GATEWAY_SHAPE = recordOf({
  /** The global title that the request goes to. */
  calledNumber: octets,
  subscriberStatus: asInMap(SubscriberStatus),
  barring: asInMap(ODB_GeneralData),
  plmnSpecificBarring: asInMap(ODB_HPLMN_Data),
  networkAccessMode: asInMap(NetworkAccessMode),
  accessRestriction: asInMap(AccessRestrictionData),
  roamingRestricted: flag,
  teleservices: listOf(octets),
  callBarring: listOf(barringFeature),
  callServices: listOf<CallServiceFeature>(serviceFeature),
  camel: flag,
  withdrawAllContexts: flag,
  withdrawCharging: flag,
  withdrawCamel: flag,
  withdrawnServices: listOf(octets),
  withdrawnTeleservices: listOf(octets),
  withdrawnBearerServices: listOf(octets),
  /** The HLR has short messages waiting. */
  notReachable: flag,
  restartedHlr: octets,
  restartedImsiPrefixes: listOf(digits),
  /** The called subscriber's number, as a request for a roaming number gives it. */
  calledMsisdn: octets,
  roamingNumber: octets,
  wantsLocation: flag,
  wantsState: flag,
  /** `age` is the minutes since the last location update. */
  location: recordOf({ age: integer, number: octets, mscNumber: octets }),
  subscriberState: oneOf('attached', 'detached', 'notRegistered', 'notKnown'),
});
export type GatewayFacts = Partial<ValueOf<typeof GATEWAY_SHAPE>>;

interface FlowRules {
  readonly openedBy: 'node' | 'network' | 'gateway';
  /** The rows fill the dialogue's MAP-OpenInfo, and operations pass as they are. */
  readonly isSession?: true;
  /** The gateway invokes the operation within a dialogue that the peer has opened. */
  readonly isNested?: true;
  /** The operation is about an HLR as a whole, so no IMSI chooses a route for it. */
  readonly namesNoSubscriber?: true;
  /** The GSUP fields that the flow cannot do without, and the only others that it can deliver. */
  readonly needs?: readonly string[];
  readonly takes?: readonly string[];
}

const SUBSCRIPTION = [
  'msisdn',
  'hlrNumber',
  'chargingCharacteristics',
  'pdpInfoComplete',
  'pdpInfos',
];

const RULES = {
  request: { openedBy: 'node' },
  authentication: { openedBy: 'node', needs: ['authTuples'] },
  'location-update': { openedBy: 'node', takes: SUBSCRIPTION },
  purge: { openedBy: 'node' },
  session: { openedBy: 'node', isSession: true },
  restoration: { openedBy: 'gateway', takes: SUBSCRIPTION },
  cancel: { openedBy: 'network', needs: ['imsi'], takes: ['cancelType'] },
  insert: { openedBy: 'network', needs: ['imsi'], takes: SUBSCRIPTION },
  delete: { openedBy: 'network', needs: ['imsi'], takes: ['pdpContextIds'] },
  reset: { openedBy: 'network', namesNoSubscriber: true, takes: [] },
  delivery: { openedBy: 'network', needs: ['imsi'] },
  'roaming-number': { openedBy: 'network', needs: ['imsi'], takes: [] },
  'subscriber-info': { openedBy: 'network', needs: ['imsi'], takes: [] },
  'network-session': { openedBy: 'network', isSession: true, needs: ['imsi'], takes: [] },
} as const;

type VisitedFlow = keyof typeof RULES;
export type Flow = VisitedFlow | HomeFlow;
export const FLOWS: Readonly<Record<Flow, FlowRules>> = { ...RULES, ...HOME_RULES };

export type FlowOpenedBy<Side> = {
  [Name in VisitedFlow]: (typeof RULES)[Name]['openedBy'] extends Side ? Name : never;
}[VisitedFlow];
