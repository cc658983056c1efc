/** Commands that send requests to an HLR beside those of the nodes. */
import { expect, it } from 'vitest';
import { cancelSubscriber } from '../../src/operator/cancel.js';
import { probeThrough } from '../../src/operator/probe.js';
import { statusOf } from '../../src/operator/status.js';
import { IMSI } from '../support/map.js';
import { startRig, subscribersOf, testConfig } from '../support/rig.js';

const IMSIS = Array.from({ length: 40 }, (_, at) => `00101${String(at + 1).padStart(10, '0')}`);

async function withRateLimit(rateLimit) {
  const subscribers = subscribersOf({ count: IMSIS.length, contexts: [{ apn: 'internet' }] });
  const rig = await startRig({ hlr: { rateLimit } }, { simulator: { subscribers } });
  for (const imsi of IMSIS) {
    await rig.send('UpdateLocation', { imsi });
    await rig.tick(1_000);
  }
  rig.reports.length = 0;
  return rig;
}

it.each([1, 10])('a list of cancellations keeps within a rateLimit of %i', async (rateLimit) => {
  const rig = await withRateLimit(rateLimit);
  const cancelling = IMSIS.map((imsi) => cancelSubscriber(rig.gateway, imsi, ['sgsn']));
  await rig.tick(80_000 / rateLimit);
  const purges = (await Promise.all(cancelling)).map(([{ purge }]) => purge.outcome);
  expect(purges).toEqual(IMSIS.map(() => 'success'));
});

it('a list of cancellations leaves half of the rateLimit to the nodes', async () => {
  const rig = await withRateLimit(10);
  for (const imsi of IMSIS) void cancelSubscriber(rig.gateway, imsi, ['sgsn']);
  for (let count = 0; count < 40; count++) {
    await rig.tick(200);
    await rig.send('SendAuthInfo', { imsi: IMSI });
  }
  expect(rig.reports.map(({ outcome }) => outcome)).toEqual(Array(80).fill('success'));
});

it('the cancellations that still wait are dropped when their command has gone', async () => {
  const rig = await withRateLimit(1);
  const command = new AbortController();
  const cancelling = Promise.allSettled(
    IMSIS.map((imsi) => cancelSubscriber(rig.gateway, imsi, ['sgsn'], command.signal)),
  );
  await rig.tick(3_000);
  command.abort();
  await rig.tick(2_000);
  expect((await cancelling).filter(({ status }) => status === 'fulfilled')).toHaveLength(2);
  expect((await rig.entry(IMSIS[2])).subscription).toBeDefined();
});

it("an answer to a probe counts as the HLR's last answer, until the route leads elsewhere", async () => {
  const rig = await startRig({}, { simulator: {} });
  const lastAnswer = () => statusOf(rig.gateway).hlrs[0].lastAnswer;
  const now = () => new Date(rig.clock.date()).toISOString();
  const request = { imsi: IMSI, procedures: ['SendAuthInfo'] };
  const probe = () => Promise.all([probeThrough(rig.gateway, request, { send() {} }), rig.tick()]);
  await probe();
  rig.gateway.reload(testConfig());
  expect(lastAnswer()).toBe(now());

  await rig.tick(1_000);
  await rig.send('SendAuthInfo');
  expect(lastAnswer()).toBe(now());
  await rig.tick(1_000);
  await probe();
  expect(lastAnswer()).toBe(now());
  rig.gateway.reload(testConfig({ hlr: { pointCode: 187 } }));
  expect(lastAnswer()).not.toBe(now());
});
