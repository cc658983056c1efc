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
  /** A function takes off a layer that only wraps another. */
  readonly layer: Layer | ((data: Buffer) => Unwrapped);
  readonly data: Buffer;
  /** Where the layer that held the point codes has been cut away. */
  readonly routing?: Routing;
  /** What TCP or SCTP has said of a message of an adaptation layer. */
  readonly flow?: Flow;
  readonly payloadProtocol?: number;
}

/**
 * What a layer holds: a packet of another layer, a signal, or the name of traffic that is passed over.
 * The names are a bounded few. It is undefined if nothing is left to do.
 */
export type Unwrapped = Packet | Unstamped | string | undefined;

/** Where a layer puts what it holds, if that may be several things. */
export type Sink = (contents: Unwrapped) => void;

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

/** Hex that starts above TCP and SCTP has no flow. */
type InFlow = Pick<Carriage, 'flow'>;

/** What the signals of each protocol have besides their octets. */
interface Details {
  /** `mistake` is a fault in a layer below, which has spared the data. */
  tcap: Routing & { readonly mistake?: string };
  /** A message that SCCP could not deliver, on its way back. */
  sccp: Routing & { readonly returnCause: string };
  scmg: Routing & { readonly message: ManagementMessage };
  /** Any M3UA message but DATA. */
  m3ua: InFlow & { readonly message: M3uaMessage };
  gsup: InFlow;
  smpp: InFlow;
  /** A piece of MAP without a TCAP message around it. A `parameter` may be either of the last two. */
  map: {
    readonly part: 'component' | 'parameter' | 'argument' | 'result';
    /** The operation, as the user has named it. */
    readonly operation?: string;
  };
}

export type Protocol = keyof Details;

type Unstamped<P extends Protocol = Protocol> = {
  [One in P]: { readonly protocol: One; readonly data: Buffer } & Details[One];
}[P];

/** What is left of a frame, or several, when the layers below TCAP and GSUP are taken off. */
export type Signal<P extends Protocol = Protocol> = Unstamped<P> & Stamp;
