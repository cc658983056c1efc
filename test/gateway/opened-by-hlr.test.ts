import { describe, expect, it } from 'vitest';
import { encodeApn } from '../../src/foundation/apn.js';
import { errorFor, resultFor } from '../../src/gsup/codec.js';
import * as phase2 from '../../src/ss7/generated/MAP-Phase2.js';
import { hex } from '../support/hex.js';
import {
  apnsOf,
  attach,
  cancel,
  context,
  contexts,
  gist,
  IMSI,
  insert,
  invoke,
} from '../support/map.js';
import { MSISDN, number, range, remove } from '../support/map.js';
import { startRig } from '../support/rig.js';

const CANCELLATION = ['locationCancellation', 3];
const DATA = ['subscriberDataMngt', 3];
const withdraw = (...contextIdList) => remove({ gprsSubscriptionDataWithdraw: { contextIdList } });

async function attached(config, data) {
  const rig = await startRig(config);
  await attach(rig, data);
  return rig;
}

describe('cancelLocation', () => {
  it('is answered only after the node has answered', async () => {
    const rig = await attached();
    rig.node.goSilent();
    const hlr = await rig.peer.open(CANCELLATION, [cancel()]);
    const [request] = rig.node.take();
    expect(request).toMatchObject({ name: 'LocationCancel Request', cancelType: 'withdrawn' });
    expect(hlr.take()).toEqual([]);
    rig.node.send(resultFor(request));
    await rig.tick();
    expect(hlr.take().map(gist)).toEqual(['end: result']);
    expect(await rig.entry()).toBeUndefined();
  });

  it.each([
    [3, cancel('updateProcedure')],
    [3, cancel('initialAttachProcedure')],
    [2, invoke(phase2.cancelLocation, { 'imsi-WithLMSI': { imsi: IMSI, lmsi: hex('01020304') } })],
    [1, invoke(phase2.cancelLocation, { imsi: IMSI })],
  ])('is an update in version %i, case %#', async (version, component) => {
    const rig = await attached();
    const [answer] = (await rig.peer.open(['locationCancellation', version], [component])).take();
    expect([gist(answer), answer.context]).toEqual([
      'end: result',
      version > 1 ? `0.4.0.0.1.0.2.${version}` : undefined,
    ]);
    expect(rig.node.take()).toMatchObject([{ cancelType: 'update' }]);
  });

  it('succeeds for a subscriber whom neither register nor node knows', async () => {
    const rig = await startRig();
    rig.node.respond = (request) => errorFor(request, { cause: 2 });
    expect((await rig.peer.open(CANCELLATION, [cancel()])).take().map(gist)).toEqual([
      'end: result',
    ]);
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
  });

  it('reaches a node that was away, also after a restart of the gateway', async () => {
    const rig = await attached();
    rig.node.close();
    expect((await rig.peer.open(CANCELLATION, [cancel()])).take().map(gist)).toEqual([
      'end: error unexpectedDataValue',
    ]);
    await rig.stopGateway();
    await rig.startGateway();
    expect((await rig.connect()).take()).toMatchObject([
      { name: 'LocationCancel Request', cancelType: 'withdrawn' },
    ]);
    expect(await rig.entry()).toBeUndefined();
  });

  it('is repeated to a node that was silent', async () => {
    const rig = await attached();
    rig.node.goSilent();
    const hlr = await rig.peer.open(CANCELLATION, [cancel()]);
    await rig.tick(5_000);
    expect(hlr.take().map(gist)).toEqual(['end: error unexpectedDataValue']);
    rig.node.respond = resultFor;
    await rig.tick(60_000);
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request', 'LocationCancel Request']);
  });
});

