import type { SccpVariant } from '../../ss7/sccp/address.js';
import type { UnitdataType } from '../../ss7/sccp/sccp.js';

/** An HLR or an EIR. */
export interface PeerSettings {
  readonly name: string;
  readonly pointCode: number;
  readonly globalTitle?: string;
  readonly translationType?: number;
  readonly sccpMessage: UnitdataType;
  /** Pinned versions, by context. */
  readonly versions: Readonly<Partial<Record<string, number>>>;
  /** New dialogues a second. */
  readonly rateLimit?: number;
}

/** An HLR can also be called by a global title that is made of the IMSI. */
export interface HlrAddressing extends PeerSettings {
  readonly imsiPrefix: string;
  readonly e214Prefix?: string;
  readonly routeOnImsi: boolean;
}

export type SignallingPoint = SccpVariant & { readonly pointCode: number };
