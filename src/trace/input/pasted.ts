/** Extracts octets that are embedded in other text: logs, source code, output of ASN.1 tools, and base64. */
import { BerReader } from '../../asn1/ber-reader.js';
import { ifReadable } from '../../foundation/errors.js';
import { salvageTransactionIds, tcapTypeOf } from '../../ss7/tcap/message.js';
import { dumpsInProse } from './hex.js';

type Extractor = (text: string) => Buffer[];

const matches = (text: string, pattern: RegExp): string[] => text.match(pattern) ?? [];
const fromHex = (digits: string): Buffer => Buffer.from(digits.replace(/[^\da-f]/gi, ''), 'hex');

/** Extracts ASN.1 hstrings ('62 4C'H) and TTCN-3 octetstrings ('624C'O). */
const hstrings: Extractor = (text) => matches(text, /'[\da-f\s]+'(?=\s*[HO]\b)/gi).map(fromHex);

const withoutComments = (text: string): string =>
  text.replace(/\/\*.{0,500}?\*\/|\/\/.*|# .*/g, ' ').replace(/\( ?byte ?\)/g, '');

/** Returns an extractor for lists of at least four numbers, each of which matches the pattern `item`. */
function numbers(item: string, read: (item: string) => number): Extractor {
  const whole = `(?<![\\w.:#$])(?:${item})(?![\\w.:#])`;
  const list = new RegExp(`${whole}(?:[\\s,]{1,200}${whole}){3,65535}`, 'gi');
  return (text) =>
    matches(withoutComments(text), list).map((run) => Buffer.from(run.split(/[\s,]+/).map(read)));
}

const hexNumbers = numbers('-?(?:0x|16[#r]|\\$|&h)[\\da-f]{1,2}u?|[\\da-f]{2,3}h', (item) => {
  const value = parseInt(item.replace(/^-?(0x|16[#r]|\$|&h)?/i, ''), 16);
  return item.startsWith('-') ? -value : value;
});

const unpaddedNumbers = numbers('[\\da-f]{1,2}', (item) => parseInt(item, 16));

/** Java's bytes are signed, and Java source often mixes decimal and hex in one array. */
const decimalNumbers = numbers('0x[\\da-f]{1,2}|-?\\d{1,3}', Number);

/** C's escapes for the control characters from 7 to 13. */
const CONTROLS = 'abtnvfr';

function unescaped(_: string, escape: string): string {
  if (/^x../.test(escape)) return String.fromCharCode(parseInt(escape.slice(1), 16));
  if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8));
  return CONTROLS.includes(escape) ? String.fromCharCode(7 + CONTROLS.indexOf(escape)) : escape;
}

/** Extracts string literals such as Python's bytes, which mix escapes with printable characters. */
const stringLiterals: Extractor = (text) =>
  matches(text, /(?<!\\)(?:'(?:\\.|[^\\'\n]){4,65535}'|"(?:\\.|[^\\"\n]){4,65535}")/g)
    .filter((literal) => /\\[x0-3]/.test(literal))
    .map((literal) => literal.slice(1, -1).replace(/\\(x[\da-fA-F]{2}|[0-7]{1,3}|.)/g, unescaped))
    .map((characters) => Buffer.from(characters, 'latin1'));

/**
 * Matches at least `least` hex octets, with or without separators. The lookbehind keeps the last field of a
 * timestamp out of the match.
 */
const hexRun = (least: number): RegExp =>
  new RegExp(
    String.raw`(?<!\w|\d[:.-])[\da-f]{2}(?:(?:,? {1,2}[\da-f]{2}){${least - 1 || 1},65535}|(?:[:|,-][\da-f]{2}){${least - 1 || 1},65535})(?!\w)` +
      String.raw`|(?<=^|[\W_]|0x)(?:[\da-f]{2}){${least},65535}(?![\da-z])`,
    'gim',
  );
const MIN_RUN = 6;
const [LONG_RUN, ANY_RUN] = [hexRun(MIN_RUN), hexRun(1)];

const hexRuns: Extractor = (text) => matches(text, LONG_RUN).map(fromHex);

/** Drops a leading decimal length that looks like an octet, as in "len=65 62 3f …". */
const afterLength: Extractor = (text) =>
  hexRuns(text).map((run) =>
    run.subarray(Number(run.toString('hex', 0, 1) === `${run.length - 1}`)),
  );

/** Joins wrapped hex. A message continues after each full-width line, and ends with a shorter one. */
const wrappedRuns: Extractor = (text) => {
  const packets: Buffer[][] = [];
  let [width, column] = [0, -1];
  for (const line of text.split('\n')) {
    const long = [...line.matchAll(LONG_RUN)].at(-1);
    const short = long || width === 0 ? [] : [...line.matchAll(ANY_RUN)];
    const run =
      long ??
      short.find(({ index }) => index === column) ??
      short.find(({ index }) => line.search(/\S/) === index && /^[\da-f\s]*(<|$)/i.test(line));
    const octets = fromHex(run?.[0] ?? '');
    if (run && octets.length <= width) packets.at(-1)?.push(octets);
    else if (run) packets.push([octets]);
    [width, column] = [long && octets.length >= width ? octets.length : 0, run?.index ?? -1];
  }
  return packets.map((lines) => Buffer.concat(lines));
};

const hexGroups: Extractor = (text) =>
  matches(text, /(?<!\w|\d[:.-])[\da-f]{2,8}(?: {1,2}[\da-f]{2,8}){1,65535}(?!\w)/gi).map(fromHex);

const fromBase64 = (run: string): Buffer => Buffer.from(run, 'base64');
const base64Words: Extractor = (text) => matches(text, /[\w+/-]{12,}/g).map(fromBase64);
const base64Blocks: Extractor = (text) =>
  matches(text, /^(?:[ \t]*[A-Za-z\d+/]{16,}[ \t]*\n){1,65535}[ \t]*[A-Za-z\d+/]*/gm).map(
    fromBase64,
  );

const EXTRACTORS = [
  hstrings,
  hexNumbers,
  hexRuns,
  afterLength,
  wrappedRuns,
  dumpsInProse,
  hexGroups,
  stringLiterals,
  decimalNumbers,
  unpaddedNumbers,
  base64Words,
  base64Blocks,
];

/** Yields the packets that each extractor finds in the text. Most of these candidates are not real packets. */
export function* packetsInProse(written: string): Iterable<Buffer[]> {
  // Join string literals that source code has split across lines.
  const text = written.replace(/['"][ \t]*(?:[\\+][ \t]*)?\n[ \t]*(?:\+[ \t]*)?b?['"]/g, '');
  for (const extract of EXTRACTORS) yield extract(text);
  // Above, a list of numbers can span several lines. Here each line is also tried as a packet of its own.
  for (const extract of [hexNumbers, decimalNumbers, unpaddedNumbers])
    yield text.split('\n').flatMap(extract);
}

const M3UA_DATA = 0x01000101;

/**
 * Finds the complete TCAP and M3UA messages in octets that a log has split across lines or surrounded with
 * other octets.
 */
export function messagesAmong(packets: readonly Buffer[]): Buffer[] {
  const octets = Buffer.concat(packets);
  const messageFrom = (at: number): Buffer | undefined =>
    at + 8 <= octets.length &&
    (octets.readUInt32BE(at) === M3UA_DATA || (octets.readUInt8(at) & 0xf8) === 0x60)
      ? messageAt(octets.subarray(at, at + 4096))
      : undefined;
  const found = [];
  for (let at = 0, next = 0, nextAt = 0; at < octets.length;) {
    let message = messageFrom(at);
    while (next < packets.length && nextAt <= at) nextAt += packets[next++]?.length ?? 0;
    // Skip a message that the log has truncated, because its length would include the start of the next one.
    if (message && nextAt < at + message.length && messageFrom(nextAt)) message = undefined;
    if (message) found.push(message);
    at += message?.length ?? 1;
  }
  return found;
}

function messageAt(octets: Buffer): Buffer | undefined {
  if (!tcapTypeOf(octets)) {
    const length = octets[0] === 1 ? octets.readUInt32BE(4) : 0;
    return length > 8 && length <= octets.length ? octets.subarray(0, length) : undefined;
  }
  const { otid, dtid } = salvageTransactionIds(octets);
  if (!otid && !dtid) return undefined;
  const reader = new BerReader(octets);
  return ifReadable(() => (reader.next(octets.length) ? reader.element() : undefined));
}
