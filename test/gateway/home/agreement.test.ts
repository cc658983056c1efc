/** The nodes come to agree with OsmoHLR, whatever has been missed on the way. */
import { describe, expect, it } from 'vitest';
import { requestType } from '../../../src/gsup/message-types.js';
import { statusOf } from '../../../src/operator/status.js';
import { MemoryStore } from '../../../src/register/memory-store.js';
import { hex } from '../../support/hex.js';
import { HLR_NUMBER, IMSI, number } from '../../support/map.js';
import { MSC } from '../../support/rig.js';
import { ABROAD_SGSN, cancellations, CENTRE, homeNetwork, MSISDN } from './network.js';
import { OTHER_VLR, places, VLR } from './network.js';
import { subscriberWith } from './osmo-hlr.js';

const NEW_NUMBER = '447700900124';
const WITHDRAWN = `cancelLocation ${VLR} subscriptionWithdraw`;
const MOVED = `cancelLocation ${VLR} updateProcedure`;
const ABROAD = `MAP-VLR-${HLR_NUMBER}`;

const change = (fields) => (osmo) => Object.assign(osmo.subscribers[IMSI], fields);
const CHANGES = [
  ['a deletion', (osmo) => delete osmo.subscribers[IMSI], WITHDRAWN],
  ['a barring', change({ cs: false }), WITHDRAWN],
  ['a removed MSISDN', change({ msisdn: undefined }), WITHDRAWN],
  ['an extension in place of the MSISDN', change({ msisdn: '1001' }), WITHDRAWN],
  ['a homecoming at an MSC that talks straight to OsmoHLR', change({ vlr: 'MSC-DIRECT' }), MOVED],
  ['a new MSISDN', change({ msisdn: NEW_NUMBER }), `insertSubscriberData ${VLR} undefined`],
];

/** A store whose reads or writes can be made to fail. */
function faultyStore() {
  const store = new MemoryStore();
  for (const method of ['get', 'put', 'delete', 'scan']) {
    const works = store[method].bind(store);
    store[method] = (...all) => {
      const isWrite = method === 'put' || method === 'delete';
      if (store.fault !== 'away' && !(store.fault === 'full' && isWrite)) return works(...all);
      if (method === 'scan') throw new Error('away');
      return Promise.reject(new Error(store.fault));
    };
  }
  return store;
}

const atHome = (rig) => rig.send('UpdateLocation', { cnDomain: 'cs' });

describe.each(CHANGES)('%s of which OsmoHLR says nothing', (_, makeChange, expected) => {
  async function abroad() {
    const store = faultyStore();
    const rig = await homeNetwork({}, { store });
    await rig.update();
    return { rig, store };
  }
  async function expectToldOnce(rig) {
    await rig.tick(11_000);
    expect(cancellations(await rig.requests())).toEqual([expected]);
    await rig.tick(60_000);
    expect(await rig.requests()).toEqual([]);
  }

  it('reaches the VLR with no traffic', async () => {
    const { rig } = await abroad();
    makeChange(rig.osmo);
    await expectToldOnce(rig);
  });

  it('reaches the VLR although the gateway was down', async () => {
    const { rig } = await abroad();
    await rig.restart(() => makeChange(rig.osmo));
    await expectToldOnce(rig);
  });

  it.each(['away', 'full'])('reaches the VLR although the register was %s', async (fault) => {
    const { rig, store } = await abroad();
    store.fault = fault;
    makeChange(rig.osmo);
    await rig.tick(60_000);
    store.fault = undefined;
    await expectToldOnce(rig);
  });

  it('changes nothing until the control port answers', async () => {
    const { rig } = await abroad();
    rig.osmo.isCtrlSilent = true;
    makeChange(rig.osmo);
    await rig.tick(60_000);
    expect(await rig.requests()).toEqual([]);
    expect(await places(rig)).toEqual([`${VLR} registered`]);
    rig.osmo.isCtrlSilent = false;
    await rig.tick(3_000);
    await expectToldOnce(rig);
  });
});

