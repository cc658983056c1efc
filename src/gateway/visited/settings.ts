import type {
  HlrAddressing,
  PeerSettings,
  ServiceCentreSettings,
  SignallingPoint,
} from '../dialogues/settings.js';
import type { CommonRouteSettings, RouteProfile } from '../service/settings.js';

/** An HLR that speaks MAP. */
export interface MapRouteSettings extends CommonRouteSettings, HlrAddressing {
  readonly protocol: 'MAP';
  readonly trustedTitles: readonly string[];
  readonly segmentationProhibited: boolean;
  /** Whether every short message from a phone opens with an empty Begin. */
  readonly smsHandshake: boolean;
  readonly maxVectors?: number;
  readonly afterReset: 'next-contact' | 'at-once';
  /** Location updates a second, when they are made at once; and restorations a second. */
  readonly resetRate: number;
  readonly unenforceable: 'allow' | 'deny';
}

/** What all routes to MAP HLRs share. Its timers and tables serve an IMSI that has no route. */
export interface VisitedSettings extends RouteProfile {
  readonly ss7: SignallingPoint;
  readonly eir?: PeerSettings;
  readonly sms: ServiceCentreSettings;
}
