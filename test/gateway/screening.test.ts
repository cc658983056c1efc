import { describe, expect, it } from 'vitest';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { provideRoamingNumber } from '../../src/ss7/generated/MAP-CallRouting.js';
import { updateGprsLocation } from '../../src/ss7/generated/MAP-Location.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { ssnAddress } from '../../src/ss7/sccp/address.js';
import { attach, cancel, gist, IMSI, insert, invoke, number, result } from '../support/map.js';
import { HOME, SGSN, startRig } from '../support/rig.js';
import { MSC_CONFIG } from '../support/traffic.js';

const CANCELLATION = ['locationCancellation', 3];

async function tryCancel(rig, options) {
  const [answer] = (await rig.peer.open(CANCELLATION, [cancel()], options)).take();
  return [gist(answer), rig.node.takeNames()];
}

const PASSED = ['end: result', ['LocationCancel Request']];
const REFUSED = ['abort: refused', []];

describe('an operation from the SS7 side', () => {
  it.each([
    [{}, '447709999', PASSED],
    [{}, '447719999', REFUSED],
    [{ trustedTitles: ['4917'] }, '4917000', PASSED],
    [{ e214Prefix: undefined, globalTitle: '4917000' }, '4917000', PASSED],
    [{ e214Prefix: undefined, globalTitle: '4917000' }, '4917001', REFUSED],
  ])('on the route %j from %s', async (hlr, from, expected) => {
    expect(await tryCancel(await startRig({ hlr }), { from })).toEqual(expected);
  });

  it('is taken from the title that served the update, for that subscriber alone', async () => {
    const rig = await startRig();
    await attach(rig, undefined, { from: '4917000', fields: { imsi: '001010000000002' } });
    expect(await tryCancel(rig, { from: '4917000' })).toEqual(REFUSED);
    await attach(rig, undefined, { from: '4917000' });
    expect(await tryCancel(rig, { from: '4917000' })).toEqual(PASSED);
  });

  it("is refused from another subscriber's HLR, logged and counted", async () => {
    const rig = await startRig({
      hlrs: [HOME, { ...HOME, name: 'other', imsiPrefix: '26201', e214Prefix: '4917' }],
    });
    await attach(rig);
    expect(await tryCancel(rig, { from: '4917000' })).toEqual(REFUSED);
    expect(rig.refusals).toEqual(['untrustedSender']);
    expect(rig.logs.at(-1)).toMatchObject({
      level: 'warn',
      imsi: IMSI,
      calling: 'GT 4917000 SSN 6',
    });
    expect(await rig.entry()).toBeDefined();
  });

  it.each([
    [undefined, 186, 186, PASSED],
    [undefined, 186, 999, REFUSED],
    [undefined, 999, 186, REFUSED],
    ['44770', 186, 186, REFUSED],
  ])(
    'with e214Prefix %s, from OPC %i and calling point code %i',
    async (e214Prefix, opc, pointCode, expected) => {
      const rig = await startRig({ hlr: { e214Prefix } });
      rig.peer.m3ua.settings.pointCode = opc;
      const [calling, called] = [
        ssnAddress(rig.config.ss7, 6, pointCode),
        ssnAddress(rig.config.ss7, 149, 185),
      ];
      expect(await tryCancel(rig, { calling, called })).toEqual(expected);
    },
  );

  it('is screened for each component of a dialogue', async () => {
    const rig = await startRig({
      hlrs: [HOME, { ...HOME, name: 'other', imsiPrefix: '26201', e214Prefix: '4917' }],
    });
    await attach(rig);
    await attach(rig, undefined, { from: '4917000', fields: { imsi: '262010000000001' } });
    const hlr = await rig.peer.open(
      ['subscriberDataMngt', 3],
      [insert({ imsi: '262010000000001' })],
      { from: '4917000' },
    );
    hlr.take();
    await hlr.continue(insert({ imsi: IMSI }, 2));
    expect(hlr.take().map(gist)).toEqual(['abort']);
    expect(rig.node.take().map(({ imsi }) => imsi)).toEqual(['262010000000001']);
  });

  it('goes to the node whose number is called, or else to the one that has the subscriber', async () => {
    const second = { ...SGSN, name: 'second', number: '447700900101', match: { ipaName: 'B' } };
    const rig = await startRig({ nodes: [{ ...SGSN, match: { ipaName: 'A' } }, second] });
    const other = await rig.connect('B');
    await attach(rig, undefined, { node: other });
    await rig.peer.open(CANCELLATION, [cancel()]);
    expect([rig.node.take().length, other.take().length]).toEqual([1, 0]);
    await rig.peer.open(CANCELLATION, [cancel()], { called: ssnAddress(rig.config.ss7, 149, 185) });
    expect([rig.node.take().length, other.take().length]).toEqual([0, 1]);
  });
});

it('trusts the title that is serving a first update to cancel it', async () => {
  const rig = await startRig();
  const from = '33600000001';
  await rig.send('UpdateLocation');
  await rig.peer.answer(undefined, { from }).continue(insert({}));
  rig.peer.take();
  await rig.peer.open(CANCELLATION, [cancel()], { from });
  expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17', 'LocationCancel Request']);
});

describe('an HLR whose own number is outside e214Prefix, behind a front end', () => {
  const [FRONT_END, OWN_NUMBER] = ['33600000001', '33600000002'];
  const CALL = [['roamingNumberEnquiry', 3], [invoke(provideRoamingNumber, { imsi: IMSI })]];

  async function registered() {
    const rig = await startRig(MSC_CONFIG);
    await rig.send('UpdateLocation');
    const accepted = result(updateGprsLocation, { 'hlr-Number': number(OWN_NUMBER) });
    await rig.peer.answer(undefined, { from: FRONT_END }).end(accepted);
    return rig;
  }
  const from = (rig, title, context, components) =>
    rig.peer.open(context, components, { from: title, to: 'vlr' });

  it.each([
    ['a cancellation', ['locationCancellation', 3], [cancel()]],
    ['an insert', ['subscriberDataMngt', 3], [insert({ imsi: IMSI })]],
    ['a call', ...CALL],
  ])('may send %s from that number', async (_, ...dialogue) => {
    const rig = await registered();
    await from(rig, OWN_NUMBER, ...dialogue);
    expect([rig.refusals, rig.reports.at(-1)]).toMatchObject([
      [],
      { openedBy: 'network', outcome: 'success' },
    ]);
  });

  it('is still trusted after a purge, but for no other subscriber', async () => {
    const rig = await registered();
    await rig.send('PurgeMS');
    await rig.tick(5_000);
    await from(rig, OWN_NUMBER, ...CALL);
    expect(rig.refusals).toEqual([]);
    await from(
      rig,
      OWN_NUMBER,
      ['locationCancellation', 3],
      [cancel('updateProcedure', '001010000000002')],
    );
    expect(rig.refusals).toEqual(['untrustedSender']);
  });

  it.each([
    [FRONT_END, 'unconfirmed'],
    [OWN_NUMBER, 'unconfirmed'],
    ['33600000003', 'registered'],
  ])(
    'after a restart of the gateway, a reset from %s leaves the subscriber %s',
    async (title, state) => {
      const rig = await registered();
      await rig.stopGateway();
      await rig.startGateway();
      await from(rig, title, ['reset', 2], [invoke(reset, { 'hlr-Number': number(OWN_NUMBER) })]);
      expect((await subscriberStatusOf(rig.gateway, IMSI)).registrations).toMatchObject([
        { state },
      ]);
    },
  );
});
