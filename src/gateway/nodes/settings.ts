import type { DialPlan } from '../../foundation/dial-plan.js';
import type { Dialect } from '../../mapping/dialects.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Rat } from '../../register/records.js';

export const PBX_SERVICES = ['barring', 'forwarding', 'clir'] as const;
export type PbxService = (typeof PBX_SERVICES)[number];

export const CN_DOMAINS = { sgsn: 'ps', msc: 'cs' } as const;

export interface NodeSettings {
  readonly name: string;
  readonly role: Role;
  readonly number: string;
  readonly mscNumber?: string;
  readonly gtpAddress?: string;
  readonly dialect: Dialect;
  readonly match: { readonly address: readonly string[]; readonly ipaName?: string };
  /** The radio access technologies that a phone may be using, if its request names none. */
  readonly rat: readonly Rat[];
  readonly imeiFallback: 'accept' | 'refuse';
  readonly roamingNumbers?: RoamingNumberPool;
  readonly pbxApplies: readonly PbxService[];
  readonly dialPlan: DialPlan;
}

export interface RoamingNumberPool {
  readonly first: string;
  readonly last: string;
  readonly lease: number;
}
