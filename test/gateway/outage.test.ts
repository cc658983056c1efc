/** While the HLR cannot answer, the register answers an MSC's update for a confirmed subscriber. */
import { describe, expect, it } from 'vitest';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { errorFor } from '../../src/gsup/codec.js';
import { accepted, attach, cancel, error, gist, HLR_NUMBER, IMSI } from '../support/map.js';
import { insert, invoke, MSISDN, number, odb, range } from '../support/map.js';
import { startRig } from '../support/rig.js';
import { deliver } from '../support/short-messages.js';

const [ACCEPTED, REJECTED] = ['UpdateLocation Result', 'UpdateLocation Error 17'];

async function registered(written) {
  const rig = await startRig({ node: { role: 'msc' }, ...written });
  rig.served = [];
  rig.gateway.context.reporter.observe({ answeredFromRegister: (one) => rig.served.push(one) });
  await attach(rig);
  return rig;
}

const silence = (_, rig) => rig.tick(2_500);
const fromHlr = (context, component) => (rig) => rig.peer.open(context, [component], { to: 'vlr' });
const begins = (rig) => rig.peer.take().filter(({ type }) => type === 'begin');

async function update(rig, fault = silence, imsi = IMSI) {
  rig.node.take();
  rig.peer.take();
  await rig.send('UpdateLocation', { imsi });
  await fault(rig.peer.answer(begins(rig).at(-1)), rig);
  rig.peer.take();
  return rig.node.takeNames().join();
}

describe('an update is answered from the register', () => {
  it.each([
    ['timeout', silence],
    ['systemFailure', (hlr) => hlr.end(error(34))],
    ['abort', (hlr) => hlr.abort({ pAbortCause: 'resourceLimitation' })],
    ['timeout', (hlr, rig) => hlr.continue(insert({ msisdn: MSISDN })).then(() => rig.tick(2_500))],
  ])('after %s, which is still reported', async (outcome, fault) => {
    const rig = await registered();
    expect(await update(rig, fault)).toBe(ACCEPTED);
    expect([rig.reports.at(-1), rig.served]).toMatchObject([
      { outcome, cause: undefined, detail: expect.stringContaining('from the register') },
      [{ node: 'msc', hlr: 'home', imsi: IMSI }],
    ]);
    const { registrations } = await subscriberStatusOf(rig.gateway, IMSI);
    expect(registrations).toMatchObject([{ state: 'registered', updateDue: true }]);
  });

  it('with the MSISDN, while no link is up', async () => {
    const rig = await registered();
    const stopped = rig.peer.m3ua.stop();
    await rig.tick(5_000);
    await stopped;
    await rig.send('UpdateLocation');
    expect([rig.node.take(), rig.reports.at(-1).outcome]).toMatchObject([
      [{ name: ACCEPTED, msisdn: Buffer.of(6, ...MSISDN.subarray(1)) }],
      'noLink',
    ]);
  });

  it("only for timers.withoutHlr after the HLR's last acceptance", async () => {
    const rig = await registered({ timers: { withoutHlr: '10m' } });
    await rig.tick(590_000);
    expect(await update(rig)).toBe(ACCEPTED);
    await rig.tick(10_000);
    expect(await update(rig)).toBe(REJECTED);
  });
});