describe('insertSubscriberData', () => {
  it('erases nothing that it does not mention', async () => {
    const rig = await attached(
      {},
      { msisdn: MSISDN, chargingCharacteristics: hex('0400'), ...contexts([1, 2], true) },
    );
    await rig.peer.open(DATA, [
      insert({ imsi: IMSI, ...contexts([context(2, { apn: encodeApn('new') }), 3]) }),
    ]);
    const [request] = rig.node.take();
    expect(request).toMatchObject({ pdpInfoComplete: true, chargingCharacteristics: hex('0400') });
    expect(apnsOf(request)).toEqual(['apn1', 'new', 'apn3']);
    expect((await rig.entry()).subscription.msisdn).toEqual(MSISDN);
  });

  it('may come several times in one dialogue, which the HLR closes', async () => {
    const rig = await attached();
    const hlr = await rig.peer.open(DATA, [
      insert({ imsi: IMSI, ...contexts([5], true) }),
      insert(contexts([6]), 2),
    ]);
    expect(hlr.take().map(gist)).toEqual(['continue: result, result']);
    await hlr.continue(insert({ msisdn: number('4912345') }, 3));
    expect(hlr.take().map(gist)).toEqual(['continue: result']);
    await hlr.end();
    expect(rig.node.take().map(apnsOf)).toEqual([['apn5'], ['apn5', 'apn6'], ['apn5', 'apn6']]);
    expect(rig.gateway.ss7.tcap.incomingCount).toBe(0);
  });

  it('does not keep a dialogue that the HLR never closes', async () => {
    const rig = await attached();
    const hlr = await rig.peer.open(DATA, [insert({ imsi: IMSI })]);
    await rig.tick(30_000);
    expect(hlr.take().map(gist)).toEqual(['continue: result', 'abort']);
  });

  it('never reaches a node that did not register the subscriber', async () => {
    const rig = await startRig();
    const hlr = await rig.peer.open(DATA, [insert({ imsi: IMSI, ...contexts([1]) })]);
    expect([hlr.take().map(gist), rig.node.take()]).toEqual([
      ['end: error unidentifiedSubscriber'],
      [],
    ]);
  });

  it('needs an IMSI', async () => {
    const hlr = await (await attached()).peer.open(DATA, [insert(contexts([1]))]);
    expect(hlr.take().map(gist)).toEqual(['end: error dataMissing']);
  });

  it.each([
    [2, 'end: error unidentifiedSubscriber', undefined],
    [111, 'end: error unexpectedDataValue', ['apn1', 'apn2']],
  ])("passes on the node's error %i", async (cause, answer, kept) => {
    const rig = await attached();
    rig.node.respond = (request) => errorFor(request, { cause });
    expect(
      (await rig.peer.open(DATA, [insert({ imsi: IMSI, ...contexts([3]) })])).take().map(gist),
    ).toEqual([answer]);
    const entry = await rig.entry();
    expect(entry && apnsOf(entry.subscription)).toEqual(kept);
  });

  it('reaches a node that was away as one whole subscription', async () => {
    const rig = await attached();
    rig.node.close();
    await rig.peer.open(DATA, [
      insert({ imsi: IMSI, msisdn: number('4912345'), ...contexts([3]) }),
    ]);
    await rig.peer.open(DATA, [withdraw(1)]);
    expect(rig.peer.take().map(gist)).toEqual(Array(2).fill('end: error unexpectedDataValue'));
    const [request, ...others] = (await rig.connect()).take();
    expect([apnsOf(request), request.msisdn, others]).toEqual([
      ['apn2', 'apn3'],
      number('4912345'),
      [],
    ]);
    expect((await rig.entry()).owed).toBeUndefined();
  });

  it('detaches a subscriber whom it bars', async () => {
    const rig = await attached();
    const hlr = await rig.peer.open(DATA, [
      insert({ imsi: IMSI, networkAccessMode: 'onlyCircuit' }),
    ]);
    expect([hlr.take().map(gist), rig.node.takeNames()]).toEqual([
      ['continue: result'],
      ['LocationCancel Request'],
    ]);
  });

  it.each([1, 2])('is taken in version %i', async (version) => {
    const rig = await attached();
    const hlr = await rig.peer.open(
      ['subscriberDataMngt', version],
      [insert({ imsi: IMSI, msisdn: number('4912345') })],
    );
    expect(hlr.take().map(gist)).toEqual(['continue: result']);
    expect(rig.node.take()).toMatchObject([{ msisdn: number('4912345') }]);
  });
});

