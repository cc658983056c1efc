import { describe, expect, it } from 'vitest';
import { updateGprsLocation } from '../../src/ss7/generated/MAP-Location.js';
import { activateTraceMode } from '../../src/ss7/generated/MAP-Tracing.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { hex, toHex } from '../support/hex.js';
import {
  accepted,
  apnsOf,
  attach,
  context,
  contexts,
  error,
  gist,
  HLR_NUMBER,
  IMSI,
} from '../support/map.js';
import { insert, invoke, MSISDN, number, odb, range, SGSN_NUMBER } from '../support/map.js';
import { startRig } from '../support/rig.js';

async function updating(config, fields, options) {
  const rig = await startRig(config, options);
  await rig.send('UpdateLocation', fields);
  return { rig, hlr: rig.peer.answer() };
}

describe('an accepted update', () => {
  it("tells the HLR the node's number, address and radio", async () => {
    const { hlr } = await updating(
      { node: { gtpAddress: '2001:db8::1' } },
      { currentRat: 'utran' },
    );
    expect(updateGprsLocation.argument.decode(hlr.begin.invoke.parameter)).toEqual({
      imsi: IMSI,
      'sgsn-Number': number(SGSN_NUMBER),
      'sgsn-Address': hex('50 20010db8 00000000 00000000 00000001'),
      'sgsn-Capability': { gprsEnhancementsSupportIndicator: true },
      'usedRAT-Type': 'utran',
    });
  });

  it('acknowledges inserts, in a burst or one by one, and tells the node nothing until the end', async () => {
    const { rig, hlr } = await updating();
    await hlr.continue(insert({ msisdn: MSISDN }, 1), insert(contexts([1], true), 2));
    await hlr.continue(insert({ ...contexts([2]), chargingCharacteristics: hex('0400') }, 3));
    expect(rig.peer.take().map(gist)).toEqual(['continue: result, result', 'continue: result']);
    expect(rig.node.take()).toEqual([]);

    await hlr.end(insert(contexts([3]), 4), accepted());
    const [answer, ...others] = rig.node.take();
    expect(answer).toMatchObject({
      name: 'UpdateLocation Result',
      msisdn: MSISDN,
      hlrNumber: number(HLR_NUMBER),
      pdpInfoComplete: true,
      chargingCharacteristics: hex('0400'),
    });
    expect([apnsOf(answer), others, rig.peer.take()]).toEqual([['apn1', 'apn2', 'apn3'], [], []]);
  });

  it('sends what does not fit ahead, in inserts', async () => {
    const sent = await attach(await startRig(), {
      chargingCharacteristics: hex('0400'),
      ...contexts(range(1, 50), true),
    });
    expect(sent.map(({ name }) => name)).toEqual([
      ...Array(4).fill('InsertSubscriberData Request'),
      'UpdateLocation Result',
    ]);
    expect(sent.map(({ pdpInfoComplete }) => pdpInfoComplete)).toEqual([
      true,
      ...Array(4).fill(undefined),
    ]);
    expect(sent.map(({ chargingCharacteristics }) => toHex(chargingCharacteristics))).toEqual(
      Array(5).fill('0400'),
    );
    expect(sent.flatMap(apnsOf)).toEqual(range(1, 50).map((id) => `apn${id}`));
  });

  it.each([
    ['osmo-sgsn', {}, '1b921f'],
    ['classic', {}, '1b921f'],
    ['osmo-sgsn', { 'ext-QoS-Subscribed': '027396' }, '1b921f7396'],
    ['classic', { 'ext-QoS-Subscribed': '027396' }, '021b921f7396'],
    [
      'osmo-sgsn',
      {
        'ext-QoS-Subscribed': '027396fefe74fbffff',
        'ext2-QoS-Subscribed': '10',
        'ext3-QoS-Subscribed': '4b00',
      },
      '1b921f7396fefe74fbffff1000004b00',
    ],
  ])('gives %s the QoS of %j', async (dialect, extensions, qos) => {
    const more = Object.fromEntries(
      Object.entries(extensions).map(([name, value]) => [name, hex(value)]),
    );
    const [answer] = await attach(
      await startRig({ node: { dialect } }),
      contexts([context(1, more)]),
    );
    expect(toHex(answer.pdpInfos[0].qos)).toBe(qos);
  });

  it('leaves a PPP context out, and logs it', async () => {
    const rig = await startRig();
    const [answer] = await attach(
      rig,
      contexts([context(1, { 'pdp-Type': hex('f001') }), context(2, { 'pdp-Type': hex('0157') })]),
    );
    expect(answer.pdpInfos).toMatchObject([{ pdpContextId: 2, pdpType: hex('f157') }]);
    expect(rig.logs).toContainEqual(
      expect.objectContaining({ level: 'warn', imsi: IMSI, apn: 'apn1' }),
    );
  });

  it('survives activateTraceMode and an operation of another context', async () => {
    const { rig, hlr } = await updating();
    await hlr.continue(
      invoke(activateTraceMode, hex('3006810101820100')),
      invoke({ code: 70 }, undefined, 2),
    );
    expect(rig.peer.take().map(gist)).toEqual([
      'continue: error facilityNotSupported, reject unrecognizedOperation',
    ]);
    await hlr.end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it('is committed before the node hears of it', async () => {
    const store = new MemoryStore();
    const { rig, hlr } = await updating({}, {}, { store });
    let commit;
    store.put = () => new Promise((resolve) => (commit = resolve));
    await hlr.end(accepted());
    expect(rig.node.take()).toEqual([]);
    commit();
    await rig.tick();
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it('reaches a node that was away when it ended', async () => {
    const { rig, hlr } = await updating();
    rig.node.close();
    await hlr.end(insert(contexts([1], true)), accepted());
    const [catchUp] = (await rig.connect()).take();
    expect([catchUp.name, apnsOf(catchUp)]).toEqual(['InsertSubscriberData Request', ['apn1']]);
  });
});

describe('a denied update', () => {
  it.each([
    [
      'osmo-sgsn',
      error(8, '30030a0100'),
      ['InsertSubscriberData Request', 'UpdateLocation Error 14'],
    ],
    ['osmo-sgsn', error(8, '0a0103'), ['InsertSubscriberData Request', 'UpdateLocation Error 14']],
    [
      'osmo-sgsn',
      error(8, '30060a0100800100'),
      ['InsertSubscriberData Request', 'UpdateLocation Error 13'],
    ],
    ['classic', error(8, '30060a0100800100'), ['UpdateLocation Error 15']],
    ['classic', error(1, '30030a0101'), ['UpdateLocation Error 7']],
  ])('reaches %s, case %#', async (dialect, denial, expected) => {
    const rig = await startRig({ node: { dialect } });
    await attach(rig);
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(insert({ msisdn: MSISDN }), denial);
    await rig.tick(600_000);
    expect(rig.node.inbox.some(({ msisdn, pdpInfos }) => msisdn ?? pdpInfos)).toBe(false);
    expect(rig.node.takeNames()).toEqual(expected);
    expect(await rig.entry()).toBeUndefined();
  });

  it('becomes a cancellation for a node that missed it', async () => {
    const { rig, hlr } = await updating();
    rig.node.close();
    await hlr.end(error(1));
    expect((await rig.connect()).takeNames()).toEqual(['LocationCancel Request']);
  });
});

describe('a failed update', () => {
  it('never has an insert before it, and is followed by a cancellation that comes later each time', async () => {
    const rig = await startRig();
    for (const wait of [2_000, 4_000, 8_000]) {
      await rig.send('UpdateLocation');
      await rig.peer.answer().end(insert(contexts([1], true)), error(34));
      await rig.tick(wait - 1);
      expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17']);
      await rig.tick(1);
      expect(rig.node.take()).toMatchObject([
        { name: 'LocationCancel Request', cancelType: 'withdrawn' },
      ]);
    }
  });

  it('cancels nobody who has attached meanwhile', async () => {
    const { rig, hlr } = await updating();
    await hlr.abort();
    await attach(rig);
    await rig.tick(600_000);
    expect(rig.node.take()).toEqual([]);
  });

  it('is only an error in the classic dialect', async () => {
    const { rig } = await updating({ node: { dialect: 'classic' } });
    await rig.tick(600_000);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17']);
  });

  it('is what follows an insert that could not be read', async () => {
    const { rig, hlr } = await updating();
    await hlr.continue(insert(hex('3003920104')));
    expect(rig.peer.take().map(gist)).toEqual(['continue: reject mistypedParameter']);
    await hlr.end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17']);
  });

  it('is what follows a register that cannot be written', async () => {
    const store = new MemoryStore();
    const { rig, hlr } = await updating({}, {}, { store });
    store.put = () => Promise.reject(new Error('disk full'));
    await hlr.end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17']);
    expect(rig.reports).toMatchObject([{ outcome: 'registerFailure', detail: 'disk full' }]);
  });
});

describe('restrictions', () => {
  it.each([
    [odb('allOG-CallsBarred'), undefined, 'UpdateLocation Result'],
    [{ networkAccessMode: 'onlyCircuit' }, undefined, 'UpdateLocation Error 7'],
    [{ networkAccessMode: 'onlyPacket' }, undefined, 'UpdateLocation Result'],
    [{ accessRestrictionData: ['geranNotAllowed'] }, undefined, 'UpdateLocation Error 15'],
    [{ accessRestrictionData: ['geranNotAllowed'] }, 'utran', 'UpdateLocation Result'],
    [{ accessRestrictionData: ['utranNotAllowed'] }, 'utran', 'UpdateLocation Error 15'],
    [
      { roamingRestrictedInSgsnDueToUnsupportedFeature: true },
      undefined,
      'UpdateLocation Error 13',
    ],
    [{ roamingRestrictionDueToUnsupportedFeature: true }, undefined, 'UpdateLocation Result'],
  ])('%j on %s gives %s', async (data, currentRat, expected) => {
    const { rig, hlr } = await updating({ node: { dialect: 'classic' } }, { currentRat });
    await hlr.end(insert(data), accepted());
    expect(rig.node.takeNames()).toEqual([expected]);
  });
});

describe('an MSC with several radios', () => {
  const RESTRICTIONS = { geran: 'geranNotAllowed', eutran: 'wb-e-utranNotAllowed' };

  it.each([
    ['eutran', ['geran'], true],
    ['eutran', ['eutran'], false],
    [['geran', 'eutran'], ['geran'], true],
    [['geran', 'eutran'], ['eutran'], true],
    [['geran', 'eutran'], ['geran', 'eutran'], false],
  ])('with rat %j and a restriction of %j serves: %s', async (rat, restricted, isServed) => {
    const data = { accessRestrictionData: restricted.map((one) => RESTRICTIONS[one]) };
    const rig = await startRig({ node: { role: 'msc', rat } });
    await attach(rig);
    await rig.peer.open(['subscriberDataMngt', 3], [insert({ imsi: IMSI, ...data })], {
      to: 'vlr',
    });
    const isKept = !rig.node.takeNames().includes('LocationCancel Request');
    rig.peer.take();
    const [{ cause }] = await attach(rig, data);
    expect([isKept, cause]).toEqual([isServed, isServed ? undefined : 15]);
  });
});

it('follows a denial that the SGSN may not have heard with a cancellation', async () => {
  const rig = await startRig();
  await attach(rig);
  rig.node.goSilent();
  await rig.send('UpdateLocation');
  await rig.peer.answer().end(error(8));
  await rig.tick(20_000);
  rig.node.close('half open');
  await rig.tick();
  expect((await rig.connect()).takeNames()).toEqual(['LocationCancel Request']);
});
