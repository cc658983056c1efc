/** The service centre between two own phones, two applications, and the partners of the HLR's tests. */
import { encodeAddressString as number } from '../../../src/foundation/digits.js';
import { errorFor, resultFor } from '../../../src/gsup/codec.js';
import { requestType } from '../../../src/gsup/message-types.js';
import { listMessages } from '../../../src/operator/messages.js';
import { packGsm7 } from '../../../src/sms/gsm7.js';
import { decodeTpdu } from '../../../src/sms/tpdu.js';
import { textOfUserData } from '../../../src/sms/user-data.js';
import { hex } from '../../support/hex.js';
import { IMSI } from '../../support/map.js';
import { SmppClient } from '../../support/smpp.js';
import { homeNetwork } from '../home/network.js';
import { MSISDN, subscriberWith } from '../home/osmo-hlr.js';

export const ALICE = { imsi: IMSI, msisdn: MSISDN };
export const BOB = { imsi: '001010000000002', msisdn: '1002' };
export const OUR_CENTRE = '447700900003';
export const SMPP = { host: '127.0.0.1', port: 2775 };
export const SMSC = {
  number: OUR_CENTRE,
  listen: '127.0.0.1',
  applications: [
    { name: 'alerts', password: 'secret', prefixes: '12345' },
    { name: 'other', password: 'other-secret' },
  ],
};

/** An SMS-SUBMIT. `first` adds bits to its first octet, and `validity` is the hex of TP-VP. */
export function submitTpdu(to, text, { first = 0, reference = 7, validity = '' } = {}) {
  const digits = to.replace('+', '');
  return Buffer.concat([
    Buffer.of(1 | first, reference, digits.length),
    number(digits, to.startsWith('+') ? 0x91 : 0x81),
    hex(`0000${validity}`),
    Buffer.of(text.length),
    packGsm7(text).subarray(0, Math.ceil((text.length * 7) / 8)),
  ]);
}

/** A TPDU for a phone in a few words: its sender and text, or its recipient and status. */
export function gistOf(octets) {
  const { address, userData, status } = decodeTpdu(octets, 'toPhone');
  const party = `${address.type === 0x91 ? '+' : ''}${address.value}`;
  return userData
    ? `${party}: ${textOfUserData(userData)}`
    : `report on ${party}: ${status.toString(16)}`;
}

export async function smscNetwork({ smsc, ...config } = {}, options = {}) {
  const rig = await homeNetwork({ smsc: { ...SMSC, ...smsc }, ...config }, options);
  rig.osmo.subscribers[BOB.imsi] = subscriberWith(BOB.msisdn);
  /** What the MSC answers for each phone: the fields of an error, or `silent`. Other phones accept. */
  rig.phones = {};
  const sent = [];

  const adopt = () =>
    (rig.node.respond = (request) => {
      if (request.type !== requestType('MT-ForwardSM')) return resultFor(request);
      const state = rig.phones[request.imsi];
      sent.push(request);
      if (state === 'silent') return undefined;
      return state ? errorFor(request, state) : resultFor(request);
    });
  adopt();
  const { restart } = rig;
  rig.restart = async (...all) => (await restart(...all), adopt());

  /** The TPDUs that the MSC has been sent since the last call. */
  rig.takeTpdus = () => sent.splice(0).map(({ smRpUi }) => smRpUi);
  rig.take = () => rig.takeTpdus().map(gistOf);
  rig.attach = async (...phones) => {
    for (const { imsi } of phones) {
      delete rig.phones[imsi];
      await rig.send('UpdateLocation', { imsi, cnDomain: 'cs' });
    }
    await rig.tick(2_000);
  };
  /** Returns `accepted`, or the RP cause. */
  rig.text = async ({ imsi, msisdn }, to, text, fields) => {
    const smRpUi = Buffer.isBuffer(to) ? to : submitTpdu(to, text, fields);
    const addresses = {
      smRpDa: { serviceCentre: number('999') },
      smRpOa: { msisdn: number(msisdn) },
    };
    rig.node.take();
    await rig.send('MO-ForwardSM', { imsi, smRpMr: 42, smRpUi, ...addresses });
    const answer = rig.node.take().find(({ name }) => name.startsWith('MO-ForwardSM'));
    return answer.smRpMr === 42 && (answer.smRpCause ?? 'accepted');
  };
  rig.smpp = async () => new SmppClient(await rig.memory.connect({ remote: [SMPP] }), rig.tick);
  rig.bound = async (name = 'alerts', command = 9) => {
    const client = await rig.smpp();
    await client.bind(name, name === 'alerts' ? 'secret' : `${name}-secret`, command);
    return client;
  };
  rig.waiting = async (filter = {}) => {
    const all = [];
    for await (const one of listMessages(rig.gateway, filter, new AbortController().signal))
      all.push(one);
    return all;
  };
  return rig;
}
