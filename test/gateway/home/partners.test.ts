/** What partners' nodes, hubs and gateway MSCs send in practice. */
import { describe, expect, it } from 'vitest';
import { hex } from '../../support/hex.js';
import { HLR_NUMBER, IMSI, number } from '../../support/map.js';
import { ABROAD_SGSN, CENTRE, homeNetwork, MSISDN, places, VLR } from './network.js';

const toGateway = (rig, operation, more) =>
  rig.invoke(
    ['shortMsgGateway', 3],
    operation,
    { msisdn: number(MSISDN), serviceCentreAddress: number(CENTRE), ...more },
    { from: CENTRE, ssn: 8 },
  );
const where = (rig, more) =>
  toGateway(rig, 'sendRoutingInfoForSM', { 'sm-RP-PRI': false, ...more });

it('a VLR is given CLIP, so that the phone sees who calls', async () => {
  const { invoked } = await (await homeNetwork()).update();
  expect(invoked[0].argument.provisionedSS).toContainEqual({
    'ss-Data': expect.objectContaining({ 'ss-Code': hex('11'), 'ss-Status': hex('05') }),
  });
});

describe('a data-only card', () => {
  async function dataOnly() {
    const rig = await homeNetwork();
    rig.osmo.subscribers[IMSI].cs = false;
    return rig;
  }

  it('is unknown to a VLR, unlike a card that is barred from both domains', async () => {
    const rig = await dataOnly();
    expect((await rig.update()).error).toBe('unknownSubscriber');
    rig.osmo.subscribers[IMSI].ps = false;
    expect((await rig.update()).error).toBe('roamingNotAllowed');
  });

  it('is onlyPacket at its SGSN', async () => {
    const { invoked } = await (await dataOnly()).updateGprs();
    expect(invoked[0].argument.networkAccessMode).toBe('onlyPacket');
  });

  it('is reached at its SGSN by a centre that knows nothing of GPRS, which is alerted later', async () => {
    const rig = await dataOnly();
    await rig.updateGprs();
    const { locationInfoWithLMSI } = (await where(rig)).result;
    expect(locationInfoWithLMSI['networkNode-Number']).toEqual(number(ABROAD_SGSN));
    await toGateway(rig, 'reportSM-DeliveryStatus', { 'sm-DeliveryOutcome': 'absentSubscriber' });
    expect((await where(rig)).error).toBe('absentSubscriberSM');
    await rig.updateGprs();
    expect(await rig.requests()).toMatchObject([{ name: 'alertServiceCentre' }]);
  });
});

it("osmo-hlr 1.9's cause 11 for an IMSI that has just been deleted is unknownSubscriber", async () => {
  const rig = await homeNetwork();
  const receive = rig.osmo.receive.bind(rig.osmo);
  rig.osmo.receive = (...received) => {
    if (received[1].imsi !== IMSI) return receive(...received);
    Object.assign(rig.osmo.subscribers[IMSI], { cs: false, ps: false });
    receive(...received);
    delete rig.osmo.subscribers[IMSI];
  };
  expect((await rig.update()).error).toBe('unknownSubscriber');
});

it("a hub's centre address of 18 digits gets the route, and later its alert", async () => {
  const rig = await homeNetwork();
  const hub = { serviceCentreAddress: number(`${CENTRE}901700`) };
  expect((await where(rig, hub)).error).toBe('absentSubscriberSM');
  await rig.update();
  expect(await rig.requests()).toMatchObject([{ name: 'alertServiceCentre', argument: hub }]);
  expect((await where(rig, hub)).result).toMatchObject({ imsi: IMSI });
});

it.each([0, undefined])('a title with SSN %s reaches the HLR', async (ssn) => {
  const rig = await homeNetwork();
  const called = { ...rig.peer.title('447700000000001', 6), ssn };
  expect(await rig.update(VLR, {}, { called })).toMatchObject({
    result: { 'hlr-Number': number(HLR_NUMBER) },
    from: { ssn: 6, globalTitle: { digits: HLR_NUMBER } },
  });
});

describe('an MME', () => {
  it('gets no vectors, and OsmoHLR is not asked for any', async () => {
    const rig = await homeNetwork();
    expect((await rig.vectors({ requestingNodeType: 'mme' })).result).toEqual({});
    expect(rig.osmo.asked).toEqual([]);
  });

  it('is refused, and the SGSN keeps the subscriber', async () => {
    const rig = await homeNetwork();
    await rig.updateGprs();
    const { error } = await rig.updateGprs('61491570009', { servingNodeTypeIndicator: true });
    expect(error).toBe('roamingNotAllowed');
    expect(await rig.requests()).toEqual([]);
    expect(await places(rig)).toEqual([`${ABROAD_SGSN} registered`]);
  });
});
