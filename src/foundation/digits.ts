import { EncodeError } from './errors.js';

const FILLER = 15;
/** TS 29.002 TBCD-STRING. */
const ALPHABET = '0123456789*#abcf';

/** Digits packed two to an octet, low nibble first. A filler at the end is dropped. */
export function decodeTbcd(octets: Buffer, start = 0, end = octets.length): string {
  let digits = '';
  for (let at = start; at < end; at++) {
    const octet = octets[at] ?? 0;
    digits += ALPHABET.charAt(octet & 15) + ALPHABET.charAt(octet >> 4);
  }
  let { length } = digits;
  while (digits[length - 1] === ALPHABET[FILLER]) length--;
  return digits.slice(0, length);
}

export function tbcdLength(digits: string): number {
  return (digits.length + 1) >> 1;
}

/** Returns the offset after the digits. */
export function writeTbcd(digits: string, target: Buffer, offset: number, filler = FILLER): number {
  for (let index = 0; index < digits.length; index += 2) {
    const high = index + 1 < digits.length ? nibbleAt(digits, index + 1) : filler;
    target[offset++] = (high << 4) | nibbleAt(digits, index);
  }
  return offset;
}

function nibbleAt(digits: string, index: number): number {
  const nibble = ALPHABET.indexOf(digits.charAt(index));
  if (nibble < 0) throw new EncodeError(`character ${index + 1} is not a digit`);
  return nibble;
}

export const INTERNATIONAL_E164 = 0x91;
export const INTERNATIONAL_E212 = 0x96;

/** TS 29.002 AddressString: an octet for nature of address and numbering plan, then TBCD. */
export function encodeAddressString(digits: string, kind = INTERNATIONAL_E164): Buffer {
  const octets = Buffer.allocUnsafe(1 + tbcdLength(digits));
  octets[0] = kind;
  writeTbcd(digits, octets, 1);
  return octets;
}

export function digitsOfAddressString(octets: Buffer): string {
  return decodeTbcd(octets, 1);
}

/** An IMSI is this long at least, unless its numbering plan says that it is one. */
const USUAL_IMSI = /^\d{14,15}$/;

/** The IMSI in a dialogue's destination reference. Some peers mark it as E.164, so length counts too. */
export function imsiOfAddressString(octets: Buffer): string | undefined {
  const digits = digitsOfAddressString(octets);
  const isE212 = ((octets[0] ?? 0) & 15) === (INTERNATIONAL_E212 & 15);
  return (isE212 ? /^\d{5,15}$/ : USUAL_IMSI).test(digits) ? digits : undefined;
}
