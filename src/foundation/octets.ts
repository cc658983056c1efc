/** New Buffers for the signalling path, which makes dozens of short ones for each attach. */
// The global `Buffer` is a getter, which V8 calls at each use.
import { Buffer } from 'node:buffer';

/** Up to this length, a loop copies faster than a call of native code does. */
const SHORT = 24;

/** The Buffer comes from Node's pool, and is not cleared. */
export const allocate = (length: number): Buffer => Buffer.allocUnsafe(length);

/** The range must lie within `octets`. */
export function copyOf(octets: Buffer, start = 0, end = octets.length): Buffer {
  const copy = allocate(end - start);
  if (end - start > SHORT) octets.copy(copy, 0, start, end);
  else for (let at = start; at < end; at++) copy[at - start] = octets[at] ?? 0;
  return copy;
}

type ViewConstructor = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;

/** The class that `subarray` makes. `Buffer.from` gives the same view, after costly checks. */
const View = (Buffer as unknown as Record<typeof Symbol.species, ViewConstructor>)[Symbol.species];

/** A view shares its octets with `memory`. The caller keeps the range within its own message. */
export const viewOf = (memory: ArrayBufferLike, offset: number, length: number): Buffer =>
  new View(memory, offset, length);
