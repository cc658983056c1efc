/** A short message's TPDU (TS 23.040 §9.2). */
import { decodeTbcd } from '../../foundation/digits.js';
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import { smsAlphabet, textIn } from '../../sms/alphabets.js';
import { unpackSeptets } from '../../sms/gsm7.js';
import { natureOf } from './numbers.js';

/** A TPDU's type depends on what carries it. */
export type Carrier = 'toPhone' | 'fromPhone' | 'report';

const HAS_HEADER = 0x40;
const ALPHANUMERIC = 5;
const TIME_STAMP = 7;
/** By TP-VPF. */
const VALIDITY_LENGTHS = [0, 7, 1, 7];

/** §3.3.2 */
export const ABSENCE_REASONS = [
  'no paging response via the MSC',
  'IMSI detached',
  'roaming restriction',
  'deregistered in the HLR for non-GPRS',
  'purged for non-GPRS',
  'no paging response via the SGSN',
  'GPRS detached',
  'deregistered in the HLR for GPRS',
  'purged for GPRS',
  'unidentified subscriber via the MSC',
  'unidentified subscriber via the SGSN',
];

class Fields {
  private at = 0;

  constructor(private readonly tpdu: Buffer) {}

  take(length: number): Buffer {
    if ((this.at += length) > this.tpdu.length) throw new DecodeError('cut short');
    return this.tpdu.subarray(this.at - length, this.at);
  }

  octet(): number {
    return this.take(1).readUInt8(0);
  }

  /** §9.1.2.5: its length is in half octets. */
  address(): string {
    const [length, type] = [this.octet(), this.octet()];
    const octets = this.take((length + 1) >> 1);
    return ((type >> 4) & 7) === ALPHANUMERIC
      ? `${unpackSeptets(octets, 0, Math.floor((length * 4) / 7))} (alphanumeric)`
      : `${decodeTbcd(octets).slice(0, length)} (${natureOf(type)})`;
  }
}

/** What can be read of it. The words hold a peer's text. */
export function shortMessage(tpdu: Buffer, carrier: Carrier): string[] {
  const words: string[] = [];
  const problem = tryDecode(() => {
    for (const word of read(new Fields(tpdu), carrier)) words.push(word);
  });
  return problem ? [...words, problem.message] : words;
}

export function smeAddress(octets: Buffer): string | undefined {
  const address = tryDecode(() => new Fields(octets).address());
  return address instanceof DecodeError ? undefined : address;
}

function* read(fields: Fields, carrier: Carrier): Iterable<string> {
  const first = fields.octet();
  const type = first & 3;
  if (carrier === 'report') {
    yield type === 1 ? 'SMS-SUBMIT-REPORT' : 'SMS-DELIVER-REPORT';
    // The parameter indicator, which stands here in a report of success, is below any cause.
    const cause = fields.octet();
    if (cause >= 0x80) yield `failure cause 0x${cause.toString(16)}`;
  } else if (type === 2 && carrier === 'fromPhone') {
    yield 'SMS-COMMAND';
  } else if (type === 2) {
    yield 'SMS-STATUS-REPORT';
    yield `reference ${fields.octet()}`;
    yield `recipient ${fields.address()}`;
    fields.take(2 * TIME_STAMP);
    const status = fields.octet();
    yield `status ${status} (${status < 32 ? 'completed' : status < 64 ? 'still trying' : 'failed'})`;
  } else {
    const isSubmit = type === 1;
    yield isSubmit ? 'SMS-SUBMIT' : 'SMS-DELIVER';
    if (isSubmit) fields.octet();
    yield `${isSubmit ? 'to' : 'from'} ${fields.address()}`;
    const scheme = fields.take(2).readUInt8(1);
    fields.take(isSubmit ? (VALIDITY_LENGTHS[(first >> 3) & 3] ?? 0) : TIME_STAMP);
    yield* userData(fields, scheme, (first & HAS_HEADER) !== 0);
  }
}

function* userData(fields: Fields, scheme: number, hasHeader: boolean): Iterable<string> {
  const alphabet = smsAlphabet(scheme);
  const length = fields.octet();
  const data = fields.take(alphabet === 'GSM 7-bit' ? Math.ceil((length * 7) / 8) : length);
  const header = hasHeader ? 1 + (data[0] ?? 0) : 0;
  yield* headerElements(data.subarray(1, header));
  const text = textIn(data, alphabet, header, length);
  yield text === undefined ? `${data.length - header} octets of ${alphabet} data` : `text: ${text}`;
}

/** §9.2.3.24 */
function* headerElements(header: Buffer): Iterable<string> {
  for (let at = 0, end; at + 2 < header.length; at = end) {
    end = at + 2 + header.readUInt8(at + 1);
    const [id, value] = [header[at], header.subarray(at + 2, end)];
    if (id === 0 || id === 8) yield `part ${value.at(-1) ?? 0} of ${value.at(-2) ?? 0}`;
    if (id === 5 && value.length === 4) yield `port ${value.readUInt16BE(0)}`;
    if (id === 0x24 || id === 0x25)
      yield `national language table ${value[0] ?? 0}, which is not applied here`;
  }
}
