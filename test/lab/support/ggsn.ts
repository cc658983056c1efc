/** The GGSN's control port. It only listens (TS 29.060). */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { Inbox } from './wait.js';

const CREATE_PDP_CONTEXT_REQUEST = 16;
/** Elements below 128 have no length octets (§7.7). */
const FIXED_LENGTHS = { 2: 8, 3: 6, 14: 1, 15: 1, 16: 4, 17: 4, 20: 1, 26: 2 };
const NAMES = { 26: 'chargingCharacteristics', 131: 'apn', 134: 'msisdn', 135: 'qos' };

function elementsOf(message) {
  const elements = {};
  for (let at = 12; at < message.length;) {
    const tag = message[at];
    const start = at + (tag < 128 ? 1 : 3);
    at = start + (tag < 128 ? FIXED_LENGTHS[tag] : message.readUInt16BE(at + 1));
    if (NAMES[tag]) elements[NAMES[tag]] = message.toString('hex', start, at);
  }
  return elements;
}

export async function listenAsGgsn(lab, address = '127.0.0.2') {
  const inbox = new Inbox();
  const socket = createSocket('udp4').on('message', (message) => inbox.put(message));
  lab.defer(() => socket.close());
  await once(socket.bind(2123, address), 'listening');
  const isCreate = (message) => message[1] === CREATE_PDP_CONTEXT_REQUEST;
  return {
    nextContext: async () => elementsOf(await inbox.take('a Create PDP Context', isCreate)),
  };
}
