/** What partners' nodes, hubs and gateway MSCs send in practice. */
import { describe, expect, it } from 'vitest';
import { encodeApn } from '../../../src/foundation/apn.js';
import { resultFor } from '../../../src/gsup/codec.js';
import { Component } from '../../../src/ss7/generated/TCAP.js';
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
    await rig.tick(2_000);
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
  await rig.tick(2_000);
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

describe('XUDT segments', () => {
  const ALLOWED = { home: { partners: [{ name: 'south', titles: '61491', allowSegments: true }] } };
  const APNS = Array.from({ length: 10 }, (_, at) =>
    encodeApn(`apn${at}.${'x'.repeat(at * 5 + 1)}.example`),
  );

  it.each([
    ['are avoided with fewer vectors', {}, 'UDT', 1],
    ['carry five vectors to a partner that allows them', ALLOWED, 'XUDT', 5],
  ])('%s', async (_, config, type, count) => {
    const { result, types } = await (
      await homeNetwork(config)
    ).vectors({ numberOfRequestedVectors: 5 });
    expect([...types]).toEqual([type]);
    expect(result.authenticationSetList.quintupletList).toHaveLength(count);
  });

  it('are avoided with several inserts, of which only the first has the complete list', async () => {
    const rig = await homeNetwork();
    rig.osmo.subscribers[IMSI].apns = APNS;
    const { invoked, types, result } = await rig.updateGprs();
    const lists = invoked.map(({ argument }) => argument.gprsSubscriptionData);
    expect([...types]).toEqual(['UDT']);
    expect(lists.flatMap(({ gprsDataList }) => gprsDataList.map(({ apn }) => apn))).toEqual(APNS);
    expect(lists.filter((list) => list.completeDataListIncluded)).toEqual([lists[0]]);
    expect(result).toMatchObject({ 'hlr-Number': number(HLR_NUMBER) });
  });
});

describe("OsmoHLR's answer in a session", () => {
  const USSD = [
    ['networkUnstructuredSs', 2],
    'processUnstructuredSS-Request',
    { 'ussd-DataCodingScheme': hex('0f'), 'ussd-String': hex('aa5c2e3702') },
  ];

  async function answered(request, component) {
    const rig = await homeNetwork();
    await rig.update();
    rig.osmo.session = (gsup, message) =>
      gsup.send({
        ...resultFor(message),
        sessionState: 'end',
        ssInfo: Component.encode(component),
      });
    return rig.invoke(...request, { imsi: IMSI, reply: () => true });
  }

  it.each([
    [18, 'unexpectedDataValue', USSD],
    [21, 'unexpectedDataValue', USSD],
    [34, 'systemFailure', USSD],
  ])('with error %i is %s, which the operation has', async (errorCode, name, request) => {
    const { error } = await answered(request, { returnError: { invokeID: 1, errorCode } });
    expect(error).toBe(name);
  });

  it.each([['USSD', USSD, 20_000]])(
    'to %s is awaited for less long than the phone and the VLR wait',
    async (_, request, wait) => {
      const rig = await homeNetwork();
      await rig.update();
      rig.osmo.session = () => undefined;
      const { error, finish } = await rig.invoke(...request, { imsi: IMSI, wait: wait - 1 });
      expect(error).toBeUndefined();
      await rig.tick(1);
      expect((await finish()).error).toBe('systemFailure');
    },
  );

  it('needs no segments with the longest text', async () => {
    const parameter = Buffer.concat([hex('3081a6 04010f 0481a0'), Buffer.alloc(160, 0x41)]);
    const { result, types } = await answered(USSD, {
      returnResultLast: { invokeID: 1, result: { opcode: 59, parameter } },
    });
    expect(result['ussd-String']).toHaveLength(160);
    expect([...types]).toEqual(['UDT']);
  });
});

