import { describe, expect, it, vi } from 'vitest';
import { errorFor } from '../../src/gsup/codec.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { InsertSubscriberDataRes } from '../../src/ss7/generated/MAP-SubscriberData.js';
import { hex } from '../support/hex.js';
import {
  accepted,
  apnsOf,
  attach,
  callBarring,
  contexts,
  gist,
  HLR_NUMBER,
} from '../support/map.js';
import { IMSI, insert, invoke, MSISDN, number, odb, remove, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';
import { deliver, submit } from '../support/short-messages.js';

const DATA = ['subscriberDataMngt', 3];
const PACKET = odb('allPacketOrientedServicesBarred');
const GRANTED = { subscriberStatus: 'serviceGranted' };
const [BAOC, BOIC, BOIC_EX_HC, BAIC, BIC_ROAM] = ['92', '93', '94', '9a', '9b'];
const teleservices = (...codes) => ({ teleserviceList: codes.map(hex) });

async function change(rig, component) {
  const to = rig.config.nodes[0].role === 'msc' ? 'vlr' : 'sgsn';
  return (await rig.peer.open(DATA, [component], { to })).take().map(gist);
}
const inserting = (rig, data) => change(rig, insert({ imsi: IMSI, ...data }));

describe('the barring of packet services', () => {
  const SUBSCRIPTION = { msisdn: MSISDN, ...contexts([1, 2], true) };

  it('lets the phone attach with no context, and delivers them when it is lifted', async () => {
    const rig = await startRig();
    const [answer] = await attach(rig, { ...SUBSCRIPTION, ...PACKET });
    expect(answer).toMatchObject({
      name: 'UpdateLocation Result',
      msisdn: MSISDN,
      pdpInfoComplete: true,
    });
    expect(apnsOf(answer)).toEqual([]);

    await inserting(rig, contexts([3]));
    await inserting(rig, PACKET);
    await change(rig, remove({ gprsSubscriptionDataWithdraw: { contextIdList: [1] } }));
    expect(rig.node.take().map(apnsOf)).toEqual([[], [], []]);
    expect(await inserting(rig, GRANTED)).toEqual(['continue: result']);
    expect(rig.node.take().map(apnsOf)).toEqual([['apn2', 'apn3']]);
  });

  it('is lifted by categories that no longer have it, also across a restart', async () => {
    const rig = await startRig();
    await attach(rig, { ...SUBSCRIPTION, ...PACKET });
    await rig.stopGateway();
    await rig.startGateway();
    rig.node = await rig.connect();
    await inserting(rig, odb('allOG-CallsBarred'));
    expect(rig.node.take().map(apnsOf)).toEqual([['apn1', 'apn2']]);
  });

  it('that arrives later cancels the subscriber, which ends their active contexts', async () => {
    const rig = await startRig();
    await attach(rig);
    expect(await inserting(rig, PACKET)).toEqual(['continue: result']);
    expect(rig.node.take()).toMatchObject([
      { name: 'LocationCancel Request', cancelType: 'withdrawn' },
    ]);
  });

  it('that a restarted HLR reveals does the same', async () => {
    const rig = await startRig();
    await attach(rig);
    await rig.peer.open(['reset', 2], [invoke(reset, { 'hlr-Number': number(HLR_NUMBER) })]);
    rig.peer.take();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(vectors([1]));
    await rig.peer.answer().end(insert({ ...SUBSCRIPTION, ...PACKET }), accepted());
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Result', 'LocationCancel Request']);
  });
});

/** The MSC is in France. The subscriber's HLR is in the United Kingdom. */
async function roamer(data, { node, ...config } = {}, options = undefined) {
  const rig = await startRig(
    { node: { role: 'msc', number: '33600000200', ...node }, ...config },
    options,
  );
  await attach(rig, { msisdn: MSISDN, ...data });
  return rig;
}

const CENTRES = {
  visited: '33600000002',
  home: '447700900002',
  zone: '34600000002',
  far: '12025550102',
};

describe('a short message from a phone', () => {
  /** The RP cause for each service centre that is barred. */
  async function barredCentres(rig) {
    const causes = {};
    for (const [name, digits] of Object.entries(CENTRES)) {
      await submit(rig, { smRpDa: { serviceCentre: number(digits) } });
      const [[answer], begins] = [rig.node.take(), rig.peer.take()];
      expect(begins).toHaveLength(answer ? 0 : 1);
      if (answer) causes[name] = answer.smRpCause;
    }
    return causes;
  }

  it.each([
    [0x81, '12025550102', 'itu', 10],
    [0x81, '0600000002', 'itu', undefined],
    [0xa1, '12025550102', 'ansi', 10],
  ])(
    'to a centre of type %i, %s, in %s gets %s under BOIC',
    async (type, digits, variant, cause) => {
      const rig = await roamer(callBarring(BOIC), { ss7: { variant } });
      await submit(rig, { smRpDa: { serviceCentre: number(digits, type) } });
      expect(rig.node.take()[0]?.smRpCause).toBe(cause);
    },
  );

  const all = (cause) => ({ visited: cause, home: cause, zone: cause, far: cause });

  it.each([
    ['nothing', {}, {}],
    ['all outgoing calls, by the operator', odb('allOG-CallsBarred'), all(8)],
    [
      'international calls, by the operator',
      odb('internationalOGCallsBarred'),
      { home: 8, zone: 8, far: 8 },
    ],
    [
      'the same, except home',
      odb('internationalOGCallsNotToHPLMN-CountryBarred'),
      { zone: 8, far: 8 },
    ],
    ['interzonal calls', odb('interzonalOGCallsBarred'), { home: 8, far: 8 }],
    ['the same, except home', odb('interzonalOGCallsNotToHPLMN-CountryBarred'), { far: 8 }],
    [
      'interzonal calls, and international ones except home',
      odb('interzonalOGCallsAndInternationalOGCallsNotToHPLMN-CountryBarred'),
      { home: 8, zone: 8, far: 8 },
    ],
    ['outgoing calls abroad', odb('roamingOutsidePLMNOG-CallsBarred'), all(8)],
    [
      'premium rate, incoming and packet',
      odb(
        'premiumRateInformationOGCallsBarred',
        'allIC-CallsBarred',
        'allPacketOrientedServicesBarred',
      ),
      {},
    ],
    ['BAOC', callBarring(BAOC), all(10)],
    ['BAOC for short messages', callBarring(BAOC, '05', '20'), all(10)],
    ['BAOC for all teleservices', callBarring(BAOC, '05', '00'), all(10)],
    ['BAOC for speech', callBarring(BAOC, '05', '10'), {}],
    ['BAOC that is only provisioned', callBarring(BAOC, '04'), {}],
    ['BAOC that is quiescent', callBarring(BAOC, '0d'), {}],
    [
      'BAOC with no status',
      { provisionedSS: [{ callBarringInfo: { 'ss-Code': hex(BAOC) } }] },
      all(10),
    ],
    [
      'BAOC as ss-Data',
      { provisionedSS: [{ 'ss-Data': { 'ss-Code': hex(BAOC), 'ss-Status': hex('05') } }] },
      all(10),
    ],
    ['BOIC', callBarring(BOIC), { home: 10, zone: 10, far: 10 }],
    ['BOIC except home', callBarring(BOIC_EX_HC), { zone: 10, far: 10 }],
    ['BAIC', callBarring(BAIC), {}],
    ['a list of teleservices without it', teleservices('11', '21'), all(50)],
    ['a list of teleservices with it', teleservices('22'), {}],
    ['a list of teleservices with its group', teleservices('11', '20'), {}],
  ])('obeys %s', async (_, data, expected) => {
    expect(await barredCentres(await roamer(data))).toEqual(expected);
  });

  it('is not international to a national number, but is to one dialled with 00', async () => {
    const rig = await roamer(callBarring(BOIC));
    await submit(rig, { smRpDa: { serviceCentre: number('600000002', 0xa1) } });
    await submit(rig, { smRpDa: { serviceCentre: number('00447700900002', 0x81) } });
    expect([rig.peer.take().length, rig.node.take().map(({ smRpCause }) => smRpCause)]).toEqual([
      1,
      [10],
    ]);
  });

  it('is not abroad in the home country', async () => {
    const rig = await roamer(odb('roamingOutsidePLMNOG-CallsBarred'), {
      node: { number: '447700900200' },
    });
    expect(await barredCentres(rig)).toEqual({});
  });

  it('adds up the teleservices of all inserts in an update', async () => {
    const rig = await startRig({ node: { role: 'msc' } });
    await rig.send('UpdateLocation');
    await rig.peer
      .answer()
      .end(insert(teleservices('22')), insert(teleservices('11'), 2), accepted());
    rig.node.take();
    expect(await barredCentres(rig)).toEqual({});
  });

  const basicService = (code) => ({ basicServiceList: [{ 'ext-Teleservice': hex(code) }] });
  it.each([
    ['a barring', {}, insert({ imsi: IMSI, ...odb('allOG-CallsBarred') }), all(8)],
    ['its end', odb('allOG-CallsBarred'), insert({ imsi: IMSI, ...GRANTED }), {}],
    ['another change', odb('allOG-CallsBarred'), insert({ imsi: IMSI, msisdn: MSISDN }), all(8)],
    ['a deactivation', callBarring(BAOC), insert({ imsi: IMSI, ...callBarring(BAOC, '04') }), {}],
    [
      'one for speech alone',
      callBarring(BAOC),
      insert({ imsi: IMSI, ...callBarring(BAOC, '04', '10') }),
      all(10),
    ],
    ['a deleted barring', callBarring(BAOC), remove({ 'ss-List': [hex(BAOC)] }), {}],
    ['a deleted group of barrings', callBarring(BAOC), remove({ 'ss-List': [hex('91')] }), {}],
    [
      'another deleted service',
      callBarring(BAOC),
      remove({ 'ss-List': [hex('21'), hex(BAIC)] }),
      all(10),
    ],
    ['an added teleservice', teleservices('11'), insert({ imsi: IMSI, ...teleservices('22') }), {}],
    ['one added where none was named', {}, insert({ imsi: IMSI, ...teleservices('62') }), {}],
    ['a deleted teleservice', teleservices('21', '22'), remove(basicService('22')), all(50)],
    ['one deleted where none was named', {}, remove(basicService('20')), all(50)],
  ])('follows %s that comes later', async (_, data, component, expected) => {
    const rig = await roamer(data);
    await change(rig, component);
    rig.node.take();
    expect(await barredCentres(rig)).toEqual(expected);
  });

  it('obeys a barring that came while the MSC was away', async () => {
    const rig = await roamer({});
    rig.node.close();
    await inserting(rig, callBarring(BAOC));
    rig.node = await rig.connect();
    rig.node.take();
    expect(await barredCentres(rig)).toEqual(all(10));
  });

  it("is not freed by the MSC's refusal of the insert that barred it", async () => {
    const rig = await roamer({});
    rig.node.respond = (request) => errorFor(request, { cause: 111 });
    await inserting(rig, callBarring(BAOC));
    expect(rig.node.takeNames()).toContain('LocationCancel Request');
    expect(await barredCentres(rig)).toEqual(all(28));
  });

  it('does not go while the register cannot say what is barred', async () => {
    const store = new MemoryStore();
    const rig = await roamer({}, {}, { store });
    vi.spyOn(store, 'get').mockRejectedValue(new Error('away'));
    expect(await barredCentres(rig)).toEqual(all(38));
    await inserting(rig, callBarring(BAOC));
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
  });
});

describe('a short message to a phone', () => {
  it.each([
    ['BAIC', callBarring(BAIC), undefined, 'callBarred'],
    ['BAIC for speech', callBarring(BAIC, '05', '10'), undefined, 'success'],
    ['BIC-Roam abroad', callBarring(BIC_ROAM), undefined, 'callBarred'],
    ['BIC-Roam at home', callBarring(BIC_ROAM), '447700900200', 'success'],
    ['BAOC', callBarring(BAOC), undefined, 'success'],
    ["the operator's barring", odb('allIC-CallsBarred'), undefined, 'operatorDeterminedBarring'],
    [
      'the same abroad',
      odb('roamingOutsidePLMNIC-CallsBarred'),
      undefined,
      'operatorDeterminedBarring',
    ],
    [
      'the same outside the zone',
      odb('roamingOutsidePLMNICountryIC-CallsBarred'),
      undefined,
      'operatorDeterminedBarring',
    ],
    [
      'the same inside it',
      odb('roamingOutsidePLMNICountryIC-CallsBarred'),
      '4917000200',
      'success',
    ],
    [
      'a list of teleservices without it',
      teleservices('11', '22'),
      undefined,
      'teleserviceNotProvisioned',
    ],
  ])('obeys %s', async (_, data, nodeNumber, outcome) => {
    const rig = await roamer(data, { node: nodeNumber && { number: nodeNumber } });
    const answers = (await deliver(rig)).take().map(gist);
    expect([answers, rig.node.take().length, rig.reports.at(-1).outcome]).toEqual(
      outcome === 'success'
        ? [['end: result'], 1, outcome]
        : [['end: error facilityNotSupported'], 0, outcome],
    );
  });
});

describe('what nobody here can enforce', () => {
  const HPLMN = {
    ...odb(),
    'odb-Data': { 'odb-GeneralData': [], 'odb-HPLMN-Data': ['plmn-SpecificBarringType1'] },
  };
  const CASES = [
    ['msc', callBarring(BOIC), 'callBarring'],
    ['msc', callBarring(BAIC, '05', '10'), 'callBarring'],
    ['msc', odb('premiumRateInformationOGCallsBarred'), 'operatorDeterminedBarring'],
    ['msc', { vlrCamelSubscriptionInfo: {} }, 'camel'],
    ['sgsn', { 'sgsn-CAMEL-SubscriptionInfo': {} }, 'camel'],
    ['sgsn', HPLMN, 'operatorDeterminedBarring'],
    ['sgsn', odb('roamerAccessToVPLMN-AP-Barred'), 'operatorDeterminedBarring'],
  ];
  const start = (role, unenforceable) => startRig({ node: { role }, hlr: { unenforceable } });

  it.each(CASES)(
    'is allowed, logged and counted at an %s, case %#',
    async (role, data, restriction) => {
      const rig = await start(role);
      expect((await attach(rig, data)).at(-1).name).toBe('UpdateLocation Result');
      await inserting(rig, { msisdn: MSISDN });
      expect(rig.unenforced).toEqual([restriction]);
      expect(rig.logs).toContainEqual(
        expect.objectContaining({ level: 'warn', imsi: IMSI, restriction }),
      );
    },
  );

  it.each(CASES)(
    'is denied at an %s if that is set, also when it comes later, case %#',
    async (role, data) => {
      const rig = await start(role, 'deny');
      expect((await attach(rig, data)).at(-1).cause).toBe(role === 'msc' ? 11 : 14);
      await attach(rig);
      await inserting(rig, data);
      expect([rig.node.takeNames(), rig.unenforced]).toEqual([['LocationCancel Request'], []]);
    },
  );

  it.each([
    ['msc', callBarring(BAOC, '04')],
    ['msc', callBarring(BAOC, '05', '20')],
    ['msc', { ...PACKET, 'sgsn-CAMEL-SubscriptionInfo': {} }],
    ['sgsn', { ...callBarring(BAOC), ...odb('allOG-CallsBarred'), vlrCamelSubscriptionInfo: {} }],
    ['sgsn', PACKET],
  ])(
    'does not take in what is inactive, enforced or not for an %s, case %#',
    async (role, data) => {
      expect((await attach(await start(role, 'deny'), data)).at(-1).name).toBe(
        'UpdateLocation Result',
      );
    },
  );
});

it("an SGSN declares what is its own, and ignores a VLR's services", async () => {
  const rig = await startRig();
  await rig.send('UpdateLocation');
  const coded = (code) => ({ 'ss-Code': hex(code) });
  await rig.peer.answer().continue(
    insert({
      ...odb(
        'allPacketOrientedServicesBarred',
        'roamerAccessToVPLMN-AP-Barred',
        'allOG-CallsBarred',
        'allIC-CallsBarred',
      ),
      ...teleservices('11', '21'),
      bearerServiceList: [hex('17')],
      regionalSubscriptionData: [hex('0001')],
      provisionedSS: [
        { forwardingInfo: coded('21') },
        { callBarringInfo: coded(BAOC) },
        { 'cug-Info': { 'cug-SubscriptionList': [] } },
        { 'ss-Data': coded('41') },
        { 'ss-Data': coded('b1') },
        { 'emlpp-Info': { maximumentitledPriority: 2, defaultPriority: 4 } },
      ],
    }),
  );
  const { parameter } = rig.peer.takeOne().components[0].returnResultLast.result;
  expect(InsertSubscriberDataRes.decode(parameter)).toEqual({
    'odb-GeneralData': ['roamerAccessToVPLMN-AP-Barred'],
    regionalSubscriptionResponse: 'regionalSubscNotSupported',
    teleserviceList: [hex('21')],
    'ss-List': [hex('b1')],
  });
});