describe('an update is not answered from the register', () => {
  const restart = invoke(reset, { 'hlr-Number': number(HLR_NUMBER) });
  const thenSilent = (data) => (rig) =>
    update(rig, (hlr) => hlr.continue(insert(data)).then(() => rig.tick(2_500)));

  it.each([
    ['a cancellation', fromHlr(['locationCancellation', 3], cancel())],
    ['a purge', (rig) => rig.send('PurgeMS').then(() => rig.tick(5_000))],
    ['a reset', fromHlr(['reset', 2], restart)],
    ['a denial', (rig) => update(rig, (hlr) => hlr.end(error(8)))],
    [
      'a denial of vectors',
      (rig) => rig.send('SendAuthInfo').then(() => rig.peer.answer().end(error(1))),
    ],
    ['an error that is no denial', (rig) => update(rig, (hlr) => hlr.end(error(36)))],
    [
      'half an update with a restriction',
      thenSilent({ roamingRestrictionDueToUnsupportedFeature: true }),
    ],
    ['half an update with a barring', thenSilent(odb('allOG-CallsBarred'))],
  ])('after %s, until the HLR has accepted one', async (_, before) => {
    const rig = await registered();
    await before(rig);
    expect([await update(rig), rig.served]).toEqual([REJECTED, []]);
    await attach(rig);
    expect(await update(rig)).toBe(ACCEPTED);
  });

  it('after a denial that the tables give cause 17', async () => {
    const rig = await registered({ causes: { roamingNotAllowed: 17 } });
    expect([await update(rig, (hlr) => hlr.end(error(8))), await update(rig)]).toEqual([
      REJECTED,
      REJECTED,
    ]);
  });

  it('for an unknown subscriber', async () => {
    expect(await update(await registered(), silence, '001010000000002')).toBe(REJECTED);
  });

  it.each([
    ['with withoutHlr: 0', { timers: { withoutHlr: 0 } }],
    ['for an SGSN', { node: { dialect: 'classic' } }],
  ])('%s', async (_, written) => {
    expect(await update(await registered(written), (hlr) => hlr.end(error(34)))).toBe(REJECTED);
  });
});

describe('when the HLR is back', () => {
  /** Answers the gateway's updates for a while, and counts them. */
  async function serve(rig, answer, seconds = 15) {
    let count = 0;
    for (let step = 0; step < seconds * 10; step++) {
      await rig.tick(100);
      for (const begin of begins(rig)) {
        await rig.peer.answer(begin).end(answer);
        count++;
      }
    }
    return count;
  }

  it('the subscriber is registered again, once, also after a restart of the gateway', async () => {
    const rig = await registered();
    await update(rig);
    await rig.stopGateway();
    await rig.startGateway();
    rig.node = await rig.connect();
    expect([await serve(rig, accepted(), 40), (await rig.entry()).laterUpdate]).toEqual([
      1,
      undefined,
    ]);
  });

  it('it is not asked for a phone that has missed the answer, and that the MSC has given up', async () => {
    const rig = await registered();
    await rig.send('UpdateLocation');
    rig.node.close();
    await rig.tick(6_000);
    rig.peer.take();
    rig.node = await rig.connect('client', (client) => client.goSilent());
    expect([rig.node.takeNames(), begins(rig)]).toEqual([['InsertSubscriberData Request'], []]);
    rig.node.send(errorFor({ type: 0x10, imsi: IMSI }, { cause: 2 }));
    expect(await serve(rig, accepted())).toBe(0);
  });

  it('a subscriber whom it denies is cancelled', async () => {
    const rig = await registered();
    await update(rig);
    await serve(rig, error(8));
    expect(rig.node.takeNames()).toEqual(['LocationCancel Request']);
  });

  it('an update that broke off after a new barring is made again', async () => {
    const rig = await registered();
    await update(rig, (hlr) =>
      hlr.continue(insert(odb('allOG-CallsBarred'))).then(() => rig.tick(2_500)),
    );
    expect(await serve(rig, accepted())).toBe(1);
  });

  it('it hears of a waiting message', async () => {
    const rig = await registered();
    const { respond } = rig.node;
    rig.node.respond = (request) => errorFor(request, { cause: 17 });
    await deliver(rig);
    rig.node.respond = respond;
    await update(rig);
    await rig.tick(7_500);
    await rig.peer.answer().end(accepted());
    expect(begins(rig).map(gist)).toEqual(['begin: invoke 66']);
  });

  it('all are registered again, and until then only a few are tried', async () => {
    const rig = await registered();
    const imsis = range(10, 39).map((last) => `0010100000000${last}`);
    for (const imsi of imsis) await attach(rig, undefined, { fields: { imsi } });
    for (const imsi of imsis) await rig.send('UpdateLocation', { imsi });
    await rig.tick(5_000);
    rig.peer.take();
    await rig.tick(60_000);
    expect(begins(rig).length).toBeLessThanOrEqual(18);
    expect(await serve(rig, accepted(), 30)).toBe(imsis.length);
  });
});
