import type { HlrAddressing, PeerSettings, ServiceCentreSettings } from '../dialogues/settings.js';
import type { CommonRouteSettings, CommonSettings } from '../service/settings.js';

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

/** The settings that all routes to MAP HLRs share. */
export interface VisitedSettings extends CommonSettings {
  readonly eir?: PeerSettings;
  readonly sms: ServiceCentreSettings;
}