it('a pass asks OsmoHLR about 1,000 subscribers a second, and status says how long it takes', async () => {
  const rig = await homeNetwork();
  await rig.update();
  const record = await rig.register.hlr.get(IMSI);
  const imsis = Array.from({ length: 11_999 }, (_, index) => `0010110000${10_000 + index}`);
  for (const imsi of imsis) {
    rig.osmo.subscribers[imsi] = rig.osmo.subscribers[IMSI];
    await rig.register.hlr.put(imsi, { ...record, msisdn: undefined });
  }
  await rig.tick(22_000);
  expect(statusOf(rig.gateway).home).toMatchObject({
    subscribersAbroad: 12_000,
    comparisonSeconds: 12,
  });
  rig.osmo.commands.length = 0;
  await rig.tick(5_000);
  expect(rig.osmo.commands).toHaveLength(5_000);
});

it.each([
  ['has been provisioned anew, and names no node', undefined],
  ['names only a probe', 'gsup-map-probe'],
])('a subscriber stays abroad if OsmoHLR %s', async (_, vlr) => {
  const rig = await homeNetwork();
  await rig.update();
  rig.osmo.subscribers[IMSI] = { ...subscriberWith(MSISDN), vlr };
  await rig.tick(30_000);
  expect(await places(rig)).toEqual([`${VLR} registered`]);
});

it('a subscriber whose route is removed is withdrawn at the reload', async () => {
  const rig = await homeNetwork();
  await rig.update();
  rig.gateway.reload({ ...rig.config, hlrs: [{ ...rig.config.hlrs[0], imsiPrefix: ['90170'] }] });
  await rig.tick();
  expect(cancellations(await rig.requests())).toEqual([WITHDRAWN]);
});

it('an insert that is lost is sent again, although the number has changed back', async () => {
  const rig = await homeNetwork();
  await rig.update();
  rig.osmo.changeOnVty(IMSI, { msisdn: NEW_NUMBER });
  await rig.tick();
  expect(await rig.requests({ isDeaf: true })).toHaveLength(1);
  rig.osmo.changeOnVty(IMSI, { msisdn: MSISDN });
  await rig.tick(30_000);
  expect(await rig.requests()).toMatchObject([{ argument: { msisdn: number(MSISDN) } }]);
});

it("a partner's request creates no subscriber, whatever OsmoHLR would do", async () => {
  const rig = await homeNetwork();
  rig.osmo.createsOnDemand = true;
  const imsi = '001010000000009';
  expect((await rig.vectors({ imsi })).error).toBe('unknownSubscriber');
  expect((await rig.update(VLR, { imsi })).error).toBe('unknownSubscriber');
  expect(Object.keys(rig.osmo.subscribers)).toEqual([IMSI]);
});

it('after a SIM swap no message goes to the old card, even while the control port is away', async () => {
  const rig = await homeNetwork();
  await rig.update();
  rig.osmo.isCtrlSilent = true;
  const argument = {
    msisdn: number(MSISDN),
    serviceCentreAddress: number(CENTRE),
    'sm-RP-PRI': true,
  };
  const where = () =>
    rig.invoke(['shortMsgGateway', 3], 'sendRoutingInfoForSM', argument, { wait: 3_000 });
  expect((await where()).error).toBe('systemFailure');
  rig.osmo.isCtrlSilent = false;
  rig.osmo.subscribers = { [IMSI]: subscriberWith(), '001010000000002': subscriberWith(MSISDN) };
  expect((await where()).error).toBe('absentSubscriberSM');
});

