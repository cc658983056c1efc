import type { Shape } from '../foundation/shape.js';
import { within } from './ber-error.js';
import { BerReader } from './ber-reader.js';
import { BerWriter } from './ber-writer.js';

/** The property under which a decoded SEQUENCE keeps the elements that its module leaves out. */
export const UNKNOWN_ELEMENTS = '...';

/**
 * Which elements a decoder reads: all, or those that are named, and in each what its own selection
 * says. A list passes it on to its items. The others are skipped, and may be malformed or missing.
 */
export type Selection = true | { readonly [element: string]: Selection | undefined };

/** Several paths, each as the names of its elements. */
export type Paths = readonly (readonly string[])[];

/** The paths that start with this name, from their second step on. */
export const pathsInside = (paths: Paths, name: string): Paths =>
  paths.filter(([first]) => first === name).map((path) => path.slice(1));

/** The least selection that has all of these paths. */
export function selectionOf(paths: Paths): Selection {
  if (paths.some((path) => path.length === 0)) return true;
  const names = new Set(paths.flatMap((path) => path.slice(0, 1)));
  return Object.fromEntries(
    [...names].map((name) => [name, selectionOf(pathsInside(paths, name))]),
  );
}

/** One ASN.1 type, as the compiler exports it. */
export interface Codec<T = unknown> {
  readonly name: string;
  readonly shape: Shape;
  /** Takes exactly one element. Throws BerError. Only what is selected is as `T` promises. */
  decode(octets: Buffer, selection?: Selection): T;
  /**
   * As `decode`, but it passes over a missing element, and keeps a malformed one among the unknown.
   * So no part of `T` is sure to be there. It still throws if the value is not of this type at all.
   */
  salvage(octets: Buffer, selection?: Selection): unknown;
  /** Throws EncodeError. */
  encode(value: T): Buffer;
}

// Encoding is synchronous and does not nest, so one writer serves every codec.
const writer = new BerWriter();

export function defineCodec<T>(
  name: string,
  shape: Shape,
  read: (reader: BerReader, selection: Selection) => T,
  write: (writer: BerWriter, value: T) => void,
): Codec<T> {
  const readWhole = (reader: BerReader, end: number, selection: Selection = true): T => {
    try {
      if (!reader.next(end)) reader.fail('no element');
      const value = read(reader, selection);
      reader.leave(end);
      return value;
    } catch (error) {
      throw within(error, name);
    }
  };
  return {
    name,
    shape,
    decode: (octets, selection) => readWhole(new BerReader(octets), octets.length, selection),
    salvage: (octets, selection) =>
      readWhole(new BerReader(octets, true), octets.length, selection),
    encode(value) {
      writer.reset();
      try {
        write(writer, value);
      } catch (error) {
        throw within(error, name);
      }
      return writer.finish();
    },
  };
}
