import { describe, expect, it } from 'vitest';
import { resultFor } from '../../src/gsup/codec.js';
import { requestType } from '../../src/gsup/message-types.js';
import { purgeMS } from '../../src/ss7/generated/MAP-Location.js';
import {
  accepted,
  apnsOf,
  attach,
  cancel,
  contexts,
  error,
  gist,
  HLR_NUMBER,
  IMSI,
} from '../support/map.js';
import { insert, number, result, SGSN_NUMBER, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';

describe('a purge', () => {
  it.each([
    ['the number in the request', false, { hlrNumber: number('4917012') }, '4917012'],
    ['the number in the register', true, { hlrNumber: Buffer.alloc(0) }, HLR_NUMBER],
    ['the IMSI', false, {}, '447700000000001'],
  ])('is routed by %s', async (_, isAttached, fields, title) => {
    const rig = await startRig();
    if (isAttached) await attach(rig);
    await rig.send('PurgeMS', fields);
    const { path, invoke } = rig.peer.takeOne();
    expect(path.local.globalTitle.digits).toBe(title);
    expect(purgeMS.argument.decode(invoke.parameter)).toEqual({
      imsi: IMSI,
      'sgsn-Number': number(SGSN_NUMBER),
    });
    expect(await rig.entry()).toBeUndefined();
  });

  it.each([
    [result(purgeMS, { 'freezeP-TMSI': true }), { name: 'PurgeMS Result', freezePtmsi: true }],
    [result(purgeMS, { freezeTMSI: true }), { name: 'PurgeMS Result' }],
    [error(1), { name: 'PurgeMS Error', cause: 7 }],
  ])("passes on the HLR's answer, case %#", async (component, expected) => {
    const rig = await startRig();
    await rig.send('PurgeMS');
    await rig.peer.answer().end(component);
    expect(rig.node.take()).toEqual([{ type: expect.any(Number), imsi: IMSI, ...expected }]);
  });

  it('is not overtaken by an update, and is then not answered', async () => {
    const rig = await startRig();
    await rig.send('PurgeMS');
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(result(purgeMS));
    await rig.peer.answer().end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
    expect(await rig.entry()).toBeDefined();
  });

  it('is not answered once the subscriber has begun to authenticate', async () => {
    const rig = await startRig();
    await rig.send('PurgeMS');
    const hlr = rig.peer.answer();
    await rig.send('SendAuthInfo');
    await hlr.end(result(purgeMS));
    expect(rig.node.take()).toEqual([]);
  });

  it('holds an update up only until its own timeout', async () => {
    const rig = await startRig();
    await rig.send('PurgeMS');
    await rig.send('UpdateLocation');
    rig.peer.take();
    await rig.tick(5_000 + 14_000);
    await rig.peer.answer().end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });
});

describe('races', () => {
  it('answers each of two updates, in order', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(error(34));
    await rig.peer.answer().end(accepted());
    await rig.tick(600_000);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17', 'UpdateLocation Result']);
  });

  it('lets a cancellation end the update that it meets', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const update = rig.peer.answer();
    await update.continue(insert(contexts([1], true)));
    rig.peer.take();
    await rig.peer.open(['locationCancellation', 3], [cancel()]);
    await update.end(accepted());
    await rig.tick(600_000);
    expect(rig.peer.take().map(gist)).toEqual(['abort', 'end: result']);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17', 'LocationCancel Request']);
    expect(await rig.entry()).toBeUndefined();
  });

  it('tells an update that crossed a cancellation from one that followed it', async () => {
    const rig = await startRig();
    rig.node.goSilent();
    await rig.peer.open(['locationCancellation', 3], [cancel()]);
    const update = { type: requestType('UpdateLocation'), imsi: IMSI };
    rig.node.send(update, resultFor(rig.node.take()[0]), update);
    await rig.tick();
    await rig.peer.answer(rig.peer.take().find(({ type }) => type === 'begin')).end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 17', 'UpdateLocation Result']);
  });

  it('applies an insert that meets an update on top of the data of that update', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const update = rig.peer.answer();
    await rig.peer.open(['subscriberDataMngt', 3], [insert({ imsi: IMSI, ...contexts([2]) })]);
    expect(rig.node.take()).toEqual([]);
    await update.end(insert(contexts([1], true)), accepted());
    expect(rig.node.take().map(apnsOf)).toEqual([['apn1', 'apn2']]);
  });

  it('drops a missed cancellation once the subscriber has registered again', async () => {
    const rig = await startRig();
    await attach(rig);
    rig.node.goSilent();
    await rig.peer.open(['locationCancellation', 3], [cancel()]);
    await rig.tick(5_000);
    rig.peer.take();
    await attach(rig);
    await rig.tick(600_000);
    expect(rig.node.take()).toEqual([]);
  });
});

it('a purge during an update makes that update fail, and leaves no entry', async () => {
  const rig = await startRig();
  await rig.send('UpdateLocation');
  const hlr = rig.peer.answer();
  await rig.send('PurgeMS');
  await hlr.end(accepted());
  expect([rig.node.takeNames(), await rig.entry()]).toEqual([
    ['UpdateLocation Error 17'],
    undefined,
  ]);
});

describe('at a busy SGSN', () => {
  /** An update is accepted, and its result waits unread while the phone detaches. */
  async function crossedByPurge() {
    const rig = await startRig();
    rig.node.setBusy(true);
    await attach(rig);
    await rig.send('PurgeMS');
    await rig.peer.answer().end(result(purgeMS));
    return rig;
  }

  it("an update's result that may reach the next attach is taken back", async () => {
    const rig = await crossedByPurge();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(vectors([1]));
    rig.node.setBusy(false);
    await rig.tick(2_000);
    expect([rig.node.takeNames().at(-1), await rig.entry()]).toEqual([
      'LocationCancel Request',
      undefined,
    ]);
  });

  it('but not if that attach has an update of its own', async () => {
    const rig = await crossedByPurge();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(vectors([1]));
    rig.node.setBusy(false);
    await attach(rig);
    await rig.tick(600_000);
    expect([rig.node.take(), (await rig.entry()).owed]).toEqual([[], undefined]);
  });

  it('nor if the node has read the result before the phone returns', async () => {
    const rig = await crossedByPurge();
    rig.node.setBusy(false);
    await rig.tick();
    await rig.send('SendAuthInfo');
    await rig.tick(600_000);
    expect(rig.node.takeNames()).not.toContain('LocationCancel Request');
  });

  it('a cancellation that is obeyed late removes the entry of the update that it crossed', async () => {
    const rig = await startRig();
    await attach(rig);
    rig.node.setBusy(true);
    await rig.peer.open(['locationCancellation', 3], [cancel()]);
    await rig.tick(5_000);
    rig.peer.take();
    await attach(rig);
    expect((await rig.entry()).subscription).toBeDefined();
    rig.node.setBusy(false);
    await rig.tick();
    expect([rig.node.takeNames(), await rig.entry()]).toEqual([
      ['LocationCancel Request', 'UpdateLocation Result'],
      undefined,
    ]);
  });

  it('a result that is lost with the connection is made good', async () => {
    const rig = await startRig();
    rig.node.setBusy(true);
    await attach(rig);
    rig.node.close();
    await rig.tick();
    expect((await rig.connect()).take().map(apnsOf)).toEqual([['apn1', 'apn2']]);
  });
});
