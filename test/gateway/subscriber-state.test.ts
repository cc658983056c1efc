/** What is kept of a subscriber beside their state: in the entry, in memory, and for the node. */
import { describe, expect, it, vi } from 'vitest';
import { DeliveryTracker } from '../../src/gateway/subscribers/delivery-tracker.js';
import { errorFor, resultFor } from '../../src/gsup/codec.js';
import { requestType } from '../../src/gsup/message-types.js';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { provideRoamingNumber } from '../../src/ss7/generated/MAP-CallRouting.js';
import { purgeMS } from '../../src/ss7/generated/MAP-Location.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { accepted, attach, cancel, contexts, error, gist, HLR_NUMBER } from '../support/map.js';
import { IMSI, insert, invoke, MSISDN, number, range, result, vectors } from '../support/map.js';
import { HOME, startRig } from '../support/rig.js';
import { deliver } from '../support/short-messages.js';
import { MSC_CONFIG } from '../support/traffic.js';

const CANCELLATION = ['locationCancellation', 3];
const DATA = ['subscriberDataMngt', 3];

async function exchange(rig, procedure, answer) {
  await rig.send(procedure);
  await rig.peer.answer(rig.peer.take().at(-1)).end(answer);
}

describe('the entry', () => {
  it('still names the HLR, and the title that answered, after the subscription has gone', async () => {
    const rig = await startRig(MSC_CONFIG);
    const from = '33600000001';
    await attach(rig, undefined, { from });
    await exchange(rig, 'PurgeMS', result(purgeMS));
    const call = [['roamingNumberEnquiry', 3], [invoke(provideRoamingNumber, { imsi: IMSI })]];
    const answers = (await rig.peer.open(...call, { from, to: 'vlr' })).take().map(gist);
    expect([answers, await rig.entry()]).toMatchObject([
      ['end: error absentSubscriber'],
      { hlr: 'home', servedBy: from, subscription: undefined },
    ]);
  });

  it('that another gateway has written since outweighs our unrecorded cancellation', async () => {
    const store = new MemoryStore();
    const rig = await startRig({}, { store });
    await attach(rig);
    const entry = await rig.entry();
    const outage = vi.spyOn(store, 'get').mockRejectedValue(new Error('away'));
    await rig.peer.open(CANCELLATION, [cancel()]);
    await rig.tick(1_000);
    outage.mockRestore();
    const newer = { ...entry, confirmedAt: rig.clock.date() };
    await rig.register.put('sgsn', IMSI, newer);
    await rig.tick(60_000);
    expect(await rig.entry()).toEqual(newer);
  });

  it('is struck off the list of what is owed, if a crash has left it there', async () => {
    const store = new MemoryStore();
    const rig = await startRig({}, { store });
    await attach(rig);
    await store.put('owed', `sgsn/${IMSI}`, Buffer.of(1));
    await rig.tick(10_000);
    expect([await store.get('owed', `sgsn/${IMSI}`), rig.node.take()]).toEqual([undefined, []]);
  });

  it("stays confirmed when another route's HLR restarts, whatever number that one gives", async () => {
    const other = { ...HOME, name: 'other', imsiPrefix: '26201', e214Prefix: '4917' };
    const rig = await startRig({ hlrs: [HOME, other] });
    await attach(rig);
    const restart = invoke(reset, { 'hlr-Number': number(HLR_NUMBER) });
    await rig.peer.open(['reset', 2], [restart], { from: '4917000' });
    const { registrations } = await subscriberStatusOf(rig.gateway, IMSI);
    expect([rig.reports.at(-1), registrations]).toMatchObject([
      { procedure: 'reset', hlr: 'other' },
      [{ state: 'registered' }],
    ]);
  });
});

