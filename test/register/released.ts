/** What the registers that earlier releases wrote, in test/releases, must give in any store. */
import { expect, vi } from 'vitest';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { ABROAD_SGSN, CENTRE, homeNetwork, OTHER_VLR, VLR } from '../gateway/home/network.js';
import { subscriberWith } from '../gateway/home/osmo-hlr.js';
import { apnsOf, number } from '../support/map.js';
import { HOME, MSC, SGSN, startRig } from '../support/rig.js';

const imsi = (last) => `00101000000000${last}`;

export async function expectRegisterOfRelease1_0(store) {
  const rig = await expectCommonEntries(store);
  await rig.register.close();
}

/** Release 1.1.0 added barring, waiting messages, an MSC's detached subscribers and GSUP servers. */
export async function expectRegisterOfRelease1_1(store) {
  const rig = await expectCommonEntries(store, '2026-01-01T00:00:01.000Z');
  const barring = { odb: ['internationalOGCallsBarred'], speech: ['baic'], sms: ['baic'] };
  const entries = [imsi(1), imsi(5), imsi(6), '901700000000001'].map((one) => rig.entry(one));
  expect(await Promise.all(entries)).toMatchObject([
    { protocol: 'MAP', servedBy: '33600000001', subscription: { barring } },
    { protocol: 'MAP', mnrf: true },
    { hlr: 'home', subscription: undefined, owed: undefined },
    { protocol: 'GSUP', hlr: 'own', subscription: { msisdn: number('1001') } },
  ]);
  expect(rig.node.take()).toEqual([]);
  await rig.register.close();
}

/** Release 1.2.0 added subscribers abroad, with the cancellations and alerts that were owed for them. */
export async function expectRegisterOfRelease1_2(store, { isRestored = false } = {}) {
  const rig = await homeNetwork({}, { store });
  const lasts = [1, 2, 3, 4, 5, 6];
  for (const last of lasts) rig.osmo.subscribers[imsi(last)] = subscriberWith(`44770090012${last}`);
  const shown = async (last) => {
    const { registrations } = await subscriberStatusOf(rig.gateway, `44770090012${last}`, true);
    return registrations.map(({ partner, node, state }) => [partner, node, state].join(' ').trim());
  };
  expect(await Promise.all(lasts.map(shown))).toEqual([
    [`south ${VLR} registered`, `south ${ABROAD_SGSN} registered`],
    [`west ${OTHER_VLR} registered`, `south ${VLR} cancelled`],
    [],
    [],
    [`south ${VLR} registered`],
    ['msc registered'],
  ]);
  const record = (last) => rig.register.hlr.get(imsi(last));
  const since = Date.parse('2026-01-01T00:00:02.000Z');
  const node = { since, pointCode: 186, msisdn: '447700900121', unconfirmed: [] };
  expect(await record(1)).toMatchObject({
    updatedAt: since,
    serving: [
      { ...node, title: VLR, mscNumber: `${VLR}0`, lmsi: Buffer.of(1, 2, 3, 4) },
      { ...node, title: ABROAD_SGSN, apns: [Buffer.from('\x01*')] },
    ],
  });
  expect(await record(3)).toMatchObject({
    flags: ['mnrf'],
    centres: [{ address: number(CENTRE), pointCode: 186, failedAlerts: undefined }],
  });
  expect(await record(4)).toMatchObject({ serving: [{ number: VLR, isPurged: true }] });
  for await (const { node } of rig.register.entries()) expect(node).toBe('msc');

  const resets = isRestored ? [OTHER_VLR, VLR, ABROAD_SGSN].map((to) => `reset ${to}`) : [];
  const expected = [`alertServiceCentre ${CENTRE}`, `cancelLocation ${VLR}`, ...resets];
  const sent = new Set();
  await vi.waitFor(
    async () => {
      await rig.tick(1_000);
      for (const { name, to } of await rig.requests()) sent.add(`${name} ${to}`);
      expect([...sent].sort()).toEqual(expected);
      expect((await record(2)).cancellations).toEqual([]);
      expect((await record(5)).centres).toEqual([]);
    },
    { timeout: 20_000 },
  );
  await vi.waitUntil(() => rig.gateway.context.work.size + rig.gateway.context.work.aside === 0);
  await rig.register.close();
}

async function expectCommonEntries(store, since = '2026-01-01T00:00:00.000Z') {
  const hlrs = [HOME, { name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2' }];
  const nodes = [
    { ...MSC, match: { ipaName: 'M' } },
    { ...SGSN, match: { ipaName: 'S' } },
  ];
  const rig = await startRig({ nodes, hlrs }, { store });
  const shown = async (last) =>
    (await subscriberStatusOf(rig.gateway, imsi(last))).registrations.map((one) => ({
      ...one,
      contexts: one.contexts.map(({ apn }) => apn),
    }));
  const served = (last, more) => ({
    node: 'sgsn',
    state: 'registered',
    owed: false,
    since,
    hlr: 'home',
    hlrNumber: '447700900001',
    msisdn: `44770090012${last}`,
    contexts: ['apn1', 'apn2'],
    ...more,
  });
  await vi.waitFor(async () =>
    expect(await shown(4)).toEqual([served(4, { state: 'unconfirmed' })]),
  );
  expect([await shown(1), await shown(2), await shown(3)]).toMatchObject([
    [served(1, { node: 'msc', contexts: [] }), served(1)],
    [served(2, { owed: true, contexts: ['apn1', 'apn2', 'apn3'] })],
    [{ node: 'sgsn', state: 'cancelled', owed: true }],
  ]);
  expect(await rig.register.withMsisdn('msc', '447700900121')).toMatchObject({ imsi: imsi(1) });
  expect(String(await store.get('meta', 'format'))).toBe('4');

  const sgsn = await rig.connect('S');
  await vi.waitFor(async () =>
    expect([await shown(3), (await shown(2))[0].owed]).toEqual([[], false]),
  );
  const told = sgsn.take().sort((a, b) => a.imsi.localeCompare(b.imsi));
  expect(told.map((message) => [message.imsi, message.cancelType ?? apnsOf(message)])).toEqual([
    [imsi(2), ['apn1', 'apn2', 'apn3']],
    [imsi(3), 'update'],
  ]);
  await vi.waitUntil(() => rig.gateway.context.work.size === 0);
  return rig;
}
