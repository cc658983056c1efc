import type { AddressForm } from '../../ss7/sccp/address-form.js';
import type { SccpVariant } from '../../ss7/sccp/address.js';
import type { UnitdataType } from '../../ss7/sccp/sccp.js';

/** The form of our own address. By default it has a title wherever the peer's has one. */
export interface OwnForm extends AddressForm {
  readonly withTitle?: boolean;
}

/** How the messages to one kind of peer are written. */
export interface Way {
  /** Of the called title. */
  readonly translationType?: number;
  readonly called?: Omit<AddressForm, 'translationType'>;
  readonly calling?: OwnForm;
  readonly sccpMessage?: UnitdataType;
}

/** An HLR or an EIR. */
export interface PeerSettings extends Way {
  readonly name: string;
  readonly pointCode: number;
  readonly globalTitle?: string;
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

/** Service centres. Without a point code or a type of message, those of the subscriber's HLR serve. */
export interface ServiceCentreSettings extends Way {
  readonly pointCode?: number;
  readonly trustedTitles?: readonly string[];
}

export type SignallingPoint = SccpVariant & { readonly pointCode: number };
