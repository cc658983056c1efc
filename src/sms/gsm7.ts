/** TS 23.038 §6.2.1: the default alphabet, packed seven bits to a character. */
const ALPHABET =
  '@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !"#¤%&\'()*+,-./0123456789:;<=>?' +
  '¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà';

/** §6.1.2.3.1: seven spare bits at the end hold a carriage return, or they would read as "@". */
export function packGsm7(text: string): Buffer {
  const padded = text.length % 8 === 7 ? `${text}\r` : text;
  const octets = Buffer.alloc(Math.ceil((padded.length * 7) / 8) + 1);
  for (let index = 0, bit = 0; index < padded.length; index++, bit += 7) {
    const code = ALPHABET.indexOf(padded.charAt(index));
    const septet = code < 0 ? ALPHABET.indexOf('?') : code;
    octets.writeUInt16LE(octets.readUInt8(bit >> 3) | (septet << (bit & 7)), bit >> 3);
  }
  return octets.subarray(0, -1);
}

const ESCAPE = 0x1b;

/** §6.2.1.1: what a character means after the escape. Any other means itself. */
const EXTENSIONS: Partial<Record<string, string>> = {
  '\n': '\f',
  Λ: '^',
  '(': '{',
  ')': '}',
  '/': '\\',
  '<': '[',
  '=': '~',
  '>': ']',
  '¡': '|',
  e: '€',
  '\x1b': ' ',
};

const extendedGsm7 = (character: string): string => EXTENSIONS[character] ?? character;

/** The septets from `first` up to `end`. */
export function unpackSeptets(octets: Buffer, first: number, end: number): string {
  let text = '';
  let isEscaped = false;
  for (let bit = first * 7; bit < end * 7; bit += 7) {
    const pair = (octets[bit >> 3] ?? 0) | ((octets[(bit >> 3) + 1] ?? 0) << 8);
    const septet = (pair >> (bit & 7)) & 0x7f;
    if (isEscaped) text += extendedGsm7(ALPHABET.charAt(septet));
    else if (septet !== ESCAPE) text += ALPHABET.charAt(septet);
    isEscaped = !isEscaped && septet === ESCAPE;
  }
  return text;
}

/** For USSD, which does not say how many septets there are. */
export function unpackGsm7(octets: Buffer, first = 0): string {
  const text = unpackSeptets(octets, first, Math.floor((octets.length * 8) / 7));
  return octets.length % 7 === 0 ? text.replace(/\r$/, '') : text;
}
