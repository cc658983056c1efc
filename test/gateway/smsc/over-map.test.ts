/** The service centre on SS7: own subscribers abroad, and other networks' numbers. */
import { describe, expect, it } from 'vitest';
import {
  informServiceCentre,
  sendRoutingInfoForSM,
} from '../../../src/ss7/generated/MAP-ShortMessage.js';
import { attach, error, invoke, MSC_NUMBER, number, result } from '../../support/map.js';
import { hex } from '../../support/hex.js';
import { ABROAD_SGSN, OTHER_VLR, STRANGER, VLR } from '../home/network.js';
import { ALICE, BOB, gistOf, OUR_CENTRE, smscNetwork, submitTpdu } from './network.js';

const [ABSENT, DELIVERY_FAILURE] = [6, 32];
const FOREIGNER = { imsi: '208010000000001', msisdn: '33612345678', msc: '33600000001' };

const textsIn = (requests) =>
  requests.map(({ to, ssn, argument }) => `${to}/${ssn} ${gistOf(argument['sm-RP-UI'])}`);

async function abroad(home = {}) {
  const rig = await smscNetwork({ home });
  await rig.attach(BOB);
  await rig.update();
  await rig.tick(2_000);
  rig.submit = ({
    from = `${VLR}0`,
    version = 3,
    msisdn = ALICE.msisdn,
    to = BOB.msisdn,
    ...more
  } = {}) =>
    rig.invoke(
      [version === 1 ? 'shortMsgRelay' : 'shortMsgMO-Relay', version],
      version === 3 ? 'mo-ForwardSM' : 'forwardSM',
      {
        'sm-RP-DA': { serviceCentreAddressDA: number(OUR_CENTRE) },
        'sm-RP-OA': { msisdn: number(msisdn) },
        'sm-RP-UI': submitTpdu(to, 'hi'),
        ...more,
      },
      { from, ssn: 8, called: rig.peer.title(OUR_CENTRE, 8) },
    );
  return rig;
}

describe('a subscriber abroad', () => {
  it.each([3, 2, 1])('sends in version %i, and is answered from the centre', async (version) => {
    const rig = await abroad();
    expect(await rig.submit({ version })).toMatchObject({
      result: {},
      from: { ssn: 8, globalTitle: { digits: OUR_CENTRE } },
    });
    expect(rig.take()).toEqual([`+${ALICE.msisdn}: hi`]);
  });

  it.each([
    ['another partner', { from: OTHER_VLR }],
    ['another node of the partner', { from: '61491570009' }],
    ['a stranger', { from: STRANGER }],
    ['the node, for a subscriber at home', { msisdn: BOB.msisdn }],
    ['the node, for an unknown number', { msisdn: '447700900999' }],
    ["the node, with another's IMSI", { imsi: BOB.imsi }],
  ])('is not believed from %s', async (_, fields) => {
    const rig = await abroad();
    expect(await rig.submit(fields)).toMatchObject({
      error: 'sm-DeliveryFailure',
      parameter: '30030a0106',
    });
    expect(await rig.waiting()).toEqual([]);
  });

  it('cannot send under another number', async () => {
    const rig = await abroad();
    await rig.submit({ imsi: ALICE.imsi, msisdn: '447700900999' });
    expect(rig.take()).toEqual([`+${ALICE.msisdn}: hi`]);
  });

  it('is told of a number without a route', async () => {
    const rig = await abroad();
    expect(await rig.submit({ to: '+33612345678' })).toMatchObject({ parameter: '30030a0105' });
  });

  it.each([
    ['outgoing', 'facilityNotSupported'],
    ['baoc', 'facilityNotSupported'],
    ['boic', 'facilityNotSupported'],
    ['boicExHC', undefined],
  ])('with the barring %s gets %s', async (barring, expected) => {
    const rig = await abroad({ profiles: [{ name: 'card', imsis: ALICE.imsi, barring }] });
    expect((await rig.submit()).error).toBe(expected);
  });

  it('gets no message while incoming ones are barred, and the sender is told', async () => {
    const rig = await abroad({ profiles: [{ name: 'card', imsis: ALICE.imsi, barring: 'baic' }] });
    await rig.text(BOB, ALICE.msisdn, 'hi', { first: 0x20 });
    expect(await rig.requests()).toEqual([]);
    expect(rig.take()).toEqual([`report on ${ALICE.msisdn}: 43`]);
  });

  it("gets a message from the centre's title, at the MSC, or else at the SGSN", async () => {
    const rig = await abroad();
    await rig.updateGprs();
    await rig.tick(2_000);
    await rig.text(BOB, ALICE.msisdn, 'hi');
    expect(rig.peer.inbox[0].path.remote).toMatchObject({
      ssn: 8,
      globalTitle: { digits: OUR_CENTRE },
    });
    expect(textsIn(await rig.requests({ error: ABSENT }))).toEqual([`${VLR}0/8 1002: hi`]);
    expect(textsIn(await rig.requests())).toEqual([`${ABROAD_SGSN}/149 1002: hi`]);
    expect(await rig.waiting()).toEqual([]);
  });

  it.each([
    [
      'a readyForSM',
      (rig) =>
        rig.invoke(['mwdMngt', 3], 'readyForSM', { imsi: ALICE.imsi, alertReason: 'ms-Present' }),
      `${VLR}0`,
    ],
    ['an update elsewhere', (rig) => rig.update(OTHER_VLR), `${OTHER_VLR}0`],
  ])('gets a waiting message after %s', async (_, event, node) => {
    const rig = await abroad();
    await rig.text(BOB, ALICE.msisdn, 'hi');
    await rig.requests({ error: ABSENT });
    await event(rig);
    await rig.tick(2_000);
    expect((await rig.requests()).filter(({ name }) => name === 'mt-ForwardSM')).toMatchObject([
      { to: node },
    ]);
  });

  it('gets a waiting message on coming home', async () => {
    const rig = await abroad();
    await rig.text(BOB, ALICE.msisdn, 'hi');
    await rig.requests({ error: ABSENT });
    await rig.attach(ALICE);
    expect(rig.take()).toEqual(['1002: hi']);
  });
});

