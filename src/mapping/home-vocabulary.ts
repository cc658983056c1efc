/** What the tables of `mappings/home` can name besides GSUP and MAP fields. */
import { bitsOf, boolean, digits, flag, integer, listOf, octets, oneOf } from './facts.js';
import { recordOf, type ValueOf } from './facts.js';

const deliveryOutcome = oneOf('memoryCapacityExceeded', 'absentSubscriber', 'successfulTransfer');
export type DeliveryOutcome = ValueOf<typeof deliveryOutcome>;

const protocol = oneOf('gsm-0408', 'gsm-0806', 'gsm-BSSMAP', 'ets-300102-1');

/** `gateway:` what an HLR knows and OsmoHLR does not. Numbers are AddressStrings. */
export const HOME_SHAPE = recordOf({
  hlrNumber: octets,
  /** The number of the VLR or the SGSN; for a short message, of the MSC or the SGSN. */
  nodeNumber: octets,
  mscNumber: octets,
  /** Where a short message can go besides the MSC. */
  sgsnNumber: octets,
  lmsi: octets,
  /** A cancellation has one of these two. */
  imsiAlone: digits,
  withLmsi: recordOf({ imsi: digits, lmsi: octets }),
  msisdn: octets,
  serviceCentre: octets,
  hasPriority: boolean,
  supportsGprs: flag,
  isSingleAttempt: flag,
  /** `nodeNumber` or `deliveryOutcome` is the SGSN's. */
  isAtSgsn: flag,
  deliveryOutcome,
  deliveryOutcomeAtSgsn: deliveryOutcome,
  /** Why the phone was absent (TS 23.040 table 1a). */
  absenceDiagnostic: integer,
  waitingStatus: bitsOf('sc-AddressNotIncluded', 'mnrf-Set', 'mcef-Set', 'mnrg-Set'),
  notReachable: flag,
  withdrawnServices: listOf(octets),
  isMme: flag,
  gmscAddress: octets,
  /** The kind of call, if the gateway MSC names one. */
  teleservice: octets,
  bearerService: octets,
  isForwardingInterrogation: flag,
  /** These pass from the gateway MSC to the VLR (TS 29.002 §10.2.3). */
  callReference: octets,
  signalInfo: recordOf({ protocol, octets }),
  additionalSignalInfo: octets,
  alertingPattern: octets,
  suppressesAnnouncement: flag,
  /** A call's route has either a roaming number, or the other two. */
  roamingNumber: octets,
  forwardedToNumber: octets,
  forwardingOptions: octets,
});
export type HomeFacts = Partial<ValueOf<typeof HOME_SHAPE>>;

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
