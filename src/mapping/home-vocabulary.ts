/** What the tables of `mappings/home` can name besides GSUP and MAP fields. */
import { recordOf, type Shape } from '../foundation/shape.js';

const flag: Shape = { kind: 'flag' };
const octets: Shape = { kind: 'octets' };
const digits: Shape = { kind: 'digits' };

const DELIVERY_OUTCOMES = [
  'memoryCapacityExceeded',
  'absentSubscriber',
  'successfulTransfer',
] as const;
export type DeliveryOutcome = (typeof DELIVERY_OUTCOMES)[number];

const WAITING_STATUSES = ['sc-AddressNotIncluded', 'mnrf-Set', 'mcef-Set', 'mnrg-Set'] as const;

const PROTOCOLS = ['gsm-0408', 'gsm-0806', 'gsm-BSSMAP', 'ets-300102-1'] as const;

/** `gateway:` what an HLR knows and OsmoHLR does not. Numbers are AddressStrings. */
export interface HomeFacts {
  hlrNumber?: Buffer;
  /** Of the VLR or the SGSN; for a short message, of the MSC or the SGSN. */
  nodeNumber?: Buffer;
  mscNumber?: Buffer;
  /** Where a short message can go besides the MSC. */
  sgsnNumber?: Buffer;
  lmsi?: Buffer;
  /** A cancellation has one of these two. */
  imsiAlone?: string;
  withLmsi?: { imsi: string; lmsi: Buffer };
  msisdn?: Buffer;
  serviceCentre?: Buffer;
  hasPriority?: boolean;
  supportsGprs?: true;
  isSingleAttempt?: true;
  /** `nodeNumber` or `deliveryOutcome` is the SGSN's. */
  isAtSgsn?: true;
  deliveryOutcome?: DeliveryOutcome;
  deliveryOutcomeAtSgsn?: DeliveryOutcome;
  /** Why the phone was absent (TS 23.040 table 1a). */
  absenceDiagnostic?: number;
  waitingStatus?: (typeof WAITING_STATUSES)[number][];
  notReachable?: true;
  withdrawnServices?: Buffer[];
  isMme?: true;
  gmscAddress?: Buffer;
  /** The kind of call, if the gateway MSC names one. */
  teleservice?: Buffer;
  bearerService?: Buffer;
  isForwardingInterrogation?: true;
  /** These pass from the gateway MSC to the VLR (TS 29.002 §10.2.3). */
  callReference?: Buffer;
  signalInfo?: { protocol: (typeof PROTOCOLS)[number]; octets: Buffer };
  additionalSignalInfo?: Buffer;
  alertingPattern?: Buffer;
  suppressesAnnouncement?: true;
  /** A call's route has either a roaming number, or the other two. */
  roamingNumber?: Buffer;
  forwardedToNumber?: Buffer;
  forwardingOptions?: Buffer;
}

export const HOME_SHAPE = recordOf({
  hlrNumber: octets,
  nodeNumber: octets,
  mscNumber: octets,
  sgsnNumber: octets,
  lmsi: octets,
  imsiAlone: digits,
  withLmsi: recordOf({ imsi: digits, lmsi: octets }),
  msisdn: octets,
  serviceCentre: octets,
  hasPriority: { kind: 'boolean' },
  supportsGprs: flag,
  isSingleAttempt: flag,
  isAtSgsn: flag,
  deliveryOutcome: { kind: 'enumerated', names: DELIVERY_OUTCOMES },
  deliveryOutcomeAtSgsn: { kind: 'enumerated', names: DELIVERY_OUTCOMES },
  absenceDiagnostic: { kind: 'integer' },
  waitingStatus: { kind: 'bits', names: WAITING_STATUSES },
  notReachable: flag,
  withdrawnServices: { kind: 'list', item: octets },
  isMme: flag,
  gmscAddress: octets,
  teleservice: octets,
  bearerService: octets,
  isForwardingInterrogation: flag,
  callReference: octets,
  signalInfo: recordOf({ protocol: { kind: 'enumerated', names: PROTOCOLS }, octets }),
  additionalSignalInfo: octets,
  alertingPattern: octets,
  suppressesAnnouncement: flag,
  roamingNumber: octets,
  forwardedToNumber: octets,
  forwardingOptions: octets,
} satisfies Record<keyof HomeFacts, Shape>);

/** The `network` is a partner's node, a service centre or a gateway MSC. */
export const HOME_RULES = {
  'home-authentication': { openedBy: 'network', needs: ['imsi'] },
  'home-update': { openedBy: 'network', needs: ['imsi'], takes: [] },
  'home-restoration': { openedBy: 'network', needs: ['imsi'], takes: [] },
  'home-purge': { openedBy: 'network', needs: ['imsi', 'cnDomain'], takes: [] },
  'home-failure-report': { openedBy: 'network', needs: ['imsi'] },
  'home-sm-routing': { openedBy: 'network', takes: [] },
  'home-sm-report': { openedBy: 'network', takes: [] },
  'home-sm-ready': { openedBy: 'network', needs: ['imsi'], takes: ['alertReason', 'cnDomain'] },
  'home-call-routing': { openedBy: 'network', takes: [] },
  'home-session': { openedBy: 'network', isSession: true, needs: ['imsi'], takes: [] },
  'home-insert': { openedBy: 'gateway', isNested: true },
  'home-sm-status': { openedBy: 'gateway', isNested: true },
  'home-change': { openedBy: 'gateway' },
  'home-delete': { openedBy: 'gateway' },
  'home-cancel': { openedBy: 'gateway' },
  'home-reset': { openedBy: 'gateway' },
  'home-sm-alert': { openedBy: 'gateway' },
  'home-sm-delivery': { openedBy: 'gateway' },
  'home-roaming-number': { openedBy: 'gateway' },
  'home-centre-submission': { openedBy: 'network', needs: ['smRpUi'], takes: ['imsi'] },
  'home-centre-alert': { openedBy: 'network', takes: [] },
  'home-centre-routing': { openedBy: 'gateway', needs: ['imsi'] },
  'home-centre-report': { openedBy: 'gateway' },
} as const;

export type HomeFlow = keyof typeof HOME_RULES;

export type HomeFlowOpenedBy<Side> = {
  [Name in HomeFlow]: (typeof HOME_RULES)[Name]['openedBy'] extends Side ? Name : never;
}[HomeFlow];

export const isHomeFlow = (flow: string): flow is HomeFlow => Object.hasOwn(HOME_RULES, flow);

/** Whether the flow is one of our service centre's, and not of our HLR's. */
export const isCentreFlow = (flow = ''): boolean => flow.startsWith('home-centre-');