describe('the later location wins', () => {
  it('after a homecoming that a full disk and a restart have kept from the register', async () => {
    const store = faultyStore();
    const rig = await homeNetwork({}, { store });
    await rig.update();
    store.fault = 'full';
    await atHome(rig);
    await rig.restart(() => (store.fault = undefined));
    await rig.tick(11_000);
    expect(cancellations(await rig.requests())).toEqual([MOVED]);
    // The register has missed the MSC's update too, so only OsmoHLR can say which node to cancel.
    await rig.update();
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
  });

  it.each([
    ['our own MSC', atHome, ['msc registered']],
    ['another partner', (rig) => rig.update(OTHER_VLR), [`${OTHER_VLR} registered`]],
    ['an MSC that talks straight to OsmoHLR', ({ osmo }) => change({ vlr: 'DIRECT' })(osmo), []],
  ])('when a VLR acknowledges its insert after an update at %s', async (_, move, expected) => {
    const rig = await homeNetwork();
    const acknowledge = await rig.slowUpdate();
    await rig.tick(1_000);
    await move(rig);
    expect((await acknowledge()).error).toBe('systemFailure');
    await rig.tick(30_000);
    expect(await places(rig)).toEqual(expected);
    expect(rig.node.takeNames()).not.toContain('LocationCancel Request');
    expect(await rig.requests()).toEqual([]);
  });

  it('when the earlier of two updates abroad is acknowledged first', async () => {
    const rig = await homeNetwork();
    const [first, second] = [await rig.slowUpdate(), await rig.slowUpdate(OTHER_VLR)];
    expect((await first()).result).toBeDefined();
    expect((await second()).result).toBeDefined();
    expect(cancellations(await rig.requests())).toEqual([MOVED]);
  });

  it('when a subscriber is barred while the VLR has their insert', async () => {
    const rig = await homeNetwork();
    const acknowledge = await rig.slowUpdate();
    rig.osmo.subscribers[IMSI].cs = false;
    expect((await acknowledge()).error).toBe('systemFailure');
    expect(await places(rig)).toEqual([]);
  });

  it('when the subscriber returns before a cancellation is tried in version 2', async () => {
    const rig = await homeNetwork();
    await rig.update();
    await rig.update(OTHER_VLR);
    const cancellation = rig.peer.answer(undefined, { from: VLR });
    await rig.update();
    await cancellation.offer(2);
    await rig.tick(15_000);
    expect((await rig.requests()).map(({ to }) => to)).toEqual([OTHER_VLR]);
    expect(await places(rig)).toEqual([`${VLR} registered`]);
  });

  it('between two MSCs of ours, also if the gateway stops before it has cancelled the old one', async () => {
    const nodes = ['M', 'N'].map((ipaName, index) => ({
      ...MSC,
      name: ipaName,
      number: `${MSC.number}${index}`,
      match: { ipaName },
    }));
    const rig = await homeNetwork({ nodes });
    const second = await rig.connect('N');
    await atHome(rig);
    await rig.tick(1_000);
    rig.osmo.isCtrlSilent = true;
    await rig.send('UpdateLocation', { cnDomain: 'cs' }, second);
    await rig.restart(() => (rig.osmo.isCtrlSilent = false));
    await rig.tick(11_000);
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
    expect(await places(rig)).toEqual(['N registered']);
  });
});

