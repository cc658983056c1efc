/** Admission, limits, reloading and stopping. */
import { describe, expect, it } from 'vitest';
import { encodeGsupFrame, encodeIdentity } from '../../src/gsup/ipa.js';
import { hex } from '../support/hex.js';
import { accepted, attach, cancel, error, gist, IMSI, range, vectors } from '../support/map.js';
import { HOME, SGSN, startRig, testConfig } from '../support/rig.js';

const REQUEST = encodeGsupFrame({ type: 8, imsi: IMSI });

async function rawClient(rig, host = '127.0.0.1') {
  const connection = await rig.memory.connect({
    remote: [rig.config.gsup.listen],
    local: [{ host, port: 0 }],
  });
  const client = { connection, received: '', isClosed: false };
  connection.receive({
    data: (chunk) => (client.received += chunk.toString('hex')),
    closed: () => (client.isClosed = true),
  });
  client.send = (...frames) => (frames.forEach((frame) => connection.send(frame)), rig.tick());
  await rig.tick();
  return client;
}

describe('a GSUP client', () => {
  it.each([
    [undefined, '192.0.2.1', 'any', false],
    [{ ipaName: 'SGSN-1' }, '192.0.2.1', 'SGSN-1', false],
    [{ ipaName: 'SGSN-1' }, '127.0.0.1', 'SGSN-2', false],
    [{ ipaName: 'SGSN-1' }, '::1', 'SGSN-1', true],
    [{ address: '192.0.2.0/28' }, '192.0.2.15', 'any', true],
    [{ address: '192.0.2.0/28' }, '192.0.2.16', 'any', false],
    [{ address: '192.0.2.0/28' }, '127.0.0.1', 'any', false],
  ])('with match %j, from %s as %s, is served: %s', async (match, host, name, isServed) => {
    const rig = await startRig({ node: { match } });
    const client = await rawClient(rig, host);
    await client.send(REQUEST, encodeIdentity(name));
    expect([rig.peer.take().length, client.isClosed]).toEqual([Number(isServed), !isServed]);
  });

  it('replaces the connection before it, and gets the answers that were due there', async () => {
    const rig = await startRig();
    await rig.send('SendAuthInfo');
    const next = await rig.connect();
    await rig.peer.answer().end(vectors([1]));
    expect([rig.node.takeNames(), next.takeNames()]).toEqual([[], ['SendAuthInfo Result']]);
  });

  it('is dropped if it never identifies itself, and replaces nobody', async () => {
    const rig = await startRig();
    const idle = await rawClient(rig);
    await rig.tick(10_000);
    await rig.send('E-PrepareHandover');
    expect([idle.isClosed, rig.node.takeNames()]).toEqual([true, ['E-PrepareHandover Error 97']]);
  });

  it('cannot be locked out by idle connections', async () => {
    const rig = await startRig({ limits: { connections: 3 } });
    const idle = [await rawClient(rig), await rawClient(rig), await rawClient(rig)];
    await rig.send('SendAuthInfo', {}, await rig.connect());
    expect([idle.map(({ isClosed }) => isClosed), rig.peer.take().length]).toEqual([
      [true, true, false],
      1,
    ]);
  });

  it('is dropped when it answers no PING, and kept while it does', async () => {
    const rig = await startRig({ gsup: {} });
    const [node] = rig.gateway.nodes.all;
    await rig.tick(120_000);
    expect(node.connection).toBeDefined();
    rig.node.setBusy(true);
    await rig.tick(20_000);
    expect(node.connection).toBeDefined();
    await rig.tick(10_000);
    expect([node.connection, rig.logs.at(-1).reason]).toEqual([
      undefined,
      'it does not answer PING',
    ]);
  });

  it('is one of 100 that connect at once, and again after they have all rebooted', async () => {
    const names = Array.from({ length: 100 }, (_, index) => `n${index}`);
    const nodes = names.map((name, index) => ({
      name,
      role: 'msc',
      number: `4900${index}`,
      match: { ipaName: name },
    }));
    const rig = await startRig({ nodes });
    rig.node.close();
    await rig.tick();
    for (const connections of [100, 200]) {
      const before = rig.gateway.nodes.all.map(({ connection }) => connection);
      await Promise.all(names.map((name) => rig.connect(name)));
      const renewed = rig.gateway.nodes.all.filter(
        ({ connection }, index) => connection && connection !== before[index],
      );
      expect(renewed, `of ${connections}`).toHaveLength(100);
    }
    expect(rig.refusals).toEqual([]);
  });

  it('is no longer read while it does not read, and then dropped', async () => {
    const rig = await startRig({ limits: { writeQueue: 65_536 } });
    const client = await rawClient(rig);
    await client.send(encodeIdentity('slow'));
    client.connection.pause();
    await client.send(...Array(2000).fill(encodeGsupFrame({ type: 0x34, imsi: IMSI })));
    expect(rig.refusals.length).toBeLessThan(600);
    await rig.tick(20_000);
    expect(rig.logs.at(-1)).toMatchObject({ reason: 'it does not read' });
  });

  it('gets an error for a malformed request, and stays connected', async () => {
    const client = await rawClient(await startRig());
    await client.send(
      encodeIdentity('x'),
      hex('000f ee05 08 0108 00010100000000f1 260100'),
      hex('0001 ee05'),
      hex('0000 ff'),
      hex('0001 fe 00'),
    );
    expect(client.received).toMatch(/000fee0509010800010100000000f10201600001fe01$/);
  });
});

