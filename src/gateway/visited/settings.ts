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
  /** Whether every mobile-originated short message dialogue opens with an empty Begin. */
  readonly smsHandshake: boolean;
  readonly maxVectors?: number;
  readonly afterReset: 'next-contact' | 'at-once';
  /**
   * The limit per second on location updates that the gateway sends in bulk and, separately, on restorations.
   */
  readonly resetRate: number;
  readonly unenforceable: 'allow' | 'deny';
}

/** The settings that all routes to MAP HLRs share. Their timers and tables apply to an IMSI without a route. */
export interface VisitedSettings extends Pick<RouteProfile, 'timers' | 'tables'> {
  readonly ss7: SignallingPoint;
  readonly eir?: PeerSettings;
  readonly sms: ServiceCentreSettings;
}
