import { printable } from '../../foundation/text.js';
import type { M3uaMessage } from '../../ss7/m3ua/codec.js';
import type { SccpAddress, SccpVariant } from '../../ss7/sccp/address.js';
import type { SccpType } from '../../ss7/sccp/codec.js';
import type { ManagementMessage } from '../../ss7/sccp/management.js';

export interface Stamp {
  readonly frame: number;
  /** Milliseconds since 1970. */
  readonly time?: number;
  /** Where several files are read as one: the file, and the frame's number in it. */
  readonly origin?: { readonly file: string; readonly frame: number };
}

/** A frame as the user finds it in Wireshark. */
export const whereOf = ({ frame, origin }: Stamp): string =>
  origin ? `frame ${origin.frame} of ${printable(origin.file)}` : `frame ${frame}`;

/** One direction of an association or a connection. Each end is an address and a port. */
export interface Flow {
  readonly transport: 'sctp' | 'tcp';
  readonly source: string;
  readonly destination: string;
}

/** What else the layers below TCAP have said. A configuration is made of it. */
export interface Carriage {
  readonly flow?: Flow;
  readonly routingContext?: number;
  readonly networkAppearance?: number;
  readonly networkIndicator?: number;
  readonly variant?: SccpVariant;
  /** Of a message that came in one piece. */
  readonly sccpType?: SccpType;
}

/** Hex that starts at TCAP has none of this. */
export interface Routing {
  readonly opc?: number;
  readonly dpc?: number;
  readonly called?: SccpAddress;
  readonly calling?: SccpAddress;
  readonly carriage?: Carriage;
}

export interface TcapSignal extends Stamp, Routing {
  readonly protocol: 'tcap';
  /** A fault in a layer below, which has spared the data. */
  readonly mistake?: string;
  readonly data: Buffer;
}

/** A message that SCCP could not deliver, on its way back. */
export interface ReturnSignal extends Stamp, Routing {
  readonly protocol: 'sccp';
  readonly returnCause: string;
  readonly data: Buffer;
}

export interface ScmgSignal extends Stamp, Routing {
  readonly protocol: 'scmg';
  readonly message: ManagementMessage;
  readonly data: Buffer;
}

/** Any M3UA message but DATA. */
export interface M3uaSignal extends Stamp {
  readonly protocol: 'm3ua';
  readonly flow?: Flow;
  readonly message: M3uaMessage;
  readonly data: Buffer;
}

export interface GsupSignal extends Stamp {
  readonly protocol: 'gsup';
  /** Hex that starts at IPA or GSUP has none. */
  readonly flow?: Flow;
  readonly data: Buffer;
}

export type SmppSignal = Omit<GsupSignal, 'protocol'> & { readonly protocol: 'smpp' };

/** A piece of MAP without a TCAP message around it. A `parameter` may be either of the last two. */
export interface BareSignal extends Stamp {
  readonly protocol: 'map';
  readonly part: 'component' | 'parameter' | 'argument' | 'result';
  /** As the user has named it. */
  readonly operation?: string;
  readonly data: Buffer;
}

/** What is left of a frame, or several, when the layers below TCAP and GSUP are taken off. */
export type Signal =
  TcapSignal | ReturnSignal | ScmgSignal | M3uaSignal | GsupSignal | SmppSignal | BareSignal;

/** Where the layers put what they find. */
export interface Sink {
  /** Of the frame at hand. */
  readonly stamp: Stamp;
  signal(signal: Signal): void;
  /** Counts traffic that is passed over. The kinds are a bounded few. */
  other(kind: string): void;
}
