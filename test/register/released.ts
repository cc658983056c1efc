/** What the register that release 1.0.0 wrote, in test/releases, must give in any store. */
import { expect, vi } from 'vitest';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { apnsOf } from '../support/map.js';
import { MSC, SGSN, startRig } from '../support/rig.js';

const imsi = (last) => `00101000000000${last}`;

export async function expectRegisterOfRelease1(store) {
  const nodes = [
    { ...MSC, match: { ipaName: 'M' } },
    { ...SGSN, match: { ipaName: 'S' } },
  ];
  const rig = await startRig({ nodes }, { store });
  const shown = async (last) =>
    (await subscriberStatusOf(rig.gateway, imsi(last))).registrations.map((one) => ({
      ...one,
      contexts: one.contexts.map(({ apn }) => apn),
    }));
  const served = (last, more) => ({
    node: 'sgsn',
    state: 'registered',
    owed: false,
    since: '2026-01-01T00:00:00.000Z',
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
  expect(String(await store.get('meta', 'format'))).toBe('2');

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
  await rig.register.close();
}
