/** What an operator does to one subscriber, and is told of them. */
import { expect, it } from 'vitest';
import { Follower } from '../../src/operator/follower.js';
import { watchTraffic } from '../../src/operator/traffic.js';
import { resultFor } from '../../src/gsup/codec.js';
import { requestType } from '../../src/gsup/message-types.js';
import { hex } from '../support/hex.js';
import { IMSI } from '../support/map.js';
import { startRig } from '../support/rig.js';
import { MSC_CONFIG } from '../support/traffic.js';

const cancel = ({ gateway }) => gateway.routes.routeFor(IMSI).cancel(gateway.nodes.all[0], IMSI);
const procedures = ({ reports }) =>
  reports.map(({ procedure, outcome }) => `${procedure} ${outcome}`);

it("a phone's next attach comes after the purge of an operator's cancellation", async () => {
  const rig = await startRig({}, { simulator: {} });
  await rig.send('UpdateLocation');
  rig.node.respond = (request) => {
    rig.node.send(resultFor(request), { type: requestType('UpdateLocation'), imsi: IMSI });
  };
  const cancelled = cancel(rig);
  await rig.tick();
  expect((await cancelled).hasNodeObeyed).toBe(true);
  expect(procedures(rig).slice(1)).toEqual(['purge success', 'update-gprs-location success']);
});

it('a cancellation stays owed to a node that is away, although the HLR has been told', async () => {
  const rig = await startRig({}, { simulator: {} });
  await rig.send('UpdateLocation');
  rig.node.close();
  await rig.tick();
  const cancelled = cancel(rig);
  await rig.tick();
  expect(await cancelled).toMatchObject({ hasNodeObeyed: false, purge: { outcome: 'success' } });
  expect([(await rig.connect()).takeNames(), await rig.entry()]).toEqual([
    ['LocationCancel Request'],
    undefined,
  ]);
});

it('the record of failures is bounded, and keeps the recent ones', async () => {
  const { reporter } = (await startRig()).gateway.context;
  for (let imsi = 0; imsi < 30_000; imsi++)
    reporter.refused('wrongCnDomain', { imsi: String(imsi) });
  expect(['0', '20000'].map((imsi) => reporter.lastFailureOf(imsi)?.outcome)).toEqual([
    undefined,
    'wrongCnDomain',
  ]);
});

it('a trace has also the dialogues that do not name the subscriber, or only later', async () => {
  const rig = await startRig(MSC_CONFIG, { simulator: { quirks: ['empty-begin'] } });
  const { environment, settings } = rig.gateway;
  await rig.send('UpdateLocation');
  const seen = [];
  const follower = new Follower(settings.ss7, IMSI, ({ message }) =>
    seen.push(message.message.type),
  );
  const unwatch = watchTraffic(rig.gateway, IMSI, { send: (event) => follower.add(event) });
  for (const imsi of ['001010000000002', IMSI])
    await rig.send('CheckIMEI', { imsi, imei: hex('07 53029900711684') });
  await rig.open.cancel(IMSI, 'vlr', 'updateProcedure');
  await rig.tick();
  unwatch();
  expect(seen).toEqual([
    0x30,
    'begin',
    'end',
    0x32,
    'begin',
    'continue',
    'continue',
    0x1c,
    0x1e,
    'end',
  ]);
  expect(environment.taps.show).toBeUndefined();
});
