/** What a change of nodes and routes means for those who are registered, and for their old locations. */
import { describe, expect, it } from 'vitest';
import { attachedIn, countCancelledBy } from '../../src/operator/agreements.js';
import { SubscriberCounter } from '../../src/operator/subscriber-counter.js';
import { listSubscribers, subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { ssnAddress } from '../../src/ss7/sccp/address.js';
import { GsupServer } from '../support/gsup-server.js';
import { accepted, attach, cancel, gist, HLR_NUMBER, IMSI, invoke } from '../support/map.js';
import { number, odb, SGSN_NUMBER } from '../support/map.js';
import { HOME, MSC, SGSN, startRig, testConfig } from '../support/rig.js';

const NEW_NUMBER = '447700900111';
const begins = (rig) => rig.peer.take().filter(({ type }) => type === 'begin');
const stateOf = async (rig) =>
  (await subscriberStatusOf(rig.gateway, IMSI)).registrations[0]?.state;

async function reload(rig, written) {
  await rig.tick(1);
  rig.gateway.reload(testConfig(written));
  await rig.tick();
}

/** The HLR's cancellation for an update. Gives what the HLR is answered. */
const cancelAt = async (rig, called) =>
  (await rig.peer.open(['locationCancellation', 3], [cancel('updateProcedure')], { called }))
    .take()
    .map(gist);

describe("a node's new number", () => {
  it.each([
    ['number', { number: NEW_NUMBER }],
    ['gtpAddress', { gtpAddress: '192.0.2.11' }],
  ])('in %s reaches the HLR for each subscriber, at resetRate', async (_, node) => {
    const hlr = { resetRate: 2 };
    const rig = await startRig({ hlr });
    for (const last of '123')
      await attach(rig, undefined, { fields: { imsi: IMSI.slice(0, -1) + last } });
    await reload(rig, { node, hlr });
    expect(await stateOf(rig)).toBe('unconfirmed');
    for (let count = 0; count < 3; count++) {
      const hlr = rig.peer.answer();
      expect(hlr.begin.path.remote.globalTitle.digits).toBe(node.number ?? SGSN_NUMBER);
      await hlr.end(accepted());
      await rig.tick(500);
    }
    await rig.tick(7_200_000);
    expect([rig.peer.take(), await stateOf(rig)]).toEqual([[], 'registered']);
  });

  it('reaches it after a restart too, and is sent again until it has', async () => {
    const rig = await startRig();
    await attach(rig);
    await rig.stopGateway();
    Object.assign(rig.config, testConfig({ node: { number: NEW_NUMBER } }));
    await rig.startGateway();
    rig.node = await rig.connect();
    expect(begins(rig)).toHaveLength(1);
    await rig.tick(16_000);
    await rig.peer.answer(begins(rig).at(-1)).end(accepted());
    expect(await stateOf(rig)).toBe('registered');
  });

  it('is not taken for granted: a reload that leaves it alone sends nothing', async () => {
    const rig = await startRig();
    await attach(rig);
    await reload(rig, { timers: { node: '1s' } });
    await rig.tick(60_000);
    expect([rig.peer.take(), await stateOf(rig)]).toEqual([[], 'registered']);
  });

  const ADDRESSES = [
    ['the old title', (rig) => rig.peer.title(SGSN_NUMBER, 149)],
    ['the subsystem alone', () => ssnAddress(185, 149)],
  ];

  describe.each(ADDRESSES)('and a cancellation for %s', (_, addressOf) => {
    it.each(['during', 'after'])(
      '%s the update under the new number, is not passed on',
      async (when) => {
        const rig = await startRig();
        await attach(rig);
        await reload(rig, { node: { number: NEW_NUMBER } });
        const hlr = rig.peer.answer();
        if (when === 'after') await hlr.end(accepted());
        expect(await cancelAt(rig, addressOf(rig))).toEqual(['end: result']);
        if (when === 'during') await hlr.end(accepted());
        expect([rig.node.takeNames(), await stateOf(rig)]).toEqual([
          ['InsertSubscriberData Request'],
          'registered',
        ]);

        await cancelAt(rig, ssnAddress(185, 149));
        expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
      },
    );

    it('before that update, is a real one', async () => {
      const rig = await startRig({ hlr: { resetRate: 1 } });
      await attach(rig, undefined, { fields: { imsi: '001010000000000' } });
      await attach(rig);
      await reload(rig, { node: { number: NEW_NUMBER }, hlr: { resetRate: 1 } });
      await cancelAt(rig, addressOf(rig));
      expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
    });
  });

  it('is spared a cancellation for the old title, however late that comes', async () => {
    const rig = await startRig();
    await attach(rig);
    await reload(rig, { node: { number: NEW_NUMBER } });
    await rig.peer.answer().end(accepted());
    await rig.tick(600_000);
    await cancelAt(rig, rig.peer.title(SGSN_NUMBER, 149));
    expect(await stateOf(rig)).toBe('registered');
    await cancelAt(rig, rig.peer.title(NEW_NUMBER, 149));
    expect(await stateOf(rig)).toBeUndefined();
  });
});

it.each([
  [SGSN, 149, 'during'],
  [SGSN, 149, 'after'],
  [MSC, 7, 'during'],
  [MSC, 7, 'after'],
])(
  'after a purge at the old node, its cancellation on SSN spares the new one (%#)',
  async (kind, ssn, when) => {
    const nodes = ['a', 'b'].map((name, index) => ({
      ...kind,
      name,
      number: `44770090010${index}`,
      match: { ipaName: name },
    }));
    const rig = await startRig({ nodes });
    const other = await rig.connect('b');
    await attach(rig);
    await rig.send('PurgeMS');
    await rig.tick(60_000);
    rig.peer.take();
    await rig.send('UpdateLocation', {}, other);
    const hlr = rig.peer.answer();
    if (when === 'after') await hlr.end(accepted());
    expect(await cancelAt(rig, ssnAddress(185, ssn))).toEqual(['end: result']);
    if (when === 'during') await hlr.end(accepted());
    expect([other.takeNames(), await rig.entry(IMSI, 'a')]).toEqual([
      ['UpdateLocation Result'],
      undefined,
    ]);

    await cancelAt(rig, ssnAddress(185, ssn));
    expect(other.takeNames()).toEqual(['LocationCancel Request']);
  },
);

describe('a renamed route', () => {
  const restart = (rig, from) =>
    rig.peer.open(['reset', 2], [invoke(reset, { 'hlr-Number': number(HLR_NUMBER) })], { from });

  it('keeps its subscribers, in lists and counts', async () => {
    const rig = await startRig();
    await attach(rig);
    await reload(rig, { hlr: { name: 'renamed' } });
    const listed = [];
    for await (const { imsi } of listSubscribers(
      rig.gateway,
      { hlr: 'renamed' },
      new AbortController().signal,
    ))
      listed.push(imsi);
    expect([listed, await new SubscriberCounter(rig.gateway).current()]).toEqual([
      [IMSI],
      [{ node: 'sgsn', hlr: 'renamed', count: 1 }],
    ]);
  });

  it('keeps them for a reset from a title that it has learnt, through a second renaming', async () => {
    const rig = await startRig();
    await attach(rig, undefined, { from: '33600000001' });
    await reload(rig, { hlr: { name: 'second' } });
    await restart(rig, '33600000001');
    await reload(rig, { hlr: { name: 'third' } });
    expect(await stateOf(rig)).toBe('unconfirmed');
  });
});

describe('an IMSI that moves to another kind of route', () => {
  const node = { role: 'msc' };
  const toServer = { node, hlrs: [HOME, { name: 'own', imsiPrefix: '001010', gsup: '127.0.0.2' }] };

  it("loses the MAP HLR's subscription", async () => {
    const rig = await startRig({ node });
    await attach(rig, odb('allOG-CallsBarred'));
    await reload(rig, toServer);
    expect([rig.node.takeNames(), await stateOf(rig)]).toEqual([
      ['LocationCancel Request'],
      undefined,
    ]);
  });

  it("loses the GSUP server's, as soon as the node is there to be told", async () => {
    const rig = await startRig(toServer);
    const server = await new GsupServer(rig).start();
    await rig.tick(1_000);
    await rig.send('UpdateLocation');
    server.send('06 0108 00010100000000f1');
    await rig.tick(100);
    expect(await stateOf(rig)).toBe('registered');
    rig.node.close();
    await reload(rig, { node });
    rig.node = await rig.connect();
    expect([rig.node.takeNames(), await stateOf(rig)]).toEqual([
      ['LocationCancel Request'],
      undefined,
    ]);
  });
});

it('a roamer whose route is removed is cancelled, and counted beforehand', async () => {
  const rig = await startRig();
  await attach(rig);
  const next = testConfig({ hlr: { imsiPrefix: '00102' } });
  expect(await countCancelledBy(next, attachedIn(rig.register))).toEqual({ abroad: 0, here: 1 });
  rig.gateway.reload(next);
  await rig.tick();
  expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
});