describe("another network's number", () => {
  async function sending(config) {
    const rig = await smscNetwork({ smsc: { overMap: '33' }, sms: { pointCode: 186 }, ...config });
    await rig.attach(ALICE);
    rig.submit = () => rig.text(ALICE, `+${FOREIGNER.msisdn}`, 'hi', { first: 0x20 });
    return rig;
  }
  const routing = (node = FOREIGNER.msc) =>
    result(sendRoutingInfoForSM, {
      imsi: FOREIGNER.imsi,
      locationInfoWithLMSI: { 'networkNode-Number': number(node) },
    });
  const informed = (...status) => invoke(informServiceCentre, { 'mw-Status': status }, 2);
  const outcomesIn = (requests) => requests.map(({ argument }) => argument['sm-DeliveryOutcome']);

  it.each([3, 2, 1])('is reached in version %i', async (version) => {
    const rig = await sending();
    await rig.submit();
    expect(rig.peer.inbox[0].path).toMatchObject({
      local: { ssn: 6, globalTitle: { digits: FOREIGNER.msisdn } },
    });
    const offer = () => version < 3 && rig.peer.answer().offer(version);
    await offer();
    await rig.peer.answer().end(routing());
    await offer();
    expect(await rig.requests()).toMatchObject([
      {
        name: version === 3 ? 'mt-ForwardSM' : 'forwardSM',
        to: FOREIGNER.msc,
        argument: {
          'sm-RP-DA': { imsi: FOREIGNER.imsi },
          'sm-RP-OA': { serviceCentreAddressOA: number(OUR_CENTRE) },
        },
      },
    ]);
    expect(rig.take()).toEqual([`report on +${FOREIGNER.msisdn}: 0`]);
    expect(await rig.requests()).toEqual([]);
    expect(JSON.stringify(rig.reports)).not.toContain(FOREIGNER.msisdn);
  });

  it.each([
    [{ error: ABSENT }, 'absentSubscriber', 2],
    [{ error: 5 }, 'absentSubscriber', 1],
    [{ error: DELIVERY_FAILURE, errorParameter: hex('30030a0100') }, 'memoryCapacityExceeded', 2],
  ])(
    'is reported after %j, and tried again at the alert',
    async (answer, outcome, alertVersion) => {
      const rig = await sending();
      await rig.submit();
      await rig.peer.answer().end(routing());
      await rig.requests(answer);
      expect(outcomesIn(await rig.requests())).toEqual([outcome]);
      const alert = { msisdn: number(FOREIGNER.msisdn), serviceCentreAddress: number(OUR_CENTRE) };
      const name = alertVersion === 2 ? 'alertServiceCentre' : 'alertServiceCentreWithoutResult';
      await rig.invoke(['shortMsgAlert', alertVersion], name, alert, {
        from: '33600000009',
        ssn: 6,
        called: rig.peer.title(OUR_CENTRE, 8),
      });
      await rig.peer
        .answer(rig.peer.take().find(({ type }) => type === 'begin'))
        .end(routing(), informed('mnrf-Set'));
      await rig.requests();
      expect(outcomesIn(await rig.requests())).toEqual(['successfulTransfer']);
    },
  );

  it('is not reported to an HLR that already lists the centre', async () => {
    const rig = await sending();
    await rig.submit();
    await rig.peer.answer().end(error(ABSENT), informed('mnrf-Set'));
    expect(await rig.requests()).toEqual([]);
    expect(await rig.waiting()).toMatchObject([{ problem: 'absent' }]);
  });

  it.each([
    ['unknownSubscriber', 1, ['43']],
    ['callBarred', 13, ['43']],
    ['systemFailure', 34, []],
  ])('is given up after %s, or not', async (_, code, statuses) => {
    const rig = await sending();
    await rig.submit();
    await rig.requests({ error: code });
    expect(rig.take()).toEqual(
      statuses.map((status) => `report on +${FOREIGNER.msisdn}: ${status}`),
    );
    await rig.tick(11_000);
    expect(await rig.requests({ isDeaf: true })).toHaveLength(1 - statuses.length);
  });

  it('is reached at our own MSC, once its HLR names that', async () => {
    const own = { name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', ctrl: '127.0.0.2' };
    const rig = await sending({
      hlrs: [own, { name: 'france', imsiPrefix: '208', pointCode: 186, e214Prefix: '336' }],
    });
    await attach(rig, { msisdn: number(FOREIGNER.msisdn) }, { fields: { imsi: FOREIGNER.imsi } });
    await rig.submit();
    await rig.peer.answer().end(routing(MSC_NUMBER));
    expect(rig.take()).toEqual([`+${ALICE.msisdn}: hi`, `report on +${FOREIGNER.msisdn}: 0`]);
    expect(rig.peer.take()).toEqual([]);
  });
});
