/** Subscribers of a GSUP server, beside roamers. The lab has the same with a real osmo-hlr. */
import { describe, expect, it } from 'vitest';
import { statusOf } from '../../src/operator/status.js';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { commandsOf } from '../../src/daemon/control/commands.js';
import { probeThrough } from '../../src/operator/probe.js';
import { sleep } from '../../src/foundation/clock.js';
import { silentLog } from '../../src/foundation/log.js';
import { errorFor } from '../../src/gsup/codec.js';
import { encodeIdentity } from '../../src/gsup/ipa.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { frameOf, GsupServer, SERVER } from '../support/gsup-server.js';
import { hex, toHex } from '../support/hex.js';
import { IMSI } from '../support/map.js';
import { HOME, MSC, SGSN, startRig, testConfig } from '../support/rig.js';
import { submit } from '../support/short-messages.js';
import { capture } from '../support/traffic.js';

const OWN = '901700000000001';
const ROUTE = { name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2' };
const [ID, ROAMER_ID] = ['0108 09710000000000f1', '0108 00010100000000f1'];
/** As osmo-hlr sends it. */
const INSERT = `10 ${ID} 080706447700091032 05071001011202012a 280101`;
const tight = (text) => toHex(hex(text));

async function network({ route, ...config } = {}, options = {}) {
  const rig = await startRig(
    { hlrs: [HOME, { ...ROUTE, ...route }], ...config },
    { simulator: {}, ...options },
  );
  rig.server = await new GsupServer(rig).start();
  await rig.tick(1_000);
  rig.ask = (procedure, fields) => rig.send(procedure, { imsi: OWN, ...fields });
  rig.tell = (text, name) => (rig.server.send(text, name), rig.tick());
  rig.state = () => statusOf(rig.gateway).hlrs.at(-1);
  rig.attach = async () => {
    await rig.ask('UpdateLocation');
    await rig.tell(INSERT);
    await rig.tell(`06 ${ID}`);
    rig.server.take();
    return rig.node.takeNames();
  };
  return rig;
}
const ATTACHED = ['InsertSubscriberData Request', 'UpdateLocation Result'];

describe('messages', () => {
  const MESSAGES = [
    `08 ${ID} 280102 f003aabbcc 520101`,
    `0a ${ID} 0303 f10100`,
    `04 ${ID} 2803010203`,
    `20 ${ID} 300420000001 310101 3503a10100`,
    `22 ${ID} 300420000001 310103`,
    `24 ${ID} 400101 41027700`,
    `34 ${ID} 0a0104 60026100 61026200`,
    `4e ${ID} 60026200`,
    `70 ${ID} 9900`,
    `0b ${ID}`,
  ].map(tight);

  it('pass both ways with their octets unchanged, whatever they are', async () => {
    const rig = await network();
    const heard = [];
    const take = (frame) => heard.push(toHex(frame.subarray(4)));
    rig.node.gsup.handler = {
      message: (_, frame) => take(frame),
      malformed: (_, __, frame) => take(frame),
    };
    for (const text of MESSAGES) rig.node.gsup.relay(frameOf(text));
    await rig.tick();
    for (const text of MESSAGES) await rig.tell(text);
    expect([rig.server.take().map(({ octets }) => octets), heard, rig.refusals]).toEqual([
      MESSAGES,
      MESSAGES,
      [],
    ]);
  });

  it('go by the longest prefix, and routes to one server share its connection', async () => {
    const hlrs = [
      { ...ROUTE, imsiPrefix: '0' },
      HOME,
      { ...ROUTE, name: 'few', imsiPrefix: '0010100000000' },
    ];
    const rig = await network({ hlrs });
    for (const imsi of [IMSI, '001010000000100', '002020000000001'])
      await rig.ask('SendAuthInfo', { imsi });
    expect([rig.server.take().map(({ imsi }) => imsi), rig.server.clients.length]).toEqual([
      [IMSI, '002020000000001'],
      1,
    ]);
  });

  it("of the server's about a roamer, or in a roamer's session, are refused", async () => {
    const rig = await network({ node: { role: 'msc' } });
    rig.gateway.nodes.all[0].sessions.set(7, { nodeLeft() {} });
    for (const text of [
      `10 ${ROAMER_ID}`,
      `06 ${ROAMER_ID}`,
      '1c 0103999999',
      `22 ${ID} 300400000007 310103`,
    ])
      await rig.tell(text);
    expect([rig.node.take(), rig.refusals, rig.server.take().map(({ name }) => name)]).toEqual([
      [],
      Array(4).fill('untrustedSender'),
      ['InsertSubscriberData Error', 'LocationCancel Error'],
    ]);
  });

  it("of the server's about another server's subscriber are refused", async () => {
    const hlrs = [
      HOME,
      { ...ROUTE, imsiPrefix: '9' },
      { ...ROUTE, name: 'far', gsup: '127.0.0.3' },
    ];
    const rig = await network({ hlrs });
    await rig.tell(INSERT);
    expect([rig.node.take(), rig.refusals]).toEqual([[], ['untrustedSender']]);
  });

  it('of a session that the node has ended are waited for no longer', async () => {
    const rig = await network({ node: { role: 'msc' } });
    for (const sessionState of ['begin', 'end'])
      await rig.ask('ProcSS', { sessionId: 5, sessionState });
    await rig.tick(200_000);
    expect([rig.node.take(), rig.server.take().length]).toEqual([[], 2]);
  });

  it('that would cost the node its connection, or that name nobody, are not passed on', async () => {
    const rig = await network();
    for (const text of [`10 ${ID} ${`f0ff${'00'.repeat(255)}`.repeat(5)}`, '10', '10 0801'])
      await rig.tell(text);
    expect([rig.node.take(), rig.refusals]).toEqual([[], Array(3).fill('malformedGsup')]);
  });

  it("from the SS7 side about the server's subscriber are refused", async () => {
    const rig = await network({ node: { role: 'msc' } });
    await rig.send('UpdateLocation');
    rig.node.take();
    rig.gateway.reload(
      testConfig({ node: { role: 'msc' }, hlrs: [HOME, { ...ROUTE, imsiPrefix: IMSI }] }),
    );
    await Promise.all([
      rig.open.shortMessage(IMSI, 'Hello'),
      rig.open.cancel(IMSI, 'vlr', 'updateProcedure'),
    ]);
    expect([rig.node.take(), rig.refusals]).toEqual([[], ['untrustedSender', 'untrustedSender']]);
  });
});

describe('connections', () => {
  const nodes = [
    { ...SGSN, match: { ipaName: 'S' } },
    { ...MSC, match: { ipaName: 'M' } },
  ];
  const names = ({ server }) => server.clients.map(({ name }) => name).sort();

  it('are one for each connected node, under its identity, and a standby has none', async () => {
    const rig = await network({ nodes, ss7: { activeOnlyWithNode: true } });
    const msc = await rig.connect('M');
    expect([names(rig), rig.server.routes.get('M').gsup.peerIdentity]).toEqual([
      ['M', 'S'],
      encodeIdentity('M'),
    ]);
    await rig.tell(`1c ${ID}`, 'M');
    expect([rig.node.take(), msc.takeNames(), rig.server.take()]).toMatchObject([
      [],
      ['LocationCancel Request'],
      [{ from: 'M' }],
    ]);
    msc.close();
    rig.node.close();
    await rig.tick(5_000);
    expect([names(rig), statusOf(rig.gateway).ready, rig.state().state]).toEqual([
      [],
      true,
      'idle',
    ]);
  });

  it("keep the date of the server's last answer through a reload", async () => {
    const rig = await network();
    await rig.attach();
    rig.gateway.reload(rig.config);
    expect(rig.state().lastAnswer).toBe(new Date(rig.clock.date()).toISOString());
  });

  it('follow a node that reconnects, and its first request waits for them', async () => {
    const rig = await network();
    rig.node = await rig.connect('client', (node) => node.send({ type: 8, imsi: OWN }));
    await rig.tick(500);
    await rig.tell(`0a ${ID}`);
    expect([names(rig), rig.node.takeNames()]).toEqual([['client'], ['SendAuthInfo Result']]);
  });

  it('outlive a reload, unless their route goes', async () => {
    const rig = await network();
    const [client] = rig.server.clients;
    await rig.ask('SendAuthInfo');
    rig.gateway.reload(testConfig({ hlrs: [{ ...ROUTE, name: 'renamed' }] }));
    await rig.tell(`0a ${ID}`);
    expect([rig.server.clients[0] === client, rig.node.takeNames()]).toEqual([
      true,
      ['SendAuthInfo Result'],
    ]);
    rig.gateway.reload(testConfig());
    await rig.tick();
    expect(names(rig)).toEqual([]);
    rig.gateway.reload(rig.config);
    await rig.tick();
    expect(await rig.attach()).toEqual(ATTACHED);
  });

  it("are made anew until one is answered, while another gateway's lingers", async () => {
    const rig = await network();
    rig.node.close();
    await rig.tick();
    const other = await rig.memory.connect({ remote: [SERVER] });
    other.send(encodeIdentity('client'));
    rig.node = await rig.connect();
    await rig.ask('SendAuthInfo');
    await rig.tick(8_000);
    expect([rig.node.takeNames(), rig.state()]).toMatchObject([
      ['SendAuthInfo Error 17'],
      { state: 'unavailable', problem: expect.stringContaining('same IPA name') },
    ]);
    other.close('at last');
    await rig.tick(2_000);
    expect([rig.state().state, await rig.attach()]).toEqual(['available', ATTACHED]);
    expect(rig.logs.filter(({ message }) => message === 'GSUP server lost')).toHaveLength(2);
  });

  it('never lead back to the gateway', async () => {
    const rig = await network();
    rig.gateway.reload({
      ...rig.config,
      hlrs: [rig.config.hlrs[0], { ...rig.config.hlrs[1], gsup: rig.config.gsup.listen }],
    });
    await rig.tick(3_000);
    await rig.send('SendAuthInfo');
    expect([rig.node.takeNames(), rig.state().problem]).toEqual([
      ['SendAuthInfo Result'],
      expect.stringContaining('own address'),
    ]);
  });
});

describe.each([
  ['away', (rig) => rig.server.stop()],
  ['silent', () => undefined],
])('while the server is %s', (_, spoil) => {
  it.each([
    ['sgsn', 'SendAuthInfo', {}, 4_500, { cause: 17 }],
    ['sgsn', 'PurgeMS', {}, 5_000, { cause: 17 }],
    ['msc', 'SendAuthInfo', {}, 2_000, { cause: 17 }],
    ['msc', 'UpdateLocation', {}, 2_500, { cause: 17 }],
    ['msc', 'CheckIMEI', {}, 1_000, { imeiResult: 'accept' }],
    ['msc', 'MO-ForwardSM', { smRpMr: 9 }, 20_000, { smRpMr: 9, smRpCause: 38 }],
    [
      'msc',
      'ProcSS',
      { sessionId: 5, sessionState: 'begin' },
      20_000,
      { sessionId: 5, sessionState: 'end', cause: 17 },
    ],
    [
      'msc',
      'ProcSS',
      { sessionId: 5, sessionState: 'continue' },
      120_000,
      { sessionState: 'end', cause: 17 },
    ],
  ])("an %s's %s is answered once, in time", async (role, procedure, fields, timer, answer) => {
    const rig = await network({ node: { role } });
    spoil(rig);
    await rig.ask(procedure, fields);
    await rig.tick(timer);
    expect(rig.node.take()).toMatchObject([answer]);
    await rig.tick(60_000);
    expect([rig.node.take(), rig.reports]).toMatchObject([[], [{ hlr: 'own' }]]);
  });

  it('a subscriber whom only an insert has authorised is cancelled, and roamers are served', async () => {
    const rig = await network();
    await rig.ask('UpdateLocation');
    await rig.tell(INSERT);
    spoil(rig);
    await rig.tick(15_000);
    await rig.send('UpdateLocation');
    const told = rig.node.takeNames();
    expect([told.slice(1, 3), told.at(-1), await rig.entry(OWN)]).toEqual([
      ['UpdateLocation Error 17', 'LocationCancel Request'],
      'UpdateLocation Result',
      undefined,
    ]);
    expect(rig.server.take().filter(({ name }) => name.startsWith('LocationCancel'))).toEqual([]);
  });
});

describe('what comes late', () => {
  it('is not taken for the answer to the next short message', async () => {
    const rig = await network({ node: { role: 'msc' } });
    await rig.attach();
    await submit(rig, { imsi: OWN, smRpMr: 1 });
    await rig.tick(20_000);
    await submit(rig, { imsi: OWN, smRpMr: 2 });
    await rig.tell(`26 ${ID} 400101`);
    await rig.tell(`25 ${ID} 400102 440115`);
    expect(rig.node.take()).toMatchObject([
      { name: 'MO-ForwardSM Error', smRpMr: 1 },
      { name: 'MO-ForwardSM Error', smRpMr: 2, smRpCause: 21 },
    ]);
    expect(rig.reports.slice(1).map(({ outcome }) => outcome)).toEqual(['timeout', 'hlrError']);
  });

  it('authorises nobody', async () => {
    const rig = await network({ node: { dialect: 'classic' } });
    await rig.attach();
    for (let count = 0; count < 2; count++)
      await rig.ask('UpdateLocation').then(() => rig.tick(15_000));
    for (const text of [INSERT, `06 ${ID}`, INSERT, `06 ${ID}`]) await rig.tell(text);
    expect([rig.node.takeNames(), rig.server.take().at(-1).name]).toEqual([
      ['UpdateLocation Error 17', 'UpdateLocation Error 17'],
      'InsertSubscriberData Error',
    ]);
    expect(await rig.attach()).toEqual(ATTACHED);
  });

  it("does not cost a phone its next attach: neither a purge's error, nor a cancellation", async () => {
    const rig = await network();
    await rig.attach();
    await rig.ask('UpdateLocation');
    await rig.tick(15_000);
    await rig.ask('PurgeMS');
    rig.node.take();
    expect(await rig.attach()).toEqual(ATTACHED);
    await rig.tick(600_000);
    expect([rig.node.take(), (await rig.entry(OWN)).hlr]).toEqual([[], 'own']);
  });
});

describe('the register', () => {
  it('notes what the server says, until the subscriber is purged or cancelled', async () => {
    const rig = await network();
    const shown = async (digits) => (await subscriberStatusOf(rig.gateway, digits)).registrations;
    await rig.attach();
    expect(await shown('447700900123')).toMatchObject([
      { hlr: 'own', state: 'registered', contexts: [{ apn: '*' }] },
    ]);
    await rig.tell(`10 ${ID} 0803022143`);
    expect(await shown(OWN)).toMatchObject([{ msisdn: '1234' }]);
    await rig.tell(`1c ${ID}`);
    expect(await shown(OWN)).toEqual([]);
    await rig.attach();
    await rig.ask('PurgeMS');
    expect(await shown(OWN)).toEqual([]);

    await rig.ask('SendAuthInfo');
    await rig.tell(`09 ${ID} 020102`);
    expect((await subscriberStatusOf(rig.gateway, OWN)).lastFailure).toMatchObject({
      outcome: 'hlrError',
      cause: 2,
    });
  });

  it('forgets a subscriber whom the server denies, but not a cancellation that is owed', async () => {
    const rig = await network();
    const deny = () => rig.ask('UpdateLocation').then(() => rig.tell(`05 ${ID} 02010b`));
    await rig.attach();
    await deny();
    expect(await rig.entry(OWN)).toBeUndefined();

    await rig.attach();
    rig.node.goSilent();
    void rig.gateway.routes.routeFor(OWN).cancel(rig.gateway.nodes.all[0], OWN);
    await rig.tick(5_000);
    await deny();
    expect(await rig.entry(OWN)).toMatchObject({ owed: 'withdrawn' });
  });

  it('holds 50 contexts of a subscriber at the most, and few notes while it is frozen', async () => {
    const store = new MemoryStore();
    const rig = await network({}, { store });
    await rig.attach();
    for (let id = 2; id <= 60; id++) await rig.tell(`10 ${ID} 0503 1001${toHex(Buffer.of(id))}`);
    expect((await rig.entry(OWN)).subscription.pdpInfos).toHaveLength(50);
    store.get = () => new Promise(() => undefined);
    rig.node.take();
    for (let count = 0; count < 100; count++) await rig.tell(INSERT);
    expect([rig.node.take().length, rig.gateway.context.work.aside]).toEqual([100, 18]);
  });

  it('that is slow to end a wait does not cancel a subscriber who has attached meanwhile', async () => {
    const store = new MemoryStore();
    const rig = await network({}, { store });
    await rig.attach();
    await rig.ask('UpdateLocation');
    await rig.tick(15_000);
    const get = store.get.bind(store);
    store.get = (...key) => sleep(rig.clock, 1_000).then(() => get(...key));
    await rig.tick(2_000);
    await rig.attach();
    await rig.tick(600_000);
    expect(rig.node.take()).toEqual([]);
  });

  it('notes updates in batches while the server is busy, and keeps their order', async () => {
    const rig = await network();
    for (let index = 2; index < 10; index++)
      await rig.ask('SendAuthInfo', { imsi: `90170000000000${index}` });
    expect([await rig.attach(), await rig.entry(OWN)]).toEqual([ATTACHED, undefined]);
    await rig.tell(`10 ${ID} 0803022143`);
    await rig.tick(50);
    expect((await subscriberStatusOf(rig.gateway, '1234')).imsi).toBe(OWN);

    await rig.attach();
    await rig.ask('PurgeMS');
    await rig.tell(`0e ${ID}`);
    await rig.tick(50);
    expect(await rig.entry(OWN)).toBeUndefined();
  });

  it('holds up nobody while it is away or frozen, and catches up', async () => {
    const store = new MemoryStore();
    const rig = await network({}, { store });
    for (const method of ['get', 'put']) store[method] = () => Promise.reject(new Error('away'));
    expect(await rig.attach()).toEqual(ATTACHED);
    for (const method of ['get', 'put']) delete store[method];
    await rig.tick(10_000);
    expect([rig.node.take(), (await rig.entry(OWN)).hlr]).toEqual([[], 'own']);
    store.get = () => new Promise(() => undefined);
    expect([await rig.attach(), await rig.attach()]).toEqual([ATTACHED, ATTACHED]);
  });

  it('that is slow neither refuses a subscriber, nor cancels one whom a later update has brought in', async () => {
    const store = new MemoryStore();
    const rig = await network({ limits: { dialogues: 3 } }, { store });
    const get = store.get.bind(store);
    store.get = (...key) => sleep(rig.clock, 3_000).then(() => get(...key));
    await rig.ask('UpdateLocation');
    await rig.tell(INSERT);
    rig.server.clients[0].gsup.close('a crash');
    await rig.tick(500);
    rig.node.take();
    for (let count = 0; count < 5; count++) expect(await rig.attach()).toEqual(ATTACHED);
    await rig.tick(600_000);
    expect(rig.node.take()).toEqual([]);
  });

  it.each(['sgsn', 'msc'])('forgets an old entry of an %s, and cancels nobody', async (role) => {
    const rig = await network({ node: { role }, register: { maxAge: '100s' } });
    await rig.attach();
    await rig.tick(120_000);
    expect([rig.node.take(), await rig.entry(OWN)]).toEqual([[], undefined]);
  });
});

describe('limits', () => {
  it('refuse requests beyond the rate, or while the server does not read', async () => {
    const limited = await network({ route: { rateLimit: 2 } });
    for (let count = 0; count < 3; count++) await limited.ask('SendAuthInfo');
    expect(limited.node.takeNames()).toEqual(['SendAuthInfo Error 22']);

    const rig = await network({ limits: { writeQueue: 65_536 } });
    rig.server.clients[0].connection.pause();
    for (let count = 0; count < 200; count++)
      await rig.ask('SendAuthInfo', { pco: Buffer.alloc(250) });
    expect([new Set(rig.node.takeNames()), rig.state().state]).toEqual([
      new Set(['SendAuthInfo Error 22']),
      'congested',
    ]);
  });

  it("keep a server's flood from costing a busy node its connection", async () => {
    const rig = await network({ limits: { writeQueue: 65_536 } });
    rig.node.setBusy(true);
    for (let count = 0; count < 4_000; count++) rig.server.send(INSERT);
    await rig.tick();
    rig.node.setBusy(false);
    await rig.send('SendAuthInfo');
    expect(rig.node.takeNames()).toContain('SendAuthInfo Result');
  });
});

it('own subscribers are served, and the gateway is ready, while SS7 is down', async () => {
  const rig = await network();
  await rig.hlr.stop();
  expect([await rig.attach(), statusOf(rig.gateway).ready]).toEqual([ATTACHED, true]);
  rig.server.stop();
  await rig.tick();
  expect(statusOf(rig.gateway).ready).toBe(false);
  // Or no node would ever be sent to it again.
  rig.node.close();
  await rig.tick();
  expect(statusOf(rig.gateway).ready).toBe(true);
});

it("an operator's cancellation purges at the server, and neither hears the other's answer", async () => {
  const rig = await network({ node: { role: 'msc' } });
  await rig.attach();
  const cancelled = rig.gateway.routes.routeFor(OWN).cancel(rig.gateway.nodes.all[0], OWN);
  await rig.tick();
  await rig.tell(`0e ${ID}`);
  expect([await cancelled, rig.node.takeNames(), rig.server.take()]).toMatchObject([
    { hasNodeObeyed: true, purge: { outcome: 'success' } },
    ['LocationCancel Request'],
    [{ name: 'PurgeMS Request', cnDomain: 'cs' }],
  ]);
});

it('an operator can cancel a subscriber whom only the node knows of', async () => {
  const rig = await network();
  const perform = commandsOf(rig.gateway, undefined, { report: silentLog.info });
  async function ask(command, parameters) {
    const items = [];
    const done = perform({ command, parameters }, { send: (item) => items.push(item) });
    await rig.tick(5_000).then(() => done);
    return items;
  }
  const [{ nodes }] = await ask('holders', { digits: OWN });
  expect([
    await ask('cancel', { imsi: OWN, nodes }),
    (await ask('holders', { digits: IMSI }))[0].nodes,
  ]).toMatchObject([[{ node: 'sgsn', hasNodeObeyed: true }], []]);
  rig.server.take();
  rig.node.respond = (request) => errorFor(request, { cause: 2 });
  expect([await ask('cancel', { imsi: OWN, nodes }), rig.server.take()]).toEqual([[], []]);
});

it('status says that the register is away, and still has the last failure', async () => {
  const store = new MemoryStore();
  const rig = await network({}, { store });
  store.get = store.put = () => Promise.reject(new Error('away'));
  await rig.send('UpdateLocation');
  expect(await subscriberStatusOf(rig.gateway, IMSI)).toMatchObject({
    registerProblem: 'away',
    lastFailure: { outcome: 'registerFailure' },
  });
});

it("a handover's key is in no capture", async () => {
  const { pcap } = await capture((rig) =>
    rig.send('E-PrepareHandover', { anApdu: hex('01 0a0902 c0ffee11c0ffee22') }),
  );
  expect([pcap.includes(hex('620c')), pcap.includes(hex('c0ffee'))]).toEqual([true, false]);
});

it('a probe has a connection of its own, and only for its time', async () => {
  const rig = await network();
  const events = [];
  const probed = probeThrough(
    rig.gateway,
    { imsi: OWN, procedures: ['SendAuthInfo'] },
    { send: (event) => events.push(event) },
  );
  await rig.tick();
  await rig.tell(`09 ${ID} 020102`, 'gsup-map-probe');
  await probed;
  await rig.tick(5_000);
  expect([events.at(-1).result.diagnosis[0], rig.node.take(), rig.server.clients.length]).toEqual([
    'Failed at: GSUP server (cause 2)',
    [],
    1,
  ]);
  expect(statusOf(rig.gateway).hlrs.find(({ gsup }) => gsup).lastAnswer).toBeDefined();
});

it.each([
  [{ pointCode: 186 }, {}, 'hlrs[1].pointCode: is for an HLR on SS7'],
  [{ routeOnImsi: false }, {}, 'hlrs[1].routeOnImsi: is for an HLR on SS7'],
  [{ unenforceable: 'deny' }, {}, 'hlrs[1].unenforceable: is for an HLR on SS7'],
  [{ gsup: undefined }, {}, 'hlrs[1].pointCode: is missing; add it, or gsup'],
  [{ imsiPrefix: '00101' }, {}, 'is used twice'],
  [{ gsup: '127.0.0.1:4222' }, {}, 'own address'],
  [{ gsup: 'LocalHost' }, {}, 'own address'],
  [{ gsup: '0.0.0.0' }, {}, 'own address'],
  [{}, { listen: '0.0.0.0' }, 'own address'],
  [{ gsup: '::1' }, { listen: '::' }, 'own address'],
])('a route with %j, beside %j, is refused', (route, gsup, problem) => {
  expect(() => testConfig({ hlrs: [HOME, { ...ROUTE, ...route }], gsup })).toThrow(problem);
});
