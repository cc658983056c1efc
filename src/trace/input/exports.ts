/** Reads the two text formats in which Wireshark exports whole frames with timestamps: K12 and JSON. */
import { getBOMEncoding } from '@exodus/bytes/encoding-lite.js';
import { decodeText } from '../../files/text-file.js';
import { DecodeError, InputError } from '../../foundation/errors.js';
import { ciscoHdlc, layerOfDissector } from '../layers/link.js';
import type { Packet } from '../layers/signal.js';
import { type Deliver, type Reader, WITHOUT_OCTETS } from './reader.js';

/** The longest record, in characters. The JSON of one frame repeats its octets at every protocol layer. */
const MAX_RECORD = 2 ** 25;

/** Splits text into records, each of which follows `mark`. `read` returns whether its record was complete. */
function records(head: Buffer, mark: string, read: (record: string) => boolean): Reader {
  const decoder = new TextDecoder(getBOMEncoding(head) ?? 'utf-8');
  /** The current record, which is undefined before the first mark. */
  let record: string | undefined;
  let length = 0;
  /** The end of the text read so far, which may hold the start of a mark. */
  let tail = '';
  return {
    push(chunk) {
      const pieces = (tail + decoder.decode(chunk, { stream: true })).split(mark);
      const last = pieces.pop() ?? '';
      for (const piece of pieces) {
        if (record !== undefined) read(record + piece);
        [record, length] = ['', 0];
      }
      tail = last.slice(-mark.length);
      if (record !== undefined) record += last.slice(0, -mark.length);
      if ((length += last.length) > MAX_RECORD) throw new DecodeError('a frame is too long');
    },
    end: () => read((record ?? '') + tail),
  };
}

const K12_MARK = '+---------+---------------+----------+';
const K12_LAYERS: Partial<Record<string, Packet['layer']>> = {
  ETHER: 'ethernet',
  'MTP-L2': 'mtp2',
  SSCF: 'mtp3',
  HDLC: ciscoHdlc,
};
const DAY = 86_400_000;

const ifFinite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);

/** Reads K12 text, whose timestamps have a time of day but no date. */
function k12Text(head: Buffer, deliver: Deliver): Reader {
  let last = 0;
  return records(head, K12_MARK, (record) => {
    const [, hours, minutes, seconds, milliseconds, microseconds, name = ''] =
      /(\d+):(\d+):(\d+),(\d+),(\d+)[ \t]+([A-Z][A-Z\d-]*)?/.exec(record.slice(0, 200)) ?? [];
    const [, octets] = /^\|0 +\|([\da-f|]*)/im.exec(record) ?? [];
    if (octets === undefined) return record.trim() === '';
    const ofDay =
      ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 +
      Number(milliseconds) +
      Number(microseconds) / 1000;
    const time = ofDay + DAY * Math.max(0, Math.round((last - ofDay) / DAY - 0.25));
    if (Number.isFinite(time)) last = time;
    const data = Buffer.from(octets.replaceAll('|', ''), 'hex');
    deliver({ time: ifFinite(time), contents: { layer: K12_LAYERS[name] ?? 'unstated', data } });
    return true;
  });
}

/**
 * Reads the output of tshark's -T json, jsonraw and ek. The text is scanned rather than parsed, because it
 * repeats keys and may be far larger than memory. Text inside a string cannot be mistaken for a key, because
 * its quotes would be escaped.
 */
function wiresharkJson(head: Buffer, deliver: Deliver): Reader {
  let hasOctets = false;
  const reader = records(head, '"layers"', (record) => {
    const valueOf = (key: string): string | undefined =>
      new RegExp(`"${key}"\\s*:\\s*\\[?\\s*"([^"]*)"`).exec(record)?.[1];
    const octets = valueOf('frame_raw');
    if (octets === undefined) return false;
    hasOctets = true;
    const [epoch = '', length, protocols] = ['time_epoch', 'len', 'protocols'].map((field) =>
      valueOf(`(?:frame_)?frame[._]${field}`),
    );
    const time = /^[\d.]+$/.test(epoch) ? Number(epoch) * 1000 : Date.parse(epoch);
    const data = Buffer.from(octets, 'hex');
    const contents = { layer: layerOfDissector(protocols?.split(':')[0]), data };
    deliver({ time: ifFinite(time), contents, isCut: data.length < Number(length) });
    return true;
  });
  const end = (): boolean => {
    const isWhole = reader.end();
    if (!hasOctets) throw new InputError(WITHOUT_OCTETS);
    return isWhole;
  };
  return { ...reader, end };
}

export function exportReader(head: Buffer, deliver: Deliver): Reader | undefined {
  const text = decodeText(head);
  if (text.includes(K12_MARK)) return k12Text(head, deliver);
  const isJson = /^\s*[[{]/.test(text) && /"layers"\s*:/.test(text);
  return isJson ? wiresharkJson(head, deliver) : undefined;
}
