/** What a table can name besides GSUP and MAP fields. */
import { recordOf, type Shape } from '../foundation/shape.js';
import { HOME_RULES, type HomeFlow } from './home-vocabulary.js';
import { AccessRestrictionData, NetworkAccessMode } from '../ss7/generated/MAP-SubscriberData.js';
import {
  CliRestrictionOption,
  ODB_GeneralData,
  ODB_HPLMN_Data,
} from '../ss7/generated/MAP-Services.js';
import { SubscriberStatus } from '../ss7/generated/MAP-SubscriberData.js';

export const ROLES = ['sgsn', 'msc'] as const;
export type Role = (typeof ROLES)[number];

const flag: Shape = { kind: 'flag' };
const octets: Shape = { kind: 'octets' };
const codes: Shape = { kind: 'list', item: octets };

/** `node:` the configuration of the node that is served, with numbers as MAP encodes them. */
export interface NodeFacts {
  readonly role: Role;
  readonly number: Buffer;
  readonly mscNumber: Buffer;
  readonly gtpAddress?: Buffer;
  readonly imeiFallback: 'accept' | 'refuse';
}

export const NODE_SHAPE = recordOf({
  role: { kind: 'enumerated', names: ROLES },
  number: octets,
  mscNumber: octets,
  gtpAddress: octets,
  imeiFallback: { kind: 'enumerated', names: ['accept', 'refuse'] },
} satisfies Record<keyof NodeFacts, Shape>);

/** `hlr:` the configuration of the subscriber's HLR. */
export interface HlrFacts {
  readonly segmentationProhibited: boolean;
}

export const HLR_SHAPE = recordOf({ segmentationProhibited: flag });

/** One programme of call barring, or a group of them, for one group of teleservices. */
export interface CallBarringFeature {
  readonly ssCode: Buffer;
  readonly teleservice: Buffer;
  readonly isActive: boolean;
}

/** One call forwarding or CLIR, or a group of such services, for one basic service or for all. */
export interface CallServiceFeature {
  readonly ssCode: Buffer;
  readonly teleservice?: Buffer;
  readonly bearerService?: Buffer;
  readonly isActive: boolean;
  readonly number?: Buffer;
  readonly noReplyTime?: number;
  readonly showsNumber?: boolean;
  readonly restriction?: string;
}

const SUBSCRIBER_STATES = ['attached', 'detached', 'notRegistered', 'notKnown'] as const;

/** `gateway:` what GSUP cannot carry, and a flow acts on itself. */
export interface GatewayFacts {
  /** The global title that the request goes to. */
  calledNumber?: Buffer;
  subscriberStatus?: SubscriberStatus;
  barring?: ODB_GeneralData;
  plmnSpecificBarring?: ODB_HPLMN_Data;
  networkAccessMode?: NetworkAccessMode;
  accessRestriction?: AccessRestrictionData;
  roamingRestricted?: true;
  teleservices?: Buffer[];
  callBarring?: CallBarringFeature[];
  callServices?: CallServiceFeature[];
  camel?: true;
  withdrawAllContexts?: true;
  withdrawCharging?: true;
  withdrawCamel?: true;
  withdrawnServices?: Buffer[];
  withdrawnTeleservices?: Buffer[];
  withdrawnBearerServices?: Buffer[];
  /** The HLR has short messages waiting. */
  notReachable?: true;
  restartedHlr?: Buffer;
  restartedImsiPrefixes?: string[];
  /** The called subscriber's number, as a request for a roaming number gives it. */
  calledMsisdn?: Buffer;
  roamingNumber?: Buffer;
  wantsLocation?: true;
  wantsState?: true;
  /** `age` is the minutes since the last location update. */
  location?: { age: number; number: Buffer; mscNumber: Buffer };
  subscriberState?: (typeof SUBSCRIBER_STATES)[number];
}

export const GATEWAY_SHAPE = recordOf({
  calledNumber: octets,
  subscriberStatus: SubscriberStatus.shape,
  barring: ODB_GeneralData.shape,
  plmnSpecificBarring: ODB_HPLMN_Data.shape,
  networkAccessMode: NetworkAccessMode.shape,
  accessRestriction: AccessRestrictionData.shape,
  roamingRestricted: flag,
  teleservices: codes,
  callBarring: {
    kind: 'list',
    item: recordOf({ ssCode: octets, teleservice: octets, isActive: { kind: 'boolean' } }),
  },
  callServices: {
    kind: 'list',
    item: recordOf({
      ssCode: octets,
      teleservice: octets,
      bearerService: octets,
      isActive: { kind: 'boolean' },
      number: octets,
      noReplyTime: { kind: 'integer' },
      showsNumber: { kind: 'boolean' },
      restriction: CliRestrictionOption.shape,
    } satisfies Record<keyof CallServiceFeature, Shape>),
  },
  camel: flag,
  withdrawAllContexts: flag,
  withdrawCharging: flag,
  withdrawCamel: flag,
  withdrawnServices: codes,
  withdrawnTeleservices: codes,
  withdrawnBearerServices: codes,
  notReachable: flag,
  restartedHlr: octets,
  restartedImsiPrefixes: { kind: 'list', item: { kind: 'digits' } },
  calledMsisdn: octets,
  roamingNumber: octets,
  wantsLocation: flag,
  wantsState: flag,
  location: recordOf({ age: { kind: 'integer' }, number: octets, mscNumber: octets }),
  subscriberState: { kind: 'enumerated', names: SUBSCRIBER_STATES },
} satisfies Record<keyof GatewayFacts, Shape>);

export interface FlowRules {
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
