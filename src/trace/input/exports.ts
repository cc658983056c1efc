/** Reads the two text formats in which Wireshark exports whole frames with timestamps: K12 and JSON. */
import { getBOMEncoding } from '@exodus/bytes/encoding-lite.js';
import { decodeText } from '../../files/text-file.js';
import { DecodeError, InputError } from '../../foundation/errors.js';
import { ciscoHdlc, layerOfDissector } from '../layers/link.js';
import type { Packet } from '../layers/signal.js';
import { type Deliver, type Reader, WITHOUT_OCTETS } from './reader.js';

/** The longest record, in characters. The JSON of one frame repeats its octets at every protocol layer. */
const MAX_RECORD = 2 ** 25;

/** Splits text into records, each of which follows the delimiter `mark`. */
abstract class Records implements Reader {
  private readonly decoder: InstanceType<typeof TextDecoder>;
  /** The pieces of the current record. It is undefined before the first delimiter. */
  private parts: string[] | undefined;
  private length = 0;
  /** The end of the text read so far, which may hold the start of a delimiter. */
  private tail = '';

  constructor(
    head: Buffer,
    private readonly mark: string,
    protected readonly deliver: Deliver,
  ) {
    this.decoder = new TextDecoder(getBOMEncoding(head) ?? 'utf-8');
  }

  push(chunk: Buffer): void {
    const pieces = (this.tail + this.decoder.decode(chunk, { stream: true })).split(this.mark);
    const last = pieces.pop() ?? '';
    for (const piece of pieces) {
      if (this.parts) this.read(this.parts.join('') + piece);
      [this.parts, this.length] = [[], 0];
    }
    this.tail = last.slice(-this.mark.length);
    this.parts?.push(last.slice(0, -this.mark.length));
    if ((this.length += last.length) > MAX_RECORD) throw new DecodeError('a frame is too long');
  }

  end(): boolean {
    return this.read((this.parts ?? []).join('') + this.tail);
  }

  /** Returns whether the record was complete. */
  protected abstract read(record: string): boolean;
}

const K12_MARK = '+---------+---------------+----------+';
const K12_LAYERS: Partial<Record<string, Packet['layer']>> = {
  ETHER: 'ethernet',
  'MTP-L2': 'mtp2',
  SSCF: 'mtp3',
  HDLC: ciscoHdlc,
};
const DAY = 86_400_000;

/** Reads K12 text, whose timestamps have a time of day but no date. */
class K12Text extends Records {
  private last = 0;

  protected read(record: string): boolean {
    const [, hours, minutes, seconds, milliseconds, microseconds, name = ''] =
      /(\d+):(\d+):(\d+),(\d+),(\d+)[ \t]+([A-Z][A-Z\d-]*)?/.exec(record.slice(0, 200)) ?? [];
    const [, octets] = /^\|0 +\|([\da-f|]*)/im.exec(record) ?? [];
    if (octets === undefined) return record.trim() === '';
    const ofDay =
      ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 +
      Number(milliseconds) +
      Number(microseconds) / 1000;
    const time = ofDay + DAY * Math.max(0, Math.round((this.last - ofDay) / DAY - 0.25));
    if (Number.isFinite(time)) this.last = time;
    const data = Buffer.from(octets.replaceAll('|', ''), 'hex');
    this.deliver({
      time: Number.isFinite(time) ? time : undefined,
      contents: { layer: K12_LAYERS[name] ?? 'unstated', data },
    });
    return true;
  }
}

/**
 * Reads the output of tshark's -T json, jsonraw and ek. The text is scanned rather than parsed, because it
 * repeats keys and may be far larger than memory. Text inside a string cannot be mistaken for a key, because
 * its quotes would be escaped.
 */
class WiresharkJson extends Records {
  private hasOctets = false;

  override end(): boolean {
    const isWhole = super.end();
    if (!this.hasOctets) throw new InputError(WITHOUT_OCTETS);
    return isWhole;
  }

  protected read(record: string): boolean {
    const valueOf = (key: string): string | undefined =>
      new RegExp(`"${key}"\\s*:\\s*\\[?\\s*"([^"]*)"`).exec(record)?.[1];
    const octets = valueOf('frame_raw');
    if (octets === undefined) return false;
    this.hasOctets = true;
    const [epoch = '', length, protocols] = ['time_epoch', 'len', 'protocols'].map((field) =>
      valueOf(`(?:frame_)?frame[._]${field}`),
    );
    const time = /^[\d.]+$/.test(epoch) ? Number(epoch) * 1000 : Date.parse(epoch);
    const data = Buffer.from(octets, 'hex');
    this.deliver({
      time: Number.isFinite(time) ? time : undefined,
      contents: { layer: layerOfDissector(protocols?.split(':')[0]), data },
      isCut: data.length < Number(length),
    });
    return true;
  }
}

export function exportReader(head: Buffer, deliver: Deliver): Reader | undefined {
  const text = decodeText(head);
  if (text.includes(K12_MARK)) return new K12Text(head, K12_MARK, deliver);
  const isJson = /^\s*[[{]/.test(text) && /"layers"\s*:/.test(text);
  return isJson ? new WiresharkJson(head, '"layers"', deliver) : undefined;
}
