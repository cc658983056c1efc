/** Kamailio on the shipped file, and a visited network whose addresses are those of that file. */
import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { decodeTbcd } from '../../../dist/foundation/digits.js';
import { addAddresses } from './addresses.js';
import { order } from './product.js';
import { CONNECTOR, parseSip, PBX, TRUNK } from './sipp.js';
import { until } from './wait.js';

const GATEWAY = '192.0.2.5';

/** The network is in the United Kingdom, and its partner in Australia. */
export const PARTNER = {
  name: 'partner',
  imsiPrefix: '00101',
  pointCode: 186,
  e214Prefix: '61491',
};
export const PARTNER_HLR = ['--number', '61491570006'];
export const MSC_WITH_PBX = {
  name: 'msc',
  role: 'msc',
  number: '447700900200',
  roamingNumbers: { first: '447700900500', last: '447700900599' },
  pbxApplies: ['barring', 'forwarding', 'clir'],
};
export const ADMIN_FOR_PBX = { listen: '0.0.0.0', pbxAddresses: [GATEWAY, PBX] };

export async function startKamailio(lab) {
  addAddresses(GATEWAY, PBX, CONNECTOR, TRUNK);
  const config = resolve('deploy/kamailio/kamailio.cfg');
  const kamailio = lab.start('kamailio', [
    'kamailio',
    '-f',
    config,
    '-DD',
    '-E',
    '-Y',
    lab.folder,
    '-m',
    '32',
  ]);
  lab.defer(() => kamailio.stop());
  await until(
    'Kamailio to answer',
    async () => (await answerToOptions(TRUNK)) === '200' || !kamailio.isRunning,
  );
  assert.ok(kamailio.isRunning, kamailio.lines.join('\n'));
  return kamailio;
}

/** The status, if one comes within a second. */
export async function answerToOptions(address) {
  const socket = createSocket('udp4');
  await once(socket.bind(0, address), 'listening');
  const { port } = socket.address();
  const headers = [
    `Via: SIP/2.0/UDP ${address}:${port};branch=z9hG4bK${port}`,
    `From: <sip:${address}>;tag=1`,
    `To: <sip:${PBX}>`,
    `Call-ID: ${port}`,
    'CSeq: 1 OPTIONS',
    'Content-Length: 0',
  ];
  socket.send([`OPTIONS sip:${PBX} SIP/2.0`, ...headers, '', ''].join('\r\n'), 5060, PBX);
  const [answer] = await once(socket, 'message', { signal: AbortSignal.timeout(1000) }).catch(
    () => [],
  );
  socket.close();
  return answer?.toString().split(' ')[1];
}

/** As the home network gets it for a call, in the form in which a trunk delivers it. */
export async function roamingNumberOf(hlr, imsi) {
  const outcome = await order(hlr, 'roaming-number', imsi);
  assert.match(outcome, /^result 30..04..91/);
  return `+${decodeTbcd(Buffer.from(outcome.slice('result 3009040791'.length), 'hex'))}`;
}

/**
 * The connector or the trunk, for tests with several calls at once, which one SIPp cannot play.
 * It acknowledges each final answer, and answers BYE, CANCEL and OPTIONS by itself.
 */
export class SipEnd {
  static calls = 0;
  inbox = [];
  /** An OPTIONS within one of these Call-IDs gets 481. */
  forgotten = new Set();

  static async open(address) {
    const end = Object.assign(new SipEnd(), { address, socket: createSocket('udp4') });
    end.socket.on('message', (data) => end.receive(parseSip(data.toString())));
    await once(end.socket.bind(5060, address), 'listening');
    return end;
  }

  close = () => new Promise((done) => this.socket.close(done));

  send(...lines) {
    this.socket.send([...lines.flat(), 'Content-Length: 0', '', ''].join('\r\n'), 5060, PBX);
  }

  receive(message) {
    this.inbox.push(message);
    const { name, header, lines } = message;
    if (name === 'BYE' || name === 'CANCEL') this.respond(message, '200 OK');
    if (name === 'OPTIONS')
      this.respond(message, this.forgotten.has(header('Call-ID')) ? '481 No Call' : '200 OK');
    if (!(Number(name) >= 200 && header('CSeq') === '1 INVITE')) return;
    if (name === '200') this.within(message, 'ACK', 1);
    else this.send(`ACK sip:${PBX} SIP/2.0`, lines('Via|From|To|Call-ID'), 'CSeq: 1 ACK');
  }

  /** This gives the first message that has not been taken yet, and whose method or status matches. */
  async take(pattern, callId) {
    const find = () =>
      this.inbox.find(
        ({ name, header }) =>
          new RegExp(`^(${pattern})$`).test(name) && (!callId || header('Call-ID') === callId),
      );
    await until(`${pattern} at ${this.address}`, find, 10_000);
    return this.inbox.splice(this.inbox.indexOf(find()), 1)[0];
  }

  dial(from, to) {
    const callId = `call-${++SipEnd.calls}`;
    const request = (method) =>
      this.send(
        `${method} sip:${to}@${PBX} SIP/2.0`,
        `Via: SIP/2.0/UDP ${this.address}:5060;branch=z9hG4bK${callId}`,
        `From: <sip:${from}@${this.address}>;tag=caller`,
        `To: <sip:${to}@${PBX}>`,
        `Call-ID: ${callId}`,
        `CSeq: 1 ${method}`,
        `Contact: <sip:${this.address}:5060>`,
      );
    request('INVITE');
    return {
      callId,
      cancel: () => request('CANCEL'),
      ringing: () => this.take('180', callId),
      outcome: () => this.take('[2-6]..', callId),
    };
  }

  respond({ header, lines }, status, ...more) {
    this.send(
      `SIP/2.0 ${status}`,
      lines('Via|Record-Route|From|Call-ID|CSeq'),
      `To: ${header('To')}${header('To').includes('tag=') ? '' : ';tag=callee'}`,
      `Contact: <sip:${this.address}:5060>`,
      more,
    );
  }

  /** This sends a request in the call that `message` has begun: the callee's INVITE, or the caller's 200. */
  within({ name, header }, method, sequence) {
    const [us, them] =
      name === 'INVITE'
        ? [`${header('To')};tag=callee`, header('From')]
        : [header('From'), header('To')];
    this.send(
      `${method} ${header('Contact').slice(1, -1)} SIP/2.0`,
      `Via: SIP/2.0/UDP ${this.address}:5060;branch=z9hG4bK${sequence}.${header('Call-ID')}`,
      `Route: ${header('Record-Route')}`,
      `From: ${us}`,
      `To: ${them}`,
      `Call-ID: ${header('Call-ID')}`,
      `CSeq: ${sequence} ${method}`,
      `Contact: <sip:${this.address}:5060>`,
    );
  }

  async hangUp(message) {
    this.within(message, 'BYE', 2);
    await this.take('200', message.header('Call-ID'));
  }
}
