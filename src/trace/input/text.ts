/** Reads a file that is not a capture: octets written as text, or the raw octets of a single message. */
import { stripVTControlCharacters } from 'node:util';
import { decodeText } from '../../files/text-file.js';
import { InputError } from '../../foundation/errors.js';
import { startsAsSmpp } from '../../smpp/codec.js';
import { tcapTypeOf } from '../../ss7/tcap/message.js';
import type { TraceOptions } from '../layers/dissector.js';
import type { Layer } from '../layers/signal.js';
import { packetsInHex } from './hex.js';
import { messagesAmong, packetsInProse } from './pasted.js';
import { type Frame, UNKNOWN_BINARY, WITHOUT_OCTETS } from './reader.js';
import { bestSplit, type PacketSplit, recogniser } from './recognise.js';

const MAX_TEXT = 64 * 2 ** 20;
const MAX_LINES = 1_000_000;
const MAX_LINE = 2 ** 22;
const MAX_MESSAGE = 65_536;
const TOO_LARGE =
  `it is neither pcap nor pcapng, and too large for hex: the limit is ${MAX_TEXT / 2 ** 20} MiB ` +
  `and ${MAX_LINES} lines. Convert it with text2pcap`;

/**
 * These layers would decode any octets as a faulty message, so octets found in other text must start
 * plausibly. GSUP's first element is the IMSI.
 */
const STARTS: Partial<Record<Layer, (data: Buffer) => boolean>> = {
  gsup: (data) => data[1] === 1,
  smpp: startsAsSmpp,
  component: ([tag = 0]) => tag >= 0xa1 && tag <= 0xa7,
};

/** Buffers the whole input, because it takes all of the text to decide how to read it. */
export async function framesInText(
  head: Buffer,
  chunks: AsyncIterable<Buffer>,
  options: TraceOptions,
): Promise<Frame[]> {
  // ESC counts as text, because logs contain colour codes. Other control characters indicate binary data.
  const odd = decodeText(head).match(/[^\P{Cc}\s\x1b]|\ufffd/gu)?.length ?? 0; // eslint-disable-line no-control-regex
  const isBinary = odd > head.length / 16;
  const all = [];
  const lineEnds = { '\n': 0, '\r': 0 };
  let length = 0;
  for await (const chunk of chunks) {
    for (const end of ['\n', '\r'] as const)
      for (let at = 0; (at = chunk.indexOf(end, at) + 1) > 0;) lineEnds[end]++;
    length += chunk.length;
    if (isBinary && length > MAX_MESSAGE) throw new InputError(UNKNOWN_BINARY);
    if (length > MAX_TEXT || Math.max(...Object.values(lineEnds)) > MAX_LINES)
      throw new InputError(TOO_LARGE);
    all.push(chunk);
  }

  const octets = Buffer.concat(all.splice(0));
  const split = isBinary ? bestSplit([[octets]], options) : cut(decodeText(octets), options);
  if (!split) throw new InputError(UNKNOWN_BINARY);
  const [likeliest = 'tcap', ...others] = split.layers;
  const recognise = others.length > 0 ? recogniser(options, split.layers) : undefined;
  return split.packets.map((data) => {
    const layer = recognise?.(data) ?? likeliest;
    const isNumber = split.isFromProse && STARTS[layer]?.(data) === false;
    return { contents: isNumber ? 'other octets' : { layer, data } };
  });
}

/** Matches a colour code whose ESC is intact, is lost, or is spelt out as cat -v, less, syslog or JSON do. */
const COLOUR =
  /(?:\p{Cc}(?<!\s)|\^\[|[#\\]0?33|\\(?:x1[bB]|u001[bB]|u\{1b\}|[eE])|<?ESC>?|<(?:0x)?1[bB]>|[␛←\ufffd])(?:\[[\d;:]{0,40}[mK]|\(B(?=\S{1,6}\[m))|\[(?:\d[\d;]{0,40}m|m(?=\[K))(?:\[K)?|\^[MO]\$?$/gmu;

function cut(written: string, options: TraceOptions): PacketSplit {
  // The JSON of journalctl has a coloured line as a list of octets.
  const logged = written.replace(/"MESSAGE" ?: ?\[([\d,\s]+)\]/g, (_, list: string) =>
    Buffer.from(list.split(',').map(Number)).toString(),
  );
  // Remove colour codes and e-mail quote markers.
  const text = stripVTControlCharacters(logged.replace(COLOUR, '')).replace(/^(?:> ?){1,9}/gm, '');
  const lines = text.split('\n');
  const long = lines.findIndex(({ length }) => length > MAX_LINE);
  if (long >= 0)
    throw new InputError(
      `it is neither pcap nor pcapng, and line ${long + 1} is too long for hex: the limit is ${MAX_LINE} characters`,
    );
  const hex = packetsInHex(lines);
  const plain = typeof hex === 'string' ? [] : hex;
  function* inProse(): Iterable<Buffer[]> {
    yield* packetsInProse(text);
    for (const ways of [plain, packetsInProse(text)])
      for (const way of ways) yield messagesAmong(way);
  }
  const [first] = plain;
  const [packet] = first ?? [];
  // Plain hex that fails to decode is shown with its error, and is not searched for embedded messages.
  const layer = packet && (options.layer ?? guess(packet, options));
  const whole =
    bestSplit(plain, options) ?? (first && layer && { packets: first, layers: [layer] });
  if (whole) return whole;
  const found = bestSplit(inProse(), options);
  if (found) return { ...found, isFromProse: true };
  if (/^Frame \d+: |^ *\d+ +[\d.]+ +\S+ +(→|->) /m.test(text)) throw new InputError(WITHOUT_OCTETS);
  if (typeof hex === 'string') throw new InputError(hex);
  throw new InputError(
    packet && [0x30, 0xa3].includes(packet[0] ?? 0)
      ? 'it looks like a bare parameter; name its operation with --operation'
      : 'no TCAP, GSUP or SMPP message was found at any layer; say where the hex starts with --layer',
  );
}

/** Guesses the layer of hex that holds no valid message, so that its type or its error can be shown. */
function guess(packet: Buffer, { operation }: TraceOptions): Layer | undefined {
  if (tcapTypeOf(packet)) return 'tcap';
  if (startsAsSmpp(packet)) return 'smpp';
  if (packet.length >= 8 && packet[0] === 1 && packet.readUInt32BE(4) === packet.length)
    return 'm3ua';
  return operation === undefined ? undefined : 'parameter';
}
