/** A phone ignores the cause of OsmoSGSN's detach, so a denial must reach its next attach. */
import { describe, expect, it } from 'vitest';
import { errorFor } from '../../src/gsup/codec.js';
import { cancelSubscriber, holdersOf } from '../../src/operator/cancel.js';
import { purgeMS } from '../../src/ss7/generated/MAP-Location.js';
import { accepted, attach, error, IMSI, insert, result } from '../support/map.js';
import { startRig } from '../support/rig.js';

/** As OsmoSGSN does, the node purges the subscriber after the denial, and knows them no more. */
async function denied(components = [error(8)], written = {}) {
  const rig = await startRig(written);
  await rig.send('UpdateLocation');
  await rig.peer.answer().end(...components);
  rig.peer.take();
  await rig.send('PurgeMS');
  await rig.peer.answer().end(result(purgeMS));
  rig.node.respond = (request) => errorFor(request, { cause: 2 });
  rig.node.take();
  return rig;
}

/** Gives the node's answer, or else says that the HLR is being asked. */
async function authenticate(rig, fields) {
  await rig.send('SendAuthInfo', fields);
  return [...rig.node.takeNames(), ...rig.peer.take().map(() => 'asks the HLR')].join();
}

describe("the HLR's denial of an SGSN's update", () => {
  it.each([
    ['roamingNotAllowed', [error(8)], 14],
    ['unknownSubscriber', [error(1)], 7],
    ['accessRestriction', [insert({ accessRestrictionData: ['geranNotAllowed'] }), accepted()], 13],
  ])('answers each of the next requests for vectors: %s', async (outcome, components, cause) => {
    const rig = await denied(components);
    for (const wait of [0, 15_000, 30_000]) {
      await rig.tick(wait);
      expect(await authenticate(rig)).toBe(`SendAuthInfo Error ${cause}`);
    }
    expect(rig.reports.at(-1)).toMatchObject({ procedure: 'send-auth-info', outcome, cause });
  });

  it('is forgotten within a minute, however often the phone tries', async () => {
    const rig = await denied();
    await rig.tick(45_000);
    await authenticate(rig);
    await rig.tick(6_000);
    expect(rig.gateway.context.subscribersAt(rig.gateway.nodes.all[0]).size).toBe(0);
    expect(await authenticate(rig)).toBe('asks the HLR');
  });

  it("is forgotten at the operator's cancel", async () => {
    const rig = await denied();
    const { nodes } = await holdersOf(rig.gateway, IMSI, false);
    const cancelling = cancelSubscriber(rig.gateway, IMSI, nodes);
    await rig.tick();
    expect(await cancelling).toEqual([{ node: 'sgsn', hasNodeObeyed: true, wasDenied: true }]);
    rig.node.take();
    expect(await authenticate(rig)).toBe('asks the HLR');
  });

  it('is forgotten when the HLR accepts an update', async () => {
    const rig = await denied();
    await attach(rig);
    expect(await authenticate(rig)).toBe('asks the HLR');
  });

  it('concerns no other subscriber', async () => {
    expect(await authenticate(await denied(), { imsi: '001010000000002' })).toBe('asks the HLR');
  });
});

it.each([
  ['a passing fault', 34, {}],
  ['a denial at an MSC, which rejects the phone itself', 8, { role: 'msc' }],
])('%s is not remembered', async (_, code, node) => {
  expect(await authenticate(await denied([error(code)], { node }))).toBe('asks the HLR');
});
