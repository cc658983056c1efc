/** Captures of our own simulator's traffic. */
import { PassThrough } from 'node:stream';
import { silentLog } from '../../src/foundation/log.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { ussd } from '../../src/simulator/other-services.js';
import * as ss from '../../src/ss7/generated/MAP-Supplementary.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { Recorder } from '../../src/trace/capture/recorder.js';
import { hex } from './hex.js';
import { IMSI, invoke, MSISDN, number, result } from './map.js';
import { startRig } from './rig.js';

/** Runs `script` on a rig, and gives the capture with the messages that it was made from. */
export async function capture(
  script,
  { config, simulator = {}, showKeys = false, variant = 'itu', limit = 1e7, start = startRig } = {},
) {
  const output = new PassThrough();
  const recorder = new Recorder(output, {
    clock: new ManualClock(),
    log: silentLog,
    variant: VARIANTS[variant],
    showKeys,
    limit,
  });
  const chunks = output.toArray();
  const messages = [];
  const tap = (message) => (messages.push(message), recorder.add(message));
  const rig = await start(config, { simulator: simulator || undefined, tap });
  await script(rig);
  await rig.tick();
  await recorder.close();
  return { pcap: Buffer.concat(await chunks), messages, rig };
}

export async function authenticateAndUpdate(rig) {
  await rig.send('SendAuthInfo');
  await rig.send('UpdateLocation', { currentRat: 'geran' });
}

export async function everySgsnProcedure(rig) {
  await authenticateAndUpdate(rig);
  await rig.send('SendAuthInfo', {
    auts: Buffer.alloc(14, 0xa5),
    rand: Buffer.alloc(16, 0x5a),
    vectorsWanted: 1,
  });
  await rig.send('AuthFailureReport');
  await rig.open.insert(IMSI, 'mms');
  await rig.open.delete(IMSI, 1);
  await rig.open.subscriberInfo(IMSI, 'sgsn');
  await rig.open.reset();
  await rig.open.cancel(IMSI, 'sgsn', 'subscriptionWithdraw');
  await rig.send('PurgeMS');
  await rig.send('SendAuthInfo', { imsi: '001019999999999' });
}

export const MSC_CONFIG = {
  node: { role: 'msc', roamingNumbers: { first: '447700900500', last: '447700900509' } },
  eir: { pointCode: 186 },
};

/** An SMS-SUBMIT to 4912345 with this many characters. */
const submit = (length) =>
  Buffer.concat([
    hex('01 00 07 91 942143f5 00 00'),
    Buffer.of(length),
    Buffer.alloc(Math.ceil((length * 7) / 8), 0x41),
  ]);

export async function everyMscProcedure(rig) {
  const say = (sessionState, component, sessionId = 1) =>
    rig.send('ProcSS', { sessionId, sessionState, ssInfo: Component.encode(component) });
  await rig.send('SendAuthInfo');
  await rig.send('UpdateLocation');
  // The phone takes this long to confirm its new TMSI.
  await rig.tick(2_000);
  await rig.send('CheckIMEI', { imei: hex('07 53029900711684') });
  for (const length of [8, 160]) {
    await rig.send('MO-ForwardSM', {
      smRpMr: 1,
      smRpDa: { serviceCentre: number('447700900002') },
      smRpOa: { msisdn: MSISDN },
      smRpUi: submit(length),
    });
  }
  await rig.send('ReadyForSM', { smRpMr: 2, alertReason: 'memoryAvailable' });
  await rig.open.shortMessage(IMSI, 'Hello');
  await say('begin', invoke(ss.processUnstructuredSS_Request, ussd('*101#')));
  await say('continue', result(ss.unstructuredSS_Request, ussd('2')));
  await say('begin', invoke(ss.interrogateSS, { 'ss-Code': hex('21') }), 2);
  const notified = rig.open.ussd(IMSI, 'notify', 'Welcome');
  await rig.tick();
  await say('continue', result(ss.unstructuredSS_Notify), rig.node.inbox.at(-1).sessionId);
  await notified;
  await rig.open.roamingNumber(IMSI);
  await rig.open.subscriberInfo(IMSI, 'vlr');
  await rig.open.bar(IMSI, 'boic');
  // The register loses the subscriber, and the next call restores them.
  await rig.register.delete('msc', IMSI);
  await rig.open.roamingNumber(IMSI);
  await rig.open.cancel(IMSI, 'vlr', 'updateProcedure');
  await rig.tick(10_000);
  await rig.send('PurgeMS');
}