describe('beyond a limit', () => {
  it('requests are refused at once, and those admitted complete', async () => {
    const rig = await startRig({ limits: { dialogues: 2 } });
    for (const last of range(1, 3))
      await rig.send('SendAuthInfo', { imsi: `00101000000000${last}` });
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 22']);
    for (const begin of rig.peer.take()) await rig.peer.answer(begin).end(vectors([1]));
    await rig.send('SendAuthInfo');
    expect([rig.node.takeNames(), rig.peer.take().length]).toEqual([
      ['SendAuthInfo Result', 'SendAuthInfo Result'],
      1,
    ]);
  });

  it("an HLR's rate is kept", async () => {
    const rig = await startRig({ hlr: { rateLimit: 4 } });
    const burst = async () => {
      for (let count = 0; count < 10; count++) await rig.send('SendAuthInfo');
      return rig.peer.take().length;
    };
    expect(await burst()).toBe(4);
    expect(rig.node.takeNames()).toEqual(Array(6).fill('SendAuthInfo Error 22'));
    await rig.tick(500);
    expect(await burst()).toBe(2);
  });

  it("strangers' dialogues are aborted, and do not hold up our own", async () => {
    const rig = await startRig({ limits: { incomingDialogues: 2, dialogues: 2 } });
    for (const from of ['4917', '4918', '4919'])
      await rig.peer.open(['locationCancellation', 3], [], { from });
    await rig.send('SendAuthInfo');
    expect(rig.peer.take().map(gist)).toEqual([
      'continue',
      'continue',
      'abort: resourceLimitation',
      'begin: invoke 56',
    ]);
    await rig.tick(10_000);
    expect(rig.gateway.ss7.tcap.incomingCount).toBe(0);
  });

  it('one sender gets half of the dialogues, and has them again once they have ended', async () => {
    const rig = await startRig({ limits: { incomingDialogues: 8 } });
    const accepted = async (from) => {
      for (let count = 0; count < 8; count++)
        await rig.peer.open(['locationCancellation', 3], [], { from });
      return rig.peer.take().filter(({ type }) => type === 'continue').length;
    };
    expect(await accepted('4917')).toBe(4);
    expect(await accepted('4918')).toBe(2);
    await rig.tick(10_000);
    expect(await accepted('4917')).toBe(4);
  });
});

describe('a reload', () => {
  it('changes routes and numbers, while a dialogue carries on', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const hlr = rig.peer.answer();
    rig.gateway.reload(
      testConfig({ node: { number: '4912' }, hlrs: [{ ...HOME, imsiPrefix: '26201' }] }),
    );
    await hlr.end(accepted());
    await rig.send('SendAuthInfo');
    await rig.send('SendAuthInfo', { imsi: '262010000000001' });
    expect(rig.node.takeNames()).toEqual([
      'UpdateLocation Result',
      'LocationCancel Request',
      'SendAuthInfo Error 14',
    ]);
    expect(rig.peer.takeOne().path.remote.globalTitle.digits).toBe('4912');
  });

  it('drops a client that is no longer configured', async () => {
    const rig = await startRig();
    rig.gateway.reload(testConfig({ nodes: [{ ...SGSN, match: { address: '192.0.2.1' } }] }));
    await rig.send('SendAuthInfo');
    expect(rig.peer.take()).toEqual([]);
  });
});

describe('stopping', () => {
  it('refuses what is new, and completes what is under way', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const stopped = rig.gateway.stop();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(accepted());
    await stopped;
    await rig.tick();
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 17', 'UpdateLocation Result']);
    expect(rig.clock.pendingTimers).toBe(0);
  });

  it('does not lose a cancellation that was waiting its turn', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(error(34));
    await rig.gateway.stop();
    await rig.tick();
    expect([rig.node.takeNames(), rig.clock.pendingTimers]).toEqual([
      ['UpdateLocation Error 17', 'LocationCancel Request'],
      0,
    ]);
  });
});

it('is active on its links only while it has a node, if told so', async () => {
  const rig = await startRig({ ss7: { activeOnlyWithNode: true } });
  await attach(rig);
  rig.node.close();
  await rig.tick();
  expect(rig.gateway.ss7.m3ua.links[0].state).toBe('inactive');
  const node = await rig.connect();
  await rig.peer.open(['locationCancellation', 3], [cancel()]);
  expect(node.takeNames()).toEqual(['LocationCancel Request']);
});