describe('deleteSubscriberData', () => {
  it.each([
    [withdraw(1), ['apn2']],
    [remove({ gprsSubscriptionDataWithdraw: { allGPRSData: true } }), []],
  ])('gives osmo-sgsn the list that remains, case %#', async (component, remaining) => {
    const rig = await attached();
    expect((await rig.peer.open(DATA, [component])).take().map(gist)).toEqual(['end: result']);
    const [request] = rig.node.take();
    expect([request.name, request.pdpInfoComplete, apnsOf(request)]).toEqual([
      'InsertSubscriberData Request',
      true,
      remaining,
    ]);
  });

  it('gives a classic node the ids, ten at a time', async () => {
    const rig = await attached({ node: { dialect: 'classic' } }, contexts(range(1, 13), true));
    await rig.peer.open(DATA, [withdraw(...range(1, 12))]);
    expect(rig.node.take().map(({ pdpContextIds }) => pdpContextIds)).toEqual([
      range(1, 10),
      [11, 12],
    ]);
    expect(apnsOf((await rig.entry()).subscription)).toEqual(['apn13']);
  });

  it('withdraws charging characteristics', async () => {
    const rig = await attached(
      {},
      { chargingCharacteristics: hex('0400'), ...contexts([1], true) },
    );
    await rig.peer.open(DATA, [remove({ chargingCharacteristicsWithdraw: true })]);
    const [request] = rig.node.take();
    expect([request.chargingCharacteristics, apnsOf(request)]).toEqual([undefined, ['apn1']]);
  });
});

describe('what is not served is never met with silence', () => {
  it.each([
    [
      'an unknown context',
      '0.4.0.0.1.0.29.3',
      invoke({ code: 71 }),
      'abort: refused',
      '0.4.0.0.1.0.29.3',
    ],
    ['a later version', '0.4.0.0.1.0.2.4', cancel(), 'abort: refused', '0.4.0.0.1.0.2.3'],
    [
      "an HLR's own context",
      '0.4.0.0.1.0.14.3',
      invoke({ code: 56 }),
      'abort: refused',
      '0.4.0.0.1.0.14.3',
    ],
    [
      "an MSC's context",
      '0.4.0.0.1.0.25.3',
      invoke({ code: 44 }),
      'abort: refused',
      '0.4.0.0.1.0.25.3',
    ],
    ['an unknown operation of version 1', ['reset', 1], invoke({ code: 50 }), 'abort', undefined],
    [
      'a wrong argument',
      CANCELLATION,
      invoke({ code: 3 }, hex('0500')),
      'end: reject mistypedParameter',
      '0.4.0.0.1.0.2.3',
    ],
    ['no argument', CANCELLATION, invoke({ code: 3 }), 'end: error dataMissing', '0.4.0.0.1.0.2.3'],
    [
      'a garbled component',
      CANCELLATION,
      hex('a1020500'),
      'end: reject mistypedComponent',
      '0.4.0.0.1.0.2.3',
    ],
  ])('%s', async (_, context, component, expected, named) => {
    const rig = await attached();
    const [answer] = (await rig.peer.open(context, [component])).take();
    expect([gist(answer), answer.context, rig.node.take()]).toEqual([expected, named, []]);
    expect([rig.refusals.length, rig.gateway.ss7.tcap.incomingCount]).toEqual([1, 0]);
  });
});

it.each([
  ['is registered at an SGSN', 'sgsn', () => undefined, 1],
  ['is registered at an MSC', 'msc', () => undefined, 1],
  [
    'the MSC has dropped without a purge',
    'msc',
    (rig) => rig.node.send({ type: 0x11, imsi: IMSI, cause: 2 }),
    1,
  ],
  ['the MSC has purged', 'msc', (rig) => rig.send('PurgeMS'), 0],
])('at maxAge, the HLR hears once of a subscriber who %s', async (_, role, before, purges) => {
  const rig = await startRig({ node: { role }, register: { maxAge: '1h' } });
  await attach(rig);
  await before(rig);
  await rig.tick(10_000);
  rig.peer.take();
  await rig.tick(3 * 3_600_000);
  const begins = rig.peer.take().filter(({ type }) => type === 'begin');
  expect([
    begins.map(({ invoke, path }) => [invoke.opcode, path.local.globalTitle.digits]),
    await rig.entry(),
  ]).toEqual([Array(purges).fill([67, '447700900001']), undefined]);
});

it('cancels a subscriber whose entry has grown too old', async () => {
  const rig = await attached({ register: { maxAge: '1h' } });
  await rig.tick(3_500_000);
  expect(rig.node.take()).toEqual([]);
  await rig.tick(500_000);
  expect([rig.node.takeNames(), await rig.entry()]).toEqual([
    ['LocationCancel Request'],
    undefined,
  ]);
});
