/** OsmoMSC pages the old TMSI until the phone has confirmed its new one, so nothing may page it before that. */
import { describe, expect, it } from 'vitest';
import { errorFor } from '../../src/gsup/codec.js';
import { GsupServer } from '../support/gsup-server.js';
import { accepted, attach, gist, IMSI, number, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';
import { deliver } from '../support/short-messages.js';
import { CENTRE, homeNetwork, MSISDN } from './home/network.js';

const CONTACTS = [
  ['UpdateLocation', accepted()],
  ['SendAuthInfo', vectors([1])],
];

async function attached() {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  return rig;
}

async function exchange(rig, procedure, answer) {
  await rig.send(procedure);
  await rig.peer.answer().end(answer);
  rig.node.take();
}

/** Checks that `take` gives nothing for 2 s, and returns what it gives then. */
async function afterHold(rig, take) {
  await rig.tick(1_999);
  expect(await take()).toEqual([]);
  await rig.tick(1);
  return take();
}

describe('for a roamer', () => {
  it.each(CONTACTS)('a delivery waits 2 s after %s', async (...contact) => {
    const rig = await attached();
    await exchange(rig, ...contact);
    const centre = await deliver(rig);
    expect(await afterHold(rig, () => rig.node.takeNames())).toEqual(['MT-ForwardSM Request']);
    expect(centre.take().map(gist)).toEqual(['end: result']);
  });

  it.each(CONTACTS)('an alert waits 2 s after %s', async (...contact) => {
    const rig = await attached();
    rig.node.respond = (request) => errorFor(request, { cause: 17 });
    (await deliver(rig)).take();
    await exchange(rig, ...contact);
    expect(await afterHold(rig, () => rig.peer.take().map(gist))).toEqual(['begin: invoke 66']);
  });

  it('a delivery after the vectors also waits for the update that follows them', async () => {
    const rig = await attached();
    await exchange(rig, 'SendAuthInfo', vectors([1]));
    await deliver(rig);
    await rig.tick(1_500);
    await rig.send('UpdateLocation');
    await rig.tick(2_400);
    await rig.peer.answer().end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
    expect(await afterHold(rig, () => rig.node.takeNames())).toEqual(['MT-ForwardSM Request']);
  });

  it('a delivery that has waited is not made if the HLR has cancelled the subscriber meanwhile', async () => {
    const rig = await startRig({ node: { role: 'msc' } }, { simulator: {} });
    await rig.send('UpdateLocation');
    void rig.open.shortMessage(IMSI, 'Hello');
    await rig.tick(100);
    void rig.open.cancel(IMSI, 'vlr', 'subscriptionWithdraw');
    await rig.tick(5_000);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result', 'LocationCancel Request']);
  });

  it('a phone that never stops asking is busy', async () => {
    const rig = await attached();
    await exchange(rig, 'SendAuthInfo', vectors([1]));
    const centre = await deliver(rig);
    for (let second = 0; second < 15; second++) {
      await exchange(rig, 'SendAuthInfo', vectors([1]));
      await rig.tick(1_000);
    }
    expect(centre.take().map(gist)).toEqual(['end: error subscriberBusyForMT-SMS']);
  });

  it('USSD from the network waits too', async () => {
    const rig = await startRig({ node: { role: 'msc' } }, { simulator: {} });
    await rig.send('UpdateLocation');
    rig.node.take();
    void rig.open.ussd(IMSI, 'notify', 'Welcome');
    expect(await afterHold(rig, () => rig.node.takeNames())).toEqual(['ProcSS Request']);
  });
});

describe('for an own subscriber', () => {
  it("a GSUP server's messages wait, and keep their order", async () => {
    const own = { name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2' };
    const rig = await startRig({ node: { role: 'msc' }, hlrs: [own] });
    const server = await new GsupServer(rig).start();
    await rig.tick(1_000);
    await rig.send('UpdateLocation');
    const id = '0108 00010100000000f1';
    server.send(`06 ${id}`);
    for (const reference of ['01', '02']) server.send(`28 ${id} 4001${reference} 43020400`);
    await rig.tick();
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
    expect(await afterHold(rig, () => rig.node.take())).toMatchObject([
      { smRpMr: 1 },
      { smRpMr: 2 },
    ]);
  });

  it.each([
    ['at home', (rig) => rig.send('UpdateLocation', { cnDomain: 'cs' })],
    ['abroad', (rig) => rig.update()],
  ])('an alert waits 2 s after an update %s', async (_, update) => {
    const rig = await homeNetwork();
    const named = { msisdn: number(MSISDN), serviceCentreAddress: number(CENTRE) };
    await rig.invoke(
      ['shortMsgGateway', 3],
      'sendRoutingInfoForSM',
      { ...named, 'sm-RP-PRI': false },
      { from: CENTRE, ssn: 8 },
    );
    await update(rig);
    expect(await afterHold(rig, rig.requests)).toMatchObject([{ name: 'alertServiceCentre' }]);
  });
});
