/**
 * Writes the part of MessagePack that the register's records need. msgpackr reads them. Its own
 * writer tries six classes on each octet string, and an entry has a dozen of those.
 */
import { copyOf } from '../foundation/octets.js';

export type Packable = undefined | null | boolean | number | string | Buffer | readonly Packable[];

const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT_64 = 0xcb;
const MAX_FIXINT = 0x7f;
const MAX_ASCII = 0x7f;
/** The longest header, and the longest number. */
const MAX_OVERHEAD = 9;

/** The first octet of each form, by the size of its length field. `fix` has the length in itself. */
interface Forms {
  readonly fix?: { readonly code: number; readonly max: number };
  readonly one?: number;
  readonly two: number;
  readonly four: number;
}

const ARRAY: Forms = { fix: { code: 0x90, max: 15 }, one: undefined, two: 0xdc, four: 0xdd };
const STR: Forms = { fix: { code: 0xa0, max: 31 }, one: 0xd9, two: 0xda, four: 0xdb };
const BIN: Forms = { fix: undefined, one: 0xc4, two: 0xc5, four: 0xc6 };
const UINT: Forms = { fix: { code: 0, max: MAX_FIXINT }, one: 0xcc, two: 0xcd, four: 0xce };

let scratch = Buffer.allocUnsafeSlow(4_096);

export function pack(value: Packable): Buffer {
  const length = write(value, 0);
  return copyOf(scratch, 0, length);
}

/** Returns the offset after the value. */
function write(value: Packable, offset: number): number {
  reserve(offset, 0);
  if (value === undefined || value === null || typeof value === 'boolean') {
    scratch[offset] = value === true ? TRUE : value === false ? FALSE : NIL;
    return offset + 1;
  }
  if (typeof value === 'number') {
    if (value >>> 0 === value) return writeHeader(UINT, value, offset);
    scratch[offset] = FLOAT_64;
    return scratch.writeDoubleBE(value, offset + 1);
  }
  if (typeof value === 'string') return writeText(value, offset);
  if (!isList(value)) return writeOctets(BIN, value, offset);
  let at = writeHeader(ARRAY, value.length, offset);
  for (let index = 0; index < value.length; index++) at = write(value[index], at);
  return at;
}

/** Names and digits are ASCII, which needs no call of Node's encoder. */
function writeText(text: string, offset: number): number {
  reserve(offset, text.length);
  const start = writeHeader(STR, text.length, offset);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > MAX_ASCII) return writeOctets(STR, Buffer.from(text), offset);
    scratch[start + index] = code;
  }
  return start + text.length;
}

function writeOctets(forms: Forms, octets: Buffer, offset: number): number {
  reserve(offset, octets.length);
  const start = writeHeader(forms, octets.length, offset);
  scratch.set(octets, start);
  return start + octets.length;
}

const isList = (value: Packable): value is readonly Packable[] => Array.isArray(value);

function writeHeader({ fix, one, two, four }: Forms, number: number, offset: number): number {
  if (fix && number <= fix.max) {
    scratch[offset] = fix.code | number;
    return offset + 1;
  }
  if (one && number <= 0xff) {
    scratch[offset] = one;
    scratch[offset + 1] = number;
    return offset + 2;
  }
  const size = number <= 0xffff ? 2 : 4;
  scratch[offset] = size === 2 ? two : four;
  return scratch.writeUIntBE(number, offset + 1, size);
}

function reserve(offset: number, length: number): void {
  const needed = offset + MAX_OVERHEAD + length;
  if (needed > scratch.length) scratch = Buffer.concat([scratch], 2 * needed);
}
