import type { Services } from '../../register/hlr-record.js';
import type { SccpAddressing } from '../dialogues/settings.js';

export interface PartnerSettings {
  readonly name: string;
  /** The prefixes of the global titles and the numbers of the partner's nodes. */
  readonly titles: readonly string[];
  /** The most operations per second from this partner. */
  readonly rateLimit: number;
  /** Whether the partner gets messages that need XUDT segments, which some carriers lose. */
  readonly allowSegments: boolean;
}

/** Where some subscribers may roam, and which services they have there. */
export interface Profile {
  readonly name: string;
  /** Whole IMSIs and prefixes. */
  readonly imsis: readonly string[];
  /** The names of the partners that they may roam at. Undefined means all. */
  readonly partners?: readonly string[];
  readonly services: Services;
}

/** The settings of the gateway's HLR role, which serves the subscribers of every GSUP server. */
export interface HomeSettings extends SccpAddressing {
  readonly number: string;
  readonly partners: readonly PartnerSettings[];
  readonly profiles: readonly Profile[];
  readonly trustedTitles: readonly string[];
  /** The prefixes of the other service centres that may send to our subscribers, through home routing. */
  readonly serviceCentres: readonly string[];
  readonly correlationIdLifetime: number;
  /** The most operations per second from each entry of `trustedTitles` and `serviceCentres`. */
  readonly rateLimit: number;
  /**
   * The destination of the dialogues that the HLR opens. By default, each goes to the point code that its
   * peer's last request came from.
   */
  readonly pointCode?: number;
}
