/** RFC 4666 §3.6: an ASP that registers its point code. */
import { expect, it } from 'vitest';
import { decodeM3ua, encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { hex } from '../support/hex.js';
import { startRig, testConfig } from '../support/rig.js';
import { data, setUp } from '../support/stps.js';

const response = (routingContext, status = 0) => ({
  type: 'REG_RSP',
  registrationResult: { localRkIdentifier: 1, status, routingContext },
});
const registering = (answer = response(9), link = {}) =>
  setUp({ link: { registerRoutingKey: true, ...link }, answers: { REG_REQ: answer } });
const gists = (stp) =>
  stp.inbox.splice(0).map(({ type, routingContexts = [] }) => [type, ...routingContexts].join(' '));

it('writes and reads the octets that osmo-stp does', async () => {
  const { stp } = await registering();
  expect(encodeM3ua(stp.inbox[1])).toEqual(
    hex('01000901 0000001c 02070014 020a0008 00000001 020b0008 000000b9'),
  );
  const octets = hex(
    '01000902 00000024 0208001c 020a0008 00000001 02120008 00000000 00060008 00000009',
  );
  expect(decodeM3ua(octets)).toEqual(response(9));
});

it('registers after ASPUP, uses the context that it is given, and deregisters on the way out', async () => {
  const { m3ua, stp, clock, delivered } = await registering();
  m3ua.transfer(186, 0, hex('09'));
  await stp.send(data({ routingContexts: [9] }));
  await stp.send(data({ routingContexts: [8] }));
  await m3ua.stop();
  await clock.advance();
  expect(gists(stp)).toEqual([
    'ASPUP',
    'REG_REQ',
    'ASPAC 9',
    'DAUD 9',
    'DATA 9',
    'ERR 8',
    'ASPIA 9',
    'DEREG_REQ 9',
    'ASPDN',
    'closed',
  ]);
  expect([delivered.length, clock.pendingTimers]).toEqual([1, 0]);
});

it.each([
  ['a new association', (stp) => stp.connection.close('gone')],
  ['an ASPDN ACK that it did not ask for', (stp) => stp.send({ type: 'ASPDN_ACK' })],
  ['an ASPUP ACK that it did not ask for', (stp) => stp.send({ type: 'ASPUP_ACK' })],
  [
    'an error for its context',
    (stp) => stp.send({ type: 'ERR', errorCode: 0x19, routingContexts: [9] }),
  ],
])('registers again after %s', async (_, upset) => {
  const { m3ua, stp, clock } = await registering();
  stp.take();
  stp.answers.REG_REQ = response(10);
  await upset(stp);
  await clock.advance(2_000);
  expect([gists(stp).slice(-3), m3ua.isActive]).toEqual([['REG_REQ', 'ASPAC 10', 'DAUD 10'], true]);
});

it('asks for its former context again, and for any if that is refused', async () => {
  const { m3ua, stp, clock, warnings } = await registering();
  stp.take();
  stp.answers.REG_REQ = undefined;
  stp.connection.close('restarting');
  await clock.advance(250);
  await stp.send(response(0, 4));
  await stp.send(response(10));
  const keys = stp.inbox.flatMap(({ routingKey }) => routingKey ?? []);
  expect(keys.map(({ routingContext }) => routingContext)).toEqual([9, undefined]);
  expect([m3ua.isActive, warnings]).toEqual([true, ['link lost']]);
});

it('registers only once while it goes between active and inactive', async () => {
  const { m3ua, stp, clock } = await registering();
  stp.take();
  for (const isActive of [false, true]) {
    m3ua.setActive(isActive);
    await clock.advance();
  }
  expect(gists(stp)).toEqual(['ASPIA 9', 'ASPAC 9', 'DAUD 9']);
});

it("asks for the link's own context, mode and network appearance", async () => {
  const link = { routingContext: 7, trafficMode: 'override', networkAppearance: 3 };
  const { stp } = await registering(response(7), link);
  expect(stp.inbox[1].routingKey).toMatchObject({
    routingContext: 7,
    trafficMode: 1,
    networkAppearance: 3,
  });
});

const contextsAskedFor = (stp) =>
  stp.inbox.flatMap(({ routingKey }) => routingKey ?? []).map((key) => key.routingContext);

it.each([
  ...[1, 4, 5, 7, 9, 11, 99].map((status) => response(0, status)),
  response(101, 11),
  response(undefined),
  { type: 'ERR', errorCode: 0x19, routingContexts: [101] },
  { type: 'ERR', errorCode: 0x1a },
  { type: 'ERR', errorCode: 0x11 },
  { type: 'ERR', errorCode: 0x13 },
])('asks at once for any context if its own earns %j, and uses that', async (refusal) => {
  const { m3ua, stp, clock, delivered, warnings } = await registering(null, {
    routingContext: 101,
  });
  await stp.send(refusal);
  expect(contextsAskedFor(stp)).toEqual([101, undefined]);
  stp.take();
  await stp.send(response(9));
  expect([m3ua.isActive, m3ua.links[0].problem, warnings]).toEqual([true, undefined, []]);
  m3ua.transfer(186, 0, hex('09'));
  await stp.send(data({ routingContexts: [9] }));
  await stp.send(data({ routingContexts: [101] }));
  await m3ua.stop();
  await clock.advance();
  expect(gists(stp).join()).toBe('ASPAC 9,DAUD 9,DATA 9,ERR 101,ASPIA 9,DEREG_REQ 9,ASPDN,closed');
  expect([delivered.length, clock.pendingTimers]).toEqual([1, 0]);
});

it('asks at once for any context if its former one earns an error', async () => {
  const { stp, clock } = await registering();
  stp.take();
  stp.answers.REG_REQ = undefined;
  stp.connection.close('restarting');
  await clock.advance(250);
  await stp.send({ type: 'ERR', errorCode: 0x19, routingContexts: [9] });
  expect(contextsAskedFor(stp)).toEqual([9, undefined]);
});

it.each([
  ['was given another', response(9)],
  ['was refused any', response(0, 5)],
])('asks for its own context on a new association, though it %s', async (_, answer) => {
  const { m3ua, stp, clock } = await registering(null, { routingContext: 101 });
  await stp.send(response(0, 11));
  await stp.send(answer);
  stp.take();
  stp.answers.REG_REQ = response(101);
  stp.connection.close('restarting');
  await clock.advance(250);
  expect([contextsAskedFor(stp), gists(stp).at(-1), m3ua.isActive]).toEqual([
    [101],
    'DAUD 101',
    true,
  ]);
});

it('keeps its pace, and shows the refusal, if a key without a context is refused too', async () => {
  const { m3ua, stp, clock } = await registering(response(0, 5), { routingContext: 101 });
  expect(contextsAskedFor(stp)).toEqual([101, undefined]);
  expect(m3ua.links[0].problem).toContain('permission denied');
  await clock.advance(2_000);
  expect(contextsAskedFor(stp)).toEqual([101, undefined, undefined]);
});

it('takes "already registered" as a success', async () => {
  expect((await registering(response(9, 12))).m3ua.isActive).toBe(true);
});

it('gives back a second server that a repeated request has made', async () => {
  const { stp, clock } = await registering(null);
  await clock.advance(2_000);
  await stp.send(response(9));
  await stp.send(response(10));
  expect(gists(stp)).toEqual(['ASPUP', 'REG_REQ', 'REG_REQ', 'ASPAC 9', 'DAUD 9', 'DEREG_REQ 10']);
});

it.each([
  [response(0, 5), 'permission denied; check whether the peer allows it'],
  [response(0, 2), 'invalid DPC; check ss7.pointCode'],
  [response(0, 99), 'status 99'],
  [response(undefined), 'its answer has no context'],
  [{ type: 'ERR', errorCode: 3 }, 'with unsupportedMessageClass; check whether the peer allows it'],
])('has the refusal %j as its problem, until the peer relents', async (answer, words) => {
  const { m3ua, stp, clock } = await registering(answer);
  for (const duration of [0, 10_100, 30_000]) {
    await clock.advance(duration);
    expect(m3ua.links[0].problem).toMatch(/^the peer refuses to register our routing key/);
    expect(m3ua.links[0].problem).toContain(words);
  }
  expect(stp.take()).not.toContain('ASPAC');
  stp.answers.REG_REQ = response(9);
  await clock.advance(7_000);
  expect([m3ua.isActive, m3ua.links[0].problem]).toEqual([true, undefined]);
});

it('works with the simulator too, as the starter must', async () => {
  const links = [{ name: 'stp', transport: 'tcp', remote: '127.0.0.1', registerRoutingKey: true }];
  const rig = await startRig({ ss7: { links } }, { simulator: {} });
  await rig.send('UpdateLocation');
  expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  await rig.stopGateway();
  expect(rig.logs.filter(({ level }) => level === 'warn')).toEqual([]);
});

it('is refused on a link that only answers, and doubted in a pair without a context', () => {
  const link = { name: 'stp', registerRoutingKey: true, remote: '127.0.0.1' };
  const listening = { ...link, role: 'ipsp', mode: 'listen', local: '127.0.0.1:2905' };
  expect(() => testConfig({ ss7: { links: [listening] } })).toThrow(
    /registerRoutingKey: is for an ASP/,
  );
  const { warnings } = testConfig({ ss7: { links: [link], activeOnlyWithNode: true } });
  expect(warnings).toMatchObject([
    { text: expect.stringContaining('give both one routingContext') },
  ]);
});