describe('after an update abroad has failed', () => {
  it.each([
    ['at its timeout', (rig) => rig.tick(15_000)],
    ['with the gateway', (rig) => rig.restart(() => change({ vlr: ABROAD })(rig.osmo))],
  ])("%s, our own MSC keeps the subscriber and gets OsmoHLR's changes", async (_, fail) => {
    const rig = await homeNetwork();
    await atHome(rig);
    rig.node.take();
    await rig.slowUpdate();
    expect(rig.osmo.subscribers[IMSI].vlr).toBe(ABROAD);
    await fail(rig);
    await rig.tick(11_000);
    expect(rig.node.take()).toEqual([]);
    rig.osmo.changeOnVty(IMSI, { msisdn: NEW_NUMBER });
    await rig.tick();
    expect(rig.node.takeNames()).toEqual(['InsertSubscriberData Request']);
    expect(await places(rig)).toEqual(['msc registered']);
  });

  it('our own MSC keeps a subscriber whom it has had since before the gateway came', async () => {
    const rig = await homeNetwork();
    change({ vlr: 'M' })(rig.osmo);
    await rig.slowUpdate();
    await rig.tick(15_000);
    expect(rig.node.take()).toEqual([]);
    expect(rig.osmo.subscribers[IMSI].vlr).toBe('M');
  });

  it('an MSC of ours that the subscriber had left before is not entered in OsmoHLR again', async () => {
    const rig = await homeNetwork();
    await atHome(rig);
    change({ vlr: 'DIRECT' })(rig.osmo);
    await rig.slowUpdate();
    await rig.tick(15_000);
    expect(await places(rig)).toEqual([]);
    expect(rig.osmo.subscribers[IMSI].vlr).toBe(ABROAD);
  });

  it.each([
    [{ msisdn: NEW_NUMBER }, { msisdn: hex('06447700091042') }],
    [{ cs: false }, { cancelType: 'withdrawn' }],
  ])('our own MSC is told of %j, which it has missed meanwhile', async (fields, told) => {
    const rig = await homeNetwork();
    await atHome(rig);
    rig.node.take();
    await rig.slowUpdate();
    rig.osmo.changeOnVty(IMSI, fields);
    await rig.tick(15_000);
    expect(rig.node.take()).toMatchObject([told]);
  });
});

describe('a route is the same from abroad as at home', () => {
  it('in its rate limit and its last answer', async () => {
    const rig = await homeNetwork({ route: { rateLimit: 1 } });
    expect((await rig.vectors()).result).toBeDefined();
    expect(statusOf(rig.gateway).hlrs[0].lastAnswer).toBe('2026-01-01T00:00:02.000Z');
    expect((await rig.vectors()).error).toBe('systemFailure');
    expect(rig.reports.at(-1)).toMatchObject({ outcome: 'congestion', detail: 'rate limit' });
  });

  it.each([
    ['timeout', (osmo) => (osmo.isSilent = true)],
    ['noLink', (osmo) => osmo.stop()],
  ])('in calling an outage %s', async (outcome, fail) => {
    const rig = await homeNetwork();
    await rig.vectors();
    await atHome(rig);
    fail(rig.osmo);
    await rig.tick();
    await rig.send('SendAuthInfo', { cnDomain: 'cs' });
    await rig.vectors({}, { wait: 5_000 });
    expect(rig.reports.slice(2).map((report) => report.outcome)).toEqual([outcome, outcome]);
  });

  it("in that a GSUP service centre's message is answered", async () => {
    const rig = await homeNetwork();
    await rig.update();
    const [sourceName, destinationName] = ['SMSC\0', `${ABROAD}\0`].map((one) => Buffer.from(one));
    const request = { type: requestType('MT-ForwardSM'), imsi: IMSI, smRpMr: 7 };
    rig.osmo.clients.get(ABROAD).send({ ...request, sourceName, destinationName });
    await rig.tick();
    expect(rig.osmo.answers).toMatchObject([
      { smRpMr: 7, smRpCause: 41, sourceName: destinationName, destinationName: sourceName },
    ]);
  });
});

it('a gateway with home needs no nodes, and is ready only with an active link', async () => {
  const rig = await homeNetwork({ nodes: [] });
  expect((await rig.updateGprs()).result).toBeDefined();
  expect(await places(rig)).toEqual([`${ABROAD_SGSN} registered`]);
  expect(statusOf(rig.gateway)).toMatchObject({ ready: true, hlrs: [{ state: 'available' }] });
  const stopping = rig.peer.m3ua.stop();
  await rig.tick(10_000);
  await stopping;
  expect(statusOf(rig.gateway)).toMatchObject({ ready: false, problems: ['no link is active'] });
});
