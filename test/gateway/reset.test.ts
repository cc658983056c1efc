import { describe, expect, it } from 'vitest';
import { reset } from '../../src/ss7/generated/MAP-Location.js';
import * as phase2 from '../../src/ss7/generated/MAP-Phase2.js';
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
  insert,
} from '../support/map.js';
import { invoke, number, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';

async function restart(rig, { hlrNumber = HLR_NUMBER, list, version = 2, from } = {}) {
  await rig.tick(1);
  const sender = { 'hlr-Number': number(hlrNumber) };
  const component =
    version === 3
      ? invoke(reset, { sendingNodenumber: sender, 'hlr-List': list })
      : invoke(phase2.reset, { ...sender, 'hlr-List': list });
  const answers = (await rig.peer.open(['reset', version], [component], { from })).take();
  await rig.tick(1);
  return answers.map(gist);
}

/** What the gateway sends after an authentication has ended. */
async function contact(rig) {
  await rig.send('SendAuthInfo');
  await rig.peer.answer().end(vectors([1]));
  rig.node.take();
  return rig.peer.take();
}

it.each([1, 2, 3])(
  'registers a subscriber again at the next contact after a version %i reset',
  async (version) => {
    const rig = await startRig();
    await attach(rig);
    expect(await restart(rig, { version })).toEqual(['end']);
    await rig.tick(60_000);
    expect([rig.peer.take(), rig.node.take()]).toEqual([[], []]);

    const [update] = await contact(rig);
    await rig.peer.answer(update).end(insert(contexts([9], true)), accepted());
    expect(rig.node.take().map((message) => [message.name, apnsOf(message)])).toEqual([
      ['InsertSubscriberData Request', ['apn9']],
    ]);
    expect(await contact(rig)).toEqual([]);
  },
);

it.each([
  [{ hlrNumber: '447700900002' }, 0],
  [{ hlrNumber: '447700900002', list: ['001010'] }, 1],
  [{ list: ['001019'] }, 0],
  [{ from: '4917000' }, 0],
])('after a reset with %j makes %i updates', async (options, count) => {
  const rig = await startRig();
  await attach(rig);
  await restart(rig, options);
  expect(await contact(rig)).toHaveLength(count);
});

it('takes a reset from a title that has served an update, and remembers it across a restart', async () => {
  const rig = await startRig();
  await attach(rig, undefined, { from: '4917000' });
  await restart(rig, { from: '4917000' });
  await rig.stopGateway();
  await rig.startGateway();
  rig.node = await rig.connect();
  expect(await contact(rig)).toHaveLength(1);
});

it('cancels a subscriber whom the restarted HLR denies, and keeps one for whom it fails', async () => {
  const rig = await startRig();
  await attach(rig);
  await restart(rig);
  await rig.peer.answer((await contact(rig))[0]).end(error(34));
  expect(rig.node.take()).toEqual([]);
  await rig.peer.answer((await contact(rig))[0]).end(error(1));
  expect([rig.node.takeNames(), await rig.entry()]).toEqual([
    ['LocationCancel Request'],
    undefined,
  ]);
});

it('registers all again at once if told to, at the pace that is set', async () => {
  const rig = await startRig({ hlr: { afterReset: 'at-once', resetRate: 2 } });
  for (const last of '123')
    await attach(rig, undefined, { fields: { imsi: IMSI.slice(0, -1) + last } });
  await restart(rig);
  for (let count = 0; count < 3; count++) {
    await rig.peer.answer().end(accepted());
    await rig.tick(500);
  }
  await rig.tick(7_200_000);
  expect(rig.peer.take()).toEqual([]);
});

it('does not register again a subscriber who was cancelled while that waited its turn', async () => {
  const rig = await startRig();
  await attach(rig);
  await restart(rig);
  rig.node.goSilent();
  await rig.peer.open(['subscriberDataMngt', 3], [insert({ imsi: IMSI, ...contexts([3]) })]);
  await contact(rig);
  await rig.peer.open(['locationCancellation', 3], [cancel('updateProcedure')]);
  await rig.send('SendAuthInfo', { imsi: '001010000000002' });
  rig.peer.take();
  await rig.tick(6_000);
  expect(rig.peer.take().map(gist)).not.toContain('begin: invoke 23');
});

describe("an MSC's update does not wait for the gateway's own", () => {
  async function afterReset() {
    const rig = await startRig({ node: { role: 'msc' } });
    await attach(rig);
    await rig.peer.open(
      ['reset', 2],
      [invoke(phase2.reset, { 'hlr-Number': number(HLR_NUMBER) })],
      { to: 'vlr' },
    );
    rig.peer.take();
    return rig;
  }

  it('that is with the HLR', async () => {
    const rig = await afterReset();
    expect(await contact(rig)).toHaveLength(1);
    await rig.send('UpdateLocation');
    await rig.tick(2_400);
    await rig.peer.answer().end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it('that is still queued', async () => {
    const rig = await afterReset();
    const { respond } = rig.node;
    rig.node.goSilent();
    await rig.peer.open(['subscriberDataMngt', 3], [insert({ imsi: IMSI })], { to: 'vlr' });
    const [request] = rig.node.take();
    await contact(rig);
    await rig.send('UpdateLocation');
    rig.node.send(respond(request));
    await rig.tick();
    await rig.peer.answer(rig.peer.take().find(({ type }) => type === 'begin')).end(accepted());
    expect([rig.node.takeNames(), rig.peer.take()]).toEqual([['UpdateLocation Result'], []]);
  });
});
