/** What the layers take, and what they find in it. */
import { DecodeError } from '../../foundation/errors.js';
import { printable } from '../../foundation/text.js';
import type { M3uaMessage } from '../../ss7/m3ua/codec.js';
import type { SccpAddress, SccpVariant } from '../../ss7/sccp/address.js';
import type { SccpType } from '../../ss7/sccp/codec.js';
import type { ManagementMessage } from '../../ss7/sccp/management.js';

/** The values of `--layer`: where hex can start, in the order in which they are tried. */
export const LAYERS = [
  'tcap',
  'm3ua',
  'm2pa',
  'm2ua',
  'sua',
  'sccp',
  'ipa',
  'component',
  'gsup',
  'ethernet',
  'ip',
  'sll',
  'sctp',
  'mtp3',
  'mtp2',
  'smpp',
  'argument',
  'result',
] as const;

/** `unstated` is for the contents to tell. */
export type Layer = (typeof LAYERS)[number] | 'parameter' | 'extendedMtp2' | 'unstated';

export interface Packet {
  readonly layer: Layer | Wrapper;
  readonly data: Buffer;
  /** Where the layer that held the point codes has been cut away. */
  readonly routing?: Routing;
}

/** A string names what is there in place of a packet that might hold signalling. */
export type Unwrapped = Packet | string;

/** Takes off a layer that only wraps another. */
export type Wrapper = (data: Buffer) => Unwrapped;

export function need(octets: Buffer, length: number, what: string): void {
  if (octets.length < length) throw new DecodeError(`${what} is cut short`);
}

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

interface Found<Protocol> extends Stamp {
  readonly protocol: Protocol;
  readonly data: Buffer;
}

export interface TcapSignal extends Found<'tcap'>, Routing {
  /** A fault in a layer below, which has spared the data. */
  readonly mistake?: string;
}

/** A message that SCCP could not deliver, on its way back. */
export type ReturnSignal = Found<'sccp'> & Routing & { readonly returnCause: string };
export type ScmgSignal = Found<'scmg'> & Routing & { readonly message: ManagementMessage };

/** Hex that starts above TCP and SCTP has no flow. */
type InFlow<Protocol> = Found<Protocol> & { readonly flow?: Flow };

/** Any M3UA message but DATA. */
export type M3uaSignal = InFlow<'m3ua'> & { readonly message: M3uaMessage };
export type GsupSignal = InFlow<'gsup'>;
export type SmppSignal = InFlow<'smpp'>;

/** A piece of MAP without a TCAP message around it. A `parameter` may be either of the last two. */
export interface BareSignal extends Found<'map'> {
  readonly part: 'component' | 'parameter' | 'argument' | 'result';
  /** The operation, as the user has named it. */
  readonly operation?: string;
}

/** What is left of a frame, or several, when the layers below TCAP and GSUP are taken off. */
export type Signal =
  TcapSignal | ReturnSignal | ScmgSignal | M3uaSignal | GsupSignal | SmppSignal | BareSignal;

export type Unstamped<S = Signal> = S extends Signal ? Omit<S, keyof Stamp> : never;

/** Where the layers put what they find. */
export interface Sink {
  /** Delivers a signal under the stamp of the frame at hand. */
  signal(signal: Unstamped): void;
  /** Takes a message of one of the adaptation layers from TCP or SCTP. */
  sigtran(message: Buffer, flow?: Flow, payloadProtocol?: number): void;
  /** Counts traffic that is passed over. The kinds are a bounded few. */
  other(kind: string): void;
}