describe('sendRoutingInfo', () => {
  const isdn = (octets, protocolId = 'ets-300102-1') => ({
    networkSignalInfo: { protocolId, signalInfo: hex(octets) },
  });

  async function call(more, { purged, ...answer } = {}) {
    const rig = await homeNetwork();
    await rig.update();
    if (purged) await rig.purge();
    const argument = {
      msisdn: number(MSISDN),
      interrogationType: 'basicCall',
      'gmsc-OrGsmSCF-Address': number(CENTRE),
      ...more,
    };
    const { finish } = await rig.invoke(['locationInfoRetrieval', 3], 'sendRoutingInfo', argument, {
      from: CENTRE,
      ssn: 8,
    });
    const requests = await rig.requests(answer);
    return { ...(await finish()), requests };
  }

  it.each([
    ['teleserviceNotProvisioned', { basicServiceGroup: { 'ext-Teleservice': hex('62') } }],
    ['bearerServiceNotProvisioned', { basicServiceGroup: { 'ext-BearerService': hex('1f') } }],
    ['teleserviceNotProvisioned', isdn('04039090a3 7d029184')],
    ['bearerServiceNotProvisioned', isdn('04028890')],
    ['bearerServiceNotProvisioned', isdn('a1 04079090234800 3bd3')],
    ['teleserviceNotProvisioned', isdn('0407a3b88120156380', 'gsm-0408')],
    ['bearerServiceNotProvisioned', isdn('0407a1b88921156380', 'gsm-0408')],
    ['facilityNotSupported', { interrogationType: 'forwarding', forwardingReason: 'busy' }],
  ])('gets %s, and the VLR is not asked, with %j', async (error, more) => {
    expect(await call(more)).toMatchObject({ error, requests: [] });
  });

  it.each([
    ['3.1 kHz audio', isdn('04039090a3')],
    ['3.1 kHz audio for telephony', isdn('04039090a3 7d029181')],
    ['GSM speech', isdn('0401a0', 'gsm-0408')],
    ['a bearer capability that is cut off', isdn('04')],
  ])('takes %s for speech', async (_, more) => {
    expect((await call(more)).result).toMatchObject({ imsi: IMSI });
  });

  it('for speech passes on what the VLR needs', async () => {
    const passed = {
      callReferenceNumber: hex('0102030405'),
      networkSignalInfo: { protocolId: 'ets-300102-1', signalInfo: hex('04038090a3') },
      additionalSignalInfo: { 'ext-ProtocolId': 'ets-300356', signalInfo: hex('0a020313') },
      alertingPattern: hex('01'),
      suppressionOfAnnouncement: true,
    };
    const { result, requests } = await call({
      ...passed,
      basicServiceGroup: { 'ext-Teleservice': hex('11') },
    });
    expect(requests).toMatchObject([{ name: 'provideRoamingNumber', argument: passed }]);
    expect(result).toMatchObject({ imsi: IMSI });
  });

  it.each([
    ['imsiDetach', { error: 27, errorParameter: hex('3003800100') }, '3003800100'],
    ['restrictedArea', { error: 27, errorParameter: hex('3003800101') }, '3003800101'],
    ['purgedMS', { purged: true }, '3003800103'],
  ])('passes on the reason %s', async (_, answer, parameter) => {
    expect(await call({}, answer)).toMatchObject({ error: 'absentSubscriber', parameter });
  });
});

it('a centre is told whether the subscriber has never registered, or is purged', async () => {
  const rig = await homeNetwork();
  expect((await where(rig, { singleAttemptDelivery: true })).parameter).toBe('3003020103');
  await rig.update();
  await rig.purge();
  expect((await where(rig)).parameter).toBe('3003020104');
});

it('a centre is told the reason for absence that another has reported, until the phone is back', async () => {
  const rig = await homeNetwork();
  await rig.update();
  const report = (more) =>
    toGateway(rig, 'reportSM-DeliveryStatus', {
      'sm-DeliveryOutcome': 'absentSubscriber',
      ...more,
    });
  await report({ absentSubscriberDiagnosticSM: 1 });
  const other = { serviceCentreAddress: number(`${CENTRE}1`) };
  expect((await where(rig, other)).parameter).toBe('3003020101');
  await rig.update();
  await report();
  const { error, parameter } = await where(rig, other);
  expect({ error, parameter }).toEqual({ error: 'absentSubscriberSM', parameter: undefined });
});
