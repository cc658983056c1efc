/** Kamailio on the shipped file, and a visited network whose addresses are those of that file. */
import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { decodeTbcd } from '../../../dist/foundation/digits.js';
import { addAddresses } from './addresses.js';
import { order } from './product.js';
import { CONNECTOR, PBX, TRUNK } from './sipp.js';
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
