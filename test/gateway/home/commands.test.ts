/** What `cancel`, `reset`, `status` and `/routing` say of a subscriber abroad. */
import { expect, it } from 'vitest';
import { callRoutingOf } from '../../../src/operator/abroad.js';
import { cancelSubscriber, holdersOf } from '../../../src/operator/cancel.js';
import { partnerNodesOf, resetNodes } from '../../../src/operator/reset.js';
import { subscriberStatusOf } from '../../../src/operator/subscriber-status.js';
import { MemoryStore } from '../../../src/register/memory-store.js';
import { fillDraft } from '../../../src/register/restore.js';
import { IMSI } from '../../support/map.js';
import { ABROAD_SGSN, homeNetwork, MSISDN, OTHER_VLR, places, VLR } from './network.js';

async function cancel(rig, answers) {
  const { nodes } = await holdersOf(rig.gateway, IMSI, false);
  const cancelling = cancelSubscriber(rig.gateway, IMSI, nodes);
  await rig.tick();
  await rig.requests(answers);
  return cancelling;
}

it('cancel says that a VLR has answered with an error, and tries again when it is repeated', async () => {
  const rig = await homeNetwork();
  await rig.update();
  expect(await cancel(rig, { error: 34 })).toEqual([
    { node: VLR, hasNodeObeyed: false, isAbroad: true, outcome: 'systemFailure' },
  ]);
  rig.node.close();
  await rig.tick();
  expect(await cancel(rig)).toEqual([{ node: VLR, hasNodeObeyed: true, isAbroad: true }]);
});

it('cancel takes a VLR that does not know the subscriber as done', async () => {
  const rig = await homeNetwork();
  await rig.update();
  expect(await cancel(rig, { error: 5 })).toMatchObject([{ hasNodeObeyed: true }]);
  expect(await places(rig)).toEqual([]);
});

it("cancel does not wait for another partner's update, which then fails", async () => {
  const rig = await homeNetwork();
  await rig.update();
  const acknowledge = await rig.slowUpdate(OTHER_VLR);
  expect(await cancel(rig)).toMatchObject([{ node: VLR, hasNodeObeyed: true }]);
  expect((await acknowledge()).error).toBe('systemFailure');
});

it('a subscriber who has been cancelled does not pass for one whom the register has lost', async () => {
  const rig = await homeNetwork();
  await rig.update();
  await cancel(rig);
  expect((await subscriberStatusOf(rig.gateway, IMSI)).unlocatedAbroad).toBeUndefined();
  expect(await callRoutingOf(rig.gateway, MSISDN)).toMatchObject({ location: 'home' });
});

it('cancel reaches the VLR that the subscriber has moved to while the operator was being asked', async () => {
  const rig = await homeNetwork();
  await rig.update();
  await rig.update(OTHER_VLR);
  await rig.requests();
  const cancelling = cancelSubscriber(rig.gateway, IMSI, [VLR]);
  await rig.tick();
  await rig.requests();
  expect(await cancelling).toMatchObject([{ node: VLR }, { node: OTHER_VLR, hasNodeObeyed: true }]);
  expect(await places(rig)).toEqual([]);
});

it('a failed update abroad does not make a subscriber at home pass for one abroad', async () => {
  const rig = await homeNetwork({ nodes: [] });
  rig.osmo.subscribers[IMSI].vlr = 'DIRECT';
  await rig.slowUpdate();
  await rig.tick(15_000);
  expect(await callRoutingOf(rig.gateway, MSISDN)).toMatchObject({ location: 'home' });
});

it('a backup that has the subscriber at home does not hide that they have gone abroad since', async () => {
  const old = await homeNetwork();
  await old.send('UpdateLocation', { cnDomain: 'cs' });
  const store = new MemoryStore();
  await fillDraft(store, old.register.snapshot(), old.clock.date());
  await old.update();
  const rig = await homeNetwork({}, { store });
  rig.osmo.subscribers = old.osmo.subscribers;
  await rig.restart();
  await rig.tick(11_000);
  expect(await subscriberStatusOf(rig.gateway, IMSI)).toMatchObject({
    registrations: [],
    unlocatedAbroad: ['msc'],
  });
});

async function withLostRegister(config) {
  const rig = await homeNetwork(config);
  await rig.update();
  await rig.register.hlr.put(IMSI, undefined, await rig.register.hlr.get(IMSI));
  return rig;
}

it('after a lost register, nothing says that the subscriber is at home', async () => {
  const rig = await withLostRegister();
  expect(await callRoutingOf(rig.gateway, MSISDN)).toEqual({
    msisdn: MSISDN,
    imsi: IMSI,
    location: 'abroad',
  });
  for (const digits of [IMSI, MSISDN])
    expect(await holdersOf(rig.gateway, digits, false)).toEqual({
      imsi: IMSI,
      nodes: [],
      unlocatedAbroad: ['msc'],
    });
});

it("reset finds a partner's nodes in the register", async () => {
  const rig = await homeNetwork();
  await rig.update(OTHER_VLR);
  await rig.update();
  await rig.updateGprs();
  expect(await partnerNodesOf(rig.gateway, { partner: 'south', named: [] })).toEqual([
    { role: 'msc', partner: 'south', number: VLR, pointCode: 186 },
    { role: 'sgsn', partner: 'south', number: ABROAD_SGSN, pointCode: 186 },
  ]);
});

const NAMED = [{ role: 'msc', number: VLR }];

it.each([
  [{ partner: 'soutj', named: NAMED }, 'did you mean "south"'],
  [{ partner: 'south', named: [] }, 'Give their numbers with --vlr and --sgsn'],
  [{ partner: 'west', named: NAMED }, 'is not under the titles of west'],
  [{ partner: 'south', named: NAMED }, 'with --point-code'],
  [{ partner: 'south', named: NAMED, pointCode: 'x' }, 'is no point code'],
])('reset says what it lacks: %j', async (request, advice) => {
  const { gateway } = await withLostRegister();
  await expect(partnerNodesOf(gateway, request)).rejects.toThrow(advice);
});

it('reset reaches a node that the register does not know, and outlives a restart', async () => {
  const rig = await withLostRegister();
  const request = { partner: 'south', named: NAMED, pointCode: '0.23.2' };
  const resetting = resetNodes(rig.gateway, await partnerNodesOf(rig.gateway, request));
  await rig.tick();
  await rig.peer.answer().abort({ pAbortCause: 'resourceLimitation' });
  expect(await resetting).toMatchObject([{ outcome: 'abort' }]);
  await rig.restart();
  await rig.tick(10_000);
  expect(await rig.requests()).toMatchObject([{ name: 'reset', to: VLR, ssn: 7 }]);
  await rig.tick(60_000);
  expect(await rig.requests()).toEqual([]);
});
