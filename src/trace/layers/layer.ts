import { DecodeError } from '../../foundation/errors.js';
import type { Routing } from './signal.js';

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
