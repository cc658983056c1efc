/** An MME on osmo-msc's SGs interface (TS 29.118), with one phone behind it. */
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { IDENTITY, labels, lv, mobileIdentity, octets, tbcd, tlv } from './octets.js';
import { connectSctp } from './shim.js';
import { Inbox } from './wait.js';

const NAME = labels('mmec01.mmegi0001.mme.epc.mnc001.mcc001.3gppnetwork.org');
export const MESSAGES = {
  paging: 0x01,
  serviceRequest: 0x06,
  downlink: 0x07,
  uplink: 0x08,
  update: 0x09,
  accept: 0x0a,
  reject: 0x0b,
  tmsiComplete: 0x0c,
  imsiDetach: 0x13,
  imsiDetachAck: 0x14,
  release: 0x1b,
};
export const ELEMENTS = { imsi: 0x01, rejectCause: 0x0f, nas: 0x16, service: 0x20 };

function parse(message) {
  const elements = new Map();
  for (let at = 1; at < message.length; at += 2 + message[at + 1])
    elements.set(message[at], message.subarray(at + 2, at + 2 + message[at + 1]));
  return { type: message[0], elements };
}

export class Mme {
  inbox = new Inbox();
  /** Without coverage the phone does not answer paging. */
  hasCoverage = true;

  static async connect(lab, port = 29118) {
    const mme = new this();
    mme.transmit = await connectSctp(lab, port, (message) => mme.receive(parse(message)));
    return mme;
  }

  send(type, ...elements) {
    const imsi = tlv(ELEMENTS.imsi, mobileIdentity(IDENTITY.imsi, this.imsi));
    this.transmit(octets(type, imsi, ...elements));
  }

  receive(message) {
    if (message.type !== MESSAGES.paging) return this.inbox.put(message);
    if (!this.hasCoverage) return;
    const service = tlv(ELEMENTS.service, message.elements.get(ELEMENTS.service));
    this.send(MESSAGES.serviceRequest, service, '250101');
  }

  next(what, ...types) {
    return this.inbox.take(what, ({ type }) => types.includes(type));
  }

  /** With `confirmAfter`, the phone confirms its new TMSI that many milliseconds later. */
  async register(imsi, confirmAfter = 0) {
    this.imsi = imsi;
    this.send(MESSAGES.update, tlv(0x09, NAME), '0a0101', '0405 00f1100001');
    const { type, elements } = await this.next('a verdict', MESSAGES.accept, MESSAGES.reject);
    if (type === MESSAGES.reject) return `rejected, cause ${elements.get(ELEMENTS.rejectCause)[0]}`;
    if (confirmAfter) await setTimeout(confirmAfter);
    this.send(MESSAGES.tmsiComplete);
    return 'accepted';
  }

  /** The phone is switched off: a combined detach, for EPS and other services. */
  async detach() {
    this.send(MESSAGES.imsiDetach, tlv(0x09, NAME), '110102');
    await this.next('the acknowledgement of the detach', MESSAGES.imsiDetachAck);
  }

  uplink(...parts) {
    this.send(MESSAGES.uplink, tlv(ELEMENTS.nas, ...parts));
  }

  async downlink() {
    return (await this.next('a message to the phone', MESSAGES.downlink)).elements.get(
      ELEMENTS.nas,
    );
  }

  /** Plays the phone's side of a submission, and gives the network's RP message in hex. */
  async submit(tpdu, serviceCentre) {
    this.uplink('0901', lv('00 2a 00', lv('91', tbcd(serviceCentre)), lv(tpdu)));
    assert.deepEqual(await this.downlink(), octets('8904'), 'CP-ACK');
    const report = await this.downlink();
    this.uplink('0904');
    await this.released();
    return report.toString('hex');
  }

  /** Plays the phone's side of a delivery, and answers with what `report` makes of the reference. */
  async takeDelivery(report) {
    const cpData = await this.downlink();
    const [header, reference] = [cpData[0] | 0x80, cpData[4]];
    this.uplink(header, '04');
    this.uplink(header, '01', lv(report(reference)));
    assert.deepEqual(await this.downlink(), octets(cpData[0], '04'), 'CP-ACK');
    await this.released();
    return cpData;
  }

  released() {
    return this.next('the release', MESSAGES.release);
  }
}
