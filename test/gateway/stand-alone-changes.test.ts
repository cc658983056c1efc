/** Some HLRs change a subscription in a dialogue of its own, and end the open update only after the answer. */
import { expect, it } from 'vitest';
import { decodeApn } from '../../src/foundation/apn.js';
import * as data from '../../src/ss7/generated/MAP-SubscriberData.js';
import { hex } from '../support/hex.js';
import { accepted, attach, contexts, error, gist, IMSI, insert, invoke } from '../support/map.js';
import { startRig } from '../support/rig.js';

const DATA = ['subscriberDataMngt', 3];
const BARRING = { imsi: IMSI, 'odb-Data': { 'odb-GeneralData': ['allOG-CallsBarred'] } };

async function updating(rig) {
  await rig.send('UpdateLocation');
  return rig.peer.answer();
}

it("an insert as PrettyIWF's HLR sends it is answered, and its APN reaches the SGSN", async () => {
  const rig = await startRig();
  const hlr = await updating(rig);
  const parameter = hex(
    '3033800800010100000000f1810791447700091032830100b01b0500a11730150201019002f12192031b921f940706626573696465',
  );
  const beside = await rig.peer.open(DATA, [{ invoke: { invokeID: 1, opcode: 7, parameter } }]);
  expect([beside.take().map(gist), rig.node.take()]).toEqual([['continue: result'], []]);
  await hlr.end(accepted());
  const [result, ...others] = rig.node.take();
  expect([result.name, others]).toEqual(['UpdateLocation Result', []]);
  expect(result.pdpInfos.map(({ apn }) => decodeApn(apn))).toEqual(['beside']);
});

it('a delete removes what the update has inserted so far', async () => {
  const rig = await startRig();
  const hlr = await updating(rig);
  await hlr.continue(insert(contexts([1, 2], true)));
  const withdrawal = { imsi: IMSI, gprsSubscriptionDataWithdraw: { contextIdList: [1] } };
  const beside = await rig.peer.open(DATA, [invoke(data.deleteSubscriberData, withdrawal)]);
  expect(beside.take().map(gist)).toEqual(['end: result']);
  await hlr.end(accepted());
  expect(rig.node.take()).toMatchObject([{ pdpInfos: [{ pdpContextId: 2 }] }]);
});

it('an insert authorises nobody if the first update then fails', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  const hlr = await updating(rig);
  await rig.peer.open(DATA, [insert(BARRING)], { to: 'vlr' });
  await hlr.end(error(34));
  expect([rig.node.takeNames(), await rig.entry()]).toEqual([
    ['UpdateLocation Error 17'],
    undefined,
  ]);
});

it.each([
  ['succeeds', accepted()],
  ['fails', error(34)],
  ['is refused', error(36)],
])('a barring holds if a later update %s', async (_, verdict) => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  const hlr = await updating(rig);
  const beside = await rig.peer.open(DATA, [insert(BARRING)], { to: 'vlr' });
  expect(beside.take().map(gist)).toEqual(['continue: result']);
  await hlr.end(verdict);
  expect((await rig.entry()).subscription.barring.odb).toEqual(['allOG-CallsBarred']);
});