describe('a stranded subscriber', () => {
  it('waits twice as long after each failure, up to retryMax, until an update succeeds', async () => {
    const rig = await startRig({ timers: { retryMax: '5s' } });
    async function secondsUntilCancelled() {
      await exchange(rig, 'UpdateLocation', error(34));
      rig.node.take();
      let seconds = 0;
      for (; seconds < 20 && rig.node.take().length === 0; seconds++) await rig.tick(1_000);
      return seconds;
    }
    const waits = [];
    for (let count = 0; count < 3; count++) waits.push(await secondsUntilCancelled());
    await attach(rig);
    expect([...waits, await secondsUntilCancelled()]).toEqual([2, 4, 5, 2]);
  });

  it.each([
    ['was new', () => undefined],
    ['was registered', attach],
  ])(
    'who %s is cancelled by the next gateway, after a crash during the wait',
    async (_, before) => {
      const store = new MemoryStore();
      const crashed = await startRig({}, { store });
      await before(crashed);
      await exchange(crashed, 'UpdateLocation', error(34));
      const rig = await startRig({}, { store });
      await rig.tick(10_000);
      expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
      expect(await rig.entry()).toBeUndefined();
    },
  );

  it('is not cancelled before the wait is over by the pass that sends what is owed', async () => {
    const rig = await startRig({ timers: { retry: '25s' } });
    await exchange(rig, 'UpdateLocation', error(34));
    rig.node.take();
    await rig.tick(24_000);
    expect(rig.node.take()).toEqual([]);
    await rig.tick(1_000);
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
  });

  it('is sent the type of cancellation that they are owed', async () => {
    const rig = await startRig();
    await attach(rig);
    rig.node.goSilent();
    await rig.peer.open(CANCELLATION, [cancel('updateProcedure')]);
    await rig.tick(5_000);
    await exchange(rig, 'UpdateLocation', error(34));
    expect((await rig.connect()).take()).toMatchObject([{ cancelType: 'update' }]);
  });

  it('has their purge answered, although they were heard before it', async () => {
    const rig = await startRig();
    await exchange(rig, 'UpdateLocation', error(34));
    await exchange(rig, 'SendAuthInfo', vectors([1]));
    await exchange(rig, 'PurgeMS', result(purgeMS));
    expect(rig.node.takeNames().at(-1)).toBe('PurgeMS Result');
  });
});

describe('the queue', () => {
  it('lets an update through that follows two answers to a cancellation', async () => {
    const rig = await startRig();
    const obeyed = resultFor({ type: requestType('LocationCancel'), imsi: IMSI });
    rig.node.send(obeyed, obeyed, { type: requestType('UpdateLocation'), imsi: IMSI });
    await rig.tick();
    await rig.peer.answer().end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it('of short messages outlasts a procedure that ends meanwhile', async () => {
    const rig = await startRig(MSC_CONFIG);
    await attach(rig);
    rig.node.goSilent();
    await deliver(rig);
    await attach(rig);
    await deliver(rig);
    await rig.tick(2_000);
    expect(rig.node.take()).toEqual([]);
  });

  it('may empty while the HLR is being alerted, and no second alert follows', async () => {
    const rig = await startRig(MSC_CONFIG);
    await attach(rig);
    rig.node.respond = (request) => errorFor(request, { cause: 17 });
    await deliver(rig);
    await exchange(rig, 'SendAuthInfo', vectors([1]));
    await rig.tick(2_000);
    expect(rig.peer.take().map(gist)).toEqual(['begin: invoke 66']);
    rig.node.respond = resultFor;
    await rig.peer.open(DATA, [insert({ imsi: IMSI, msisdn: MSISDN })], { to: 'vlr' });
    await exchange(rig, 'SendAuthInfo', vectors([1]));
    await rig.tick(2_000);
    expect(rig.peer.take()).toEqual([]);
  });
});

describe('a change', () => {
  it('of which the node takes only a part ends in a cancellation', async () => {
    const rig = await startRig();
    await attach(rig);
    rig.node.respond = (request) =>
      request.pdpInfos?.length === 2 ? errorFor(request, { cause: 111 }) : resultFor(request);
    await rig.peer.open(DATA, [insert({ imsi: IMSI, ...contexts(range(3, 12)) })]);
    expect([rig.node.takeNames().at(-1), await rig.entry()]).toEqual([
      'LocationCancel Request',
      undefined,
    ]);
  });

  it('that crosses a purge and a new attach on the wire is taken back', async () => {
    const rig = await startRig();
    await attach(rig);
    rig.node.setBusy(true);
    await rig.peer.open(DATA, [insert({ imsi: IMSI, msisdn: MSISDN })]);
    for (const procedure of ['PurgeMS', 'SendAuthInfo']) await rig.send(procedure);
    rig.node.setBusy(false);
    await rig.tick(60_000);
    expect(rig.node.takeNames().at(-1)).toBe('LocationCancel Request');
  });

  it('counts as read only at the PONG of a PING that followed it', () => {
    const [pongs, read] = [[], vi.fn()];
    const node = { connection: { ping: (answered) => pongs.push(answered) } };
    const [tracker, subscriber] = [new DeliveryTracker(node, read), {}];
    tracker.sent(subscriber);
    tracker.sent(subscriber);
    pongs.shift()();
    expect([subscriber.unread, read.mock.calls.length]).toEqual(['sent', 0]);
    pongs.shift()();
    expect([subscriber.unread, read.mock.calls.length, pongs]).toEqual([undefined, 1, []]);
  });
});
