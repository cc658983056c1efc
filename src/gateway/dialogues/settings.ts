import type { AddressForm } from '../../ss7/sccp/address-form.js';
import type { SccpVariant } from '../../ss7/sccp/address.js';
import type { UnitdataType } from '../../ss7/sccp/sccp.js';

/**
 * The format of our own SCCP address. By default it includes a global title whenever the peer's address does.
 */
export interface CallingAddressFormat extends AddressForm {
  readonly withTitle?: boolean;
}

/** The SCCP address formats and message type that are used towards one kind of peer. */
export interface SccpAddressing {
  /** The translation type of the called global title. */
  readonly translationType?: number;
  readonly called?: Omit<AddressForm, 'translationType'>;
  readonly calling?: CallingAddressFormat;
  readonly sccpMessage?: UnitdataType;
}

/** An HLR or an EIR. */
export interface PeerSettings extends SccpAddressing {
  readonly name: string;
  readonly pointCode: number;
  readonly globalTitle?: string;
  readonly sccpMessage: UnitdataType;
  /** Pinned versions, by context. */
  readonly versions: Readonly<Partial<Record<string, number>>>;
  /** The most new dialogues per second. */
  readonly rateLimit?: number;
}

/** An HLR can also be addressed by a global title that is derived from the IMSI. */
export interface HlrAddressing extends PeerSettings {
  readonly imsiPrefix: readonly string[];
  readonly e214Prefix?: string;
  readonly routeOnImsi: boolean;
}

/**
 * The addressing of service centres. The point code and the message type default to those of the subscriber's
 * HLR.
 */
export interface ServiceCentreSettings extends SccpAddressing {
  readonly pointCode?: number;
  readonly trustedTitles?: readonly string[];
}

export type SignallingPoint = SccpVariant & { readonly pointCode: number };
