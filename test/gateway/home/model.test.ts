/** A phone wanders between partners and home while nodes go deaf and the gateway restarts. SEED and RUNS choose how. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { subscriberStatusOf } from '../../../src/operator/subscriber-status.js';
import { IMSI, number } from '../../support/map.js';
import { ABROAD_SGSN, CENTRE, homeNetwork, OTHER_VLR, STRANGER, VLR, VLR2 } from './network.js';

const NODES = { cs: [VLR, VLR2, OTHER_VLR, 'msc'], ps: [ABROAD_SGSN, '15550100003', 'sgsn'] };
const place = fc.constantFrom(
  ...Object.entries(NODES).flatMap(([domain, nodes]) => nodes.map((node) => ({ domain, node }))),
);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ kind: fc.constant('move'), to: place }) },
  // Two updates that are under way at once.
  fc.record({ kind: fc.constant('race'), to: place, and: place }),
  fc.record({ kind: fc.constantFrom('purge', 'intrude'), to: place }),
  fc.record({ kind: fc.constantFrom('answer', 'ignore', 'restart', 'wait') }),
);

async function play(steps) {
  const rig = await homeNetwork();
  /** The nodes that believe that they serve the subscriber. */
  const holders = new Set();
  const own = {};
  const connect = async () => {
    rig.node.close();
    await rig.tick(2_000);
    for (const [node, name] of [
      ['msc', 'M'],
      ['sgsn', 'S'],
    ]) {
      own[node] = await rig.connect(name, (client) => {
        client.observe = ({ type }) =>
          (type === 0x1c && holders.delete(node)) || (type === 0x06 && holders.add(node));
      });
    }
    await rig.tick(2_000);
  };
  // A node reads in order, so a cancellation that was sent before its update has taken effect by then.
  const hear = (isDeaf) => async (node) => {
    for (const begin of rig.peer.inbox.filter(
      ({ type, path }) => type === 'begin' && (!node || path.local.globalTitle.digits === node),
    ))
      if (!isDeaf) holders.delete(begin.path.local.globalTitle.digits);
    if (!node) await rig.requests({ isDeaf });
    else
      rig.peer.inbox = rig.peer.inbox.filter(
        ({ type, path }) => type !== 'begin' || path.local.globalTitle.digits !== node,
      );
  };
  const move = async ({ domain, node }) => {
    if (own[node]) return rig.send('UpdateLocation', { cnDomain: domain }, own[node]);
    await hear(true)(node);
    const { result } = await (domain === 'cs' ? rig.update(node) : rig.updateGprs(node));
    if (result) holders.add(node);
  };
  await connect();

  for (const { kind, to, and } of steps) {
    if (kind === 'move') await move(to);
    if (kind === 'race' && own[and.node]) await Promise.all([move(to), move(and)]);
    if (kind === 'purge' && to.domain === 'cs' && !own[to.node] && holders.delete(to.node))
      await rig.purge(to.node);
    if (kind === 'answer' || kind === 'ignore') await hear(kind === 'ignore')();
    if (kind === 'wait') await rig.tick(25_000);
    if (kind === 'restart') {
      await rig.stopGateway();
      await rig.startGateway();
      await connect();
    }
    if (kind !== 'intrude') continue;
    const asked = rig.osmo.asked.length;
    for (const from of [STRANGER, CENTRE]) {
      const outcomes = [
        await rig.vectors({}, { from }),
        await rig.update(from, { 'vlr-Number': number(VLR) }),
      ];
      expect(outcomes.map(({ error, result }) => result ?? error)).toEqual(['abort', 'abort']);
    }
    expect(rig.osmo.asked).toHaveLength(asked);
  }

  for (let round = 0; round < 8; round++) {
    await hear(false)();
    await rig.tick(10_000);
  }
  const { registrations } = await subscriberStatusOf(rig.gateway, IMSI);
  expect(registrations.map(({ node, state }) => `${node} ${state}`).sort()).toEqual(
    [...holders].map((node) => `${node} registered`).sort(),
  );
  for (const nodes of Object.values(NODES))
    expect(nodes.filter((node) => holders.has(node)).length).toBeLessThanOrEqual(1);
  await rig.stopGateway();
}

it(
  'at rest, one node at the most has the subscriber in each domain, and the register names it',
  { timeout: 600_000 },
  () =>
    fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 12, size: 'max' }), play), {
      seed: Number(process.env.SEED ?? 29002),
      numRuns: Number(process.env.RUNS ?? 60),
    }),
);
