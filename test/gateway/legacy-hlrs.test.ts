import { expect, it } from 'vitest';
import { QUIRKS } from '../../src/simulator/quirks.js';
import { decodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { apnsOf, IMSI, range } from '../support/map.js';
import { startRig, subscribersOf } from '../support/rig.js';

const SIX = range(1, 6).map((id) => `apn${id}`);
const FAILING = ['late-answer', 'silent-after-accept'];

async function withQuirk(quirk, config = {}, profile = {}) {
  const received = [];
  const sent = [];
  const tap = ({ protocol, isSent, data }) => {
    const sccp = protocol === 'm3ua' && decodeM3ua(data).protocolData?.data;
    if (sccp) (isSent ? sent : received).push(sccp.toString('hex'));
  };
  const subscribers = subscribersOf({ contexts: SIX.map((apn) => ({ apn })), ...profile });
  const rig = await startRig(config, {
    simulator: { quirks: quirk ? [quirk] : [], subscribers },
    tap,
  });
  return Object.assign(rig, { received, sent });
}

/** What each quirk looks like on the wire, so that a simulator that forgot it would be noticed. */
const EVIDENCE = {
  'vectors-in-rounds': /a1..020103|a2..020103/,
  'insert-burst': /020107.*\n[^\n]*020107/,
  'trace-in-update': /0201323006/,
  'version-2': /060704000001000e02a203020101/,
  'version-1': /4a0103/,

  'empty-begin': /060704000001001003$/m,
  'always-xudt': /^11(.*\n11)*.*$/,
  'sccp-parameter-order': /^0981....01/m,
  'no-protocol-version': /6117a109/,
  'invoke-id-0': /020100020107/,
  'invoke-id-minus-1': /0201ff020107/,
  'invoke-id-minus-128': /020180020107/,
  'transaction-id-1': /4801..4904/,
  'transaction-id-2': /4802....4904/,
  'transaction-id-3': /4803......4904/,
  'result-without-opcode': /020101300b3009/,
  'result-not-last': /a713020101/,
  duplicates: /^(09.*)\n\1$/m,
};

it.each([
  [undefined, 'SendAuthInfo Error', undefined],
  [1, 'SendAuthInfo Result', 1],
])('where segments are lost, maxVectors %s gives %s', async (maxVectors, name, count) => {
  const rig = await withQuirk('segments-lost', { hlr: { maxVectors } });
  await rig.send('SendAuthInfo', { vectorsWanted: 5 });
  await rig.tick(5_000);
  expect(rig.node.take().map((one) => [one.name, one.authTuples?.length])).toEqual([[name, count]]);
});

const TESTED_APART = [...FAILING, 'bare-roaming-cause', 'segments-lost'];

it.each(Object.keys(QUIRKS).filter((quirk) => !TESTED_APART.includes(quirk)))(
  'serves a subscriber of an HLR with %s',
  async (quirk) => {
    const rig = await withQuirk(quirk);
    await rig.send('SendAuthInfo');
    await rig.send('UpdateLocation');
    const [vectors, update, ...others] = rig.node.take();
    expect(new Set(vectors.authTuples.map(({ rand }) => rand.toString('hex'))).size).toBe(5);
    expect([update.name, apnsOf(update), others]).toEqual(['UpdateLocation Result', SIX, []]);

    const outcomes = [await rig.open.insert(IMSI, 'added'), await rig.open.delete(IMSI, 1)];
    expect(apnsOf((await rig.entry()).subscription)).toEqual([...SIX.slice(1), 'added']);
    outcomes.push(await rig.open.cancel(IMSI, 'sgsn', 'subscriptionWithdraw'));
    await rig.send('PurgeMS');
    expect(outcomes.map(({ kind }) => kind)).toEqual(['result', 'result', 'result']);
    // An SGSN's purge has no version 2 to fall back to.
    const purge = quirk === 'version-2' ? 'PurgeMS Error 17' : 'PurgeMS Result';
    expect(rig.node.takeNames()).toEqual([
      'InsertSubscriberData Request',
      'InsertSubscriberData Request',
      'LocationCancel Request',
      purge,
    ]);
    expect(rig.gateway.ss7.tcap.outgoingCount + rig.gateway.ss7.tcap.incomingCount).toBe(0);
    expect(rig.received.join('\n')).toMatch(EVIDENCE[quirk]);
  },
);

it('reads roamingNotAllowed as a bare ENUMERATED in version 3', async () => {
  const rig = await withQuirk(
    'bare-roaming-cause',
    { causes: { 'roamingNotAllowed.plmnRoamingNotAllowed': 11 } },
    { deny: 'roamingNotAllowed' },
  );
  await rig.send('UpdateLocation');
  expect(rig.received.at(-1)).toMatch(/0201080a0100$/);
  expect(rig.node.takeNames().at(-1)).toBe('UpdateLocation Error 11');
});

it.each(FAILING)('answers once, and keeps nothing, with %s', async (quirk) => {
  const rig = await withQuirk(quirk, { node: { dialect: 'classic' } });
  await rig.send('SendAuthInfo');
  await rig.send('UpdateLocation');
  await rig.tick(120_000);
  expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 17', 'UpdateLocation Error 17']);
  expect([
    await rig.entry(),
    rig.gateway.ss7.tcap.outgoingCount,
    rig.hlr.tcap.incomingCount,
  ]).toEqual([undefined, 0, 0]);
});

it.each([
  ['udt', '09'],
  ['xudt', '11'],
  ['ludt', '13'],
])('sends a short message as %s when told to', async (sccpMessage, code) => {
  const rig = await withQuirk(undefined, { hlr: { sccpMessage } });
  await rig.send('UpdateLocation');
  await rig.open.cancel(IMSI, 'sgsn', 'updateProcedure');
  expect(new Set(rig.sent.map((message) => message.slice(0, 2)))).toEqual(new Set([code]));
});

it.each([{ variant: 'ansi', pointCode: '1-2-3' }, { pointCode: 75874 }])(
  'works in a network with %j',
  async (ss7) => {
    for (const e214Prefix of ['44770', undefined]) {
      const rig = await withQuirk(undefined, { ss7, hlr: { e214Prefix, pointCode: '200-2-4' } });
      await rig.send('SendAuthInfo');
      await rig.send('UpdateLocation');
      await rig.open.cancel(IMSI, 'sgsn', 'updateProcedure');
      expect(rig.node.takeNames()).toEqual([
        'SendAuthInfo Result',
        'UpdateLocation Result',
        'LocationCancel Request',
      ]);
    }
  },
);
