import type { Way } from '../dialogues/settings.js';

export interface PartnerSettings {
  readonly name: string;
  /** Prefixes of the global titles, and of the numbers, of its nodes. */
  readonly titles: readonly string[];
  /** Operations a second. */
  readonly rateLimit: number;
}

/** The HLR that the gateway is for the subscribers of every GSUP server. */
export interface HomeSettings extends Way {
  readonly number: string;
  readonly partners: readonly PartnerSettings[];
  readonly trustedTitles: readonly string[];
  /** Operations a second, from each entry of `trustedTitles`. */
  readonly rateLimit: number;
  /** Where our own dialogues go. Without it, each goes where its peer's last request came from. */
  readonly pointCode?: number;
}
