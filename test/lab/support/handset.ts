/** Phones behind one MME that take short messages by themselves (TS 24.011), and code them (TS 23.040). */
import assert from 'node:assert/strict';
import { ELEMENTS, MESSAGES, Mme } from './mme.js';
import { IDENTITY, lv, mobileIdentity, octets, tbcd } from './octets.js';
import { Inbox, until } from './wait.js';

/** TS 23.038 §6.2.1. Of the extension table, only the euro sign is known here. */
const ALPHABET =
  '@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !"#¤%&\'()*+,-./0123456789:;<=>?' +
  '¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà';
const EURO = '\x1be';
const UCS2 = 8;
const [HAS_HEADER, WANTS_REPORT] = [0x40, 0x20];
const [CP_DATA, CP_ACK, RP_ACK] = [1, 4, 3];

const indicesOf = (text) => [...text.replaceAll('€', EURO)].map((one) => ALPHABET.indexOf(one));
/** One septet in each octet, as SMPP has them. */
export const septets = (text) => Buffer.from(indicesOf(text));
export const ucs2 = (text) => Buffer.from(text, 'utf16le').swap16();
export const textOfUcs2 = (data) => new TextDecoder('utf-16be').decode(data);
export const textOfSeptets = (all) =>
  Array.from(all, (one) => ALPHABET[one])
    .join('')
    .replaceAll(EURO, '€');

const septetsIn = (length) => Math.ceil((length * 8) / 7);

function pack(all) {
  const bits = all.reduceRight((sum, one) => (sum << 7n) | BigInt(one), 0n);
  const length = Math.ceil((all.length * 7) / 8);
  return Buffer.from(Array.from({ length }, (_, at) => Number((bits >> BigInt(8 * at)) & 255n)));
}

function unpack(data, length) {
  const bits = data.reduceRight((sum, one) => (sum << 8n) | BigInt(one), 0n);
  return Array.from({ length }, (_, at) => Number((bits >> BigInt(7 * at)) & 127n));
}

/** Gives the coding scheme, the length and the user data. The text is in UCS-2 if it has to be. */
export function userData(text, header = octets()) {
  if (indicesOf(text).includes(-1)) return [UCS2, lv(header, ucs2(text))];
  const all = [...Buffer.alloc(septetsIn(header.length)), ...septets(text)];
  const packed = pack(all);
  header.copy(packed);
  return [0, octets(all.length, packed)];
}

/** A number with a plus is international, and any other is of unknown type. */
export function address(number) {
  const digits = number.replace('+', '');
  return octets(digits.length, digits === number ? 0x81 : 0x91, tbcd(digits));
}

const digitsOf = (data) =>
  data.toString('hex').replace(/(.)(.)/g, (_, a, b) => b + (a === 'f' ? '' : a));

function readAddress(data) {
  const [length, type] = data;
  const end = 2 + Math.ceil(length / 2);
  const value = data.subarray(2, end);
  const text =
    (type & 0x70) === 0x50
      ? textOfSeptets(unpack(value, Math.floor((length * 4) / 7)))
      : ((type & 0x70) === 0x10 ? '+' : '') + digitsOf(value);
  return [text, data.subarray(end)];
}

/** Reads an SMS-DELIVER or an SMS-STATUS-REPORT. */
function readTpdu(tpdu) {
  if ((tpdu[0] & 3) === 2) {
    const [to, rest] = readAddress(tpdu.subarray(2));
    return { reference: tpdu[1], to, status: rest[14] };
  }
  const [from, rest] = readAddress(tpdu.subarray(1));
  const [scheme, length, data] = [rest[1], rest[9], rest.subarray(10)];
  const header = data.subarray(0, tpdu[0] & HAS_HEADER ? data[0] + 1 : 0);
  const text =
    scheme === UCS2
      ? textOfUcs2(data.subarray(header.length, length))
      : textOfSeptets(unpack(data, length).slice(septetsIn(header.length)));
  // The only element that the lab's headers have is that of concatenation, in either width.
  const [count = 1, index = 1] = header.subarray(-2);
  return { from, text, count, index, series: header.subarray(0, -1).toString('hex') };
}

class Handset extends Mme {
  received = new Inbox();
  /** The TP-MR of the last submission. */
  reference = 0;
  isConnected = false;

  receive(message) {
    const nas = message.elements.get(ELEMENTS.nas);
    if (message.type === MESSAGES.release) return void (this.isConnected = false);
    if (message.type === MESSAGES.paging) this.isConnected = this.hasCoverage;
    // The flag of the transaction is clear if the network has begun it.
    if (message.type !== MESSAGES.downlink || nas[0] & 0x80) return super.receive(message);
    if (nas[1] !== CP_DATA) return;
    const centre = nas.subarray(7, 6 + nas[5]);
    this.uplink(nas[0] | 0x80, CP_ACK);
    this.uplink(nas[0] | 0x80, CP_DATA, lv(2, nas[4]));
    this.received.put({ centre: digitsOf(centre), ...readTpdu(nas.subarray(8 + nas[5])) });
  }

  untilIdle() {
    return until('the release', () => !this.isConnected);
  }

  async switchOn() {
    assert.equal(await this.register(this.imsi), 'accepted');
  }

  /** Sends a text, or the parts of a long one, and gives "accepted" or the RP cause. */
  async text(to, parts, { wantsReport = false, centre = this.centre } = {}) {
    const texts = [parts].flat();
    const series = this.reference;
    for (const [index, text] of texts.entries()) {
      const header = texts.length > 1 ? lv(0, lv(series, texts.length, index + 1)) : undefined;
      const first = 1 | (header ? HAS_HEADER : 0) | (wantsReport ? WANTS_REPORT : 0);
      const tpdu = octets(first, ++this.reference, address(to), 0, ...userData(text, header));
      await this.untilIdle();
      this.isConnected = true;
      this.uplink(9, CP_DATA, lv(0, this.reference, 0, lv('91', tbcd(centre)), lv(tpdu)));
      assert.deepEqual(await this.downlink(), octets(0x89, CP_ACK));
      const answer = await this.downlink();
      this.uplink(9, CP_ACK);
      assert.equal(answer[4], this.reference);
      if (answer[3] !== RP_ACK) return `refused, cause ${answer[6]}`;
    }
    return 'accepted';
  }

  /** Gives the next message. The parts of a long one must come in their order, and are joined. */
  async read() {
    const next = () => this.received.take(`a short message for ${this.imsi}`);
    const { count, index, series, ...message } = await next();
    for (let expected = 2; expected <= count; expected++) {
      const part = await next();
      assert.deepEqual([index, part.index, part.series], [1, expected, series]);
      message.text += part.text;
    }
    await this.untilIdle();
    return message;
  }
}

/** An MME with any number of phones. */
export class Cell extends Mme {
  phones = new Map();

  /** Gives a phone that is off. `centre` is the number on its card. */
  phone(imsi, centre) {
    const phone = Object.assign(new Handset(), { imsi, centre, transmit: this.transmit });
    this.phones.set(mobileIdentity(IDENTITY.imsi, imsi).toString('hex'), phone);
    return phone;
  }

  receive(message) {
    this.phones.get(message.elements.get(ELEMENTS.imsi)?.toString('hex'))?.receive(message);
  }
}
