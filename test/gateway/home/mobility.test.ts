import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { cancelSubscriber, holdersOf } from '../../../src/operator/cancel.js';
import { SubscriberCounter } from '../../../src/operator/subscriber-counter.js';
import { subscriberStatusOf } from '../../../src/operator/subscriber-status.js';
import { MemoryStore } from '../../../src/register/memory-store.js';
import { fillDraft } from '../../../src/register/restore.js';
import { folderWith } from '../../support/files.js';
import { hex } from '../../support/hex.js';
import { HLR_NUMBER, IMSI, number } from '../../support/map.js';
import { testConfig } from '../../support/rig.js';
import {
  ABROAD_SGSN,
  cancellations,
  CENTRE,
  GOOD_AUTS,
  homeNetwork,
  MSISDN,
  OTHER_VLR,
  places,
  STRANGER,
  VLR,
  VLR2,
} from './network.js';

const UNKNOWN = '001010000000009';

describe('screening', () => {
  it.each([
    ['a stranger asks for vectors', (rig) => rig.vectors({}, { from: STRANGER })],
    ['a service centre asks for vectors', (rig) => rig.vectors({}, { from: CENTRE })],
    ['a stranger registers', (rig) => rig.update(STRANGER)],
    [
      "a partner registers another partner's VLR",
      (rig) => rig.update(OTHER_VLR, {}, { from: VLR }),
    ],
    [
      "a partner names a stranger's MSC",
      (rig) => rig.update(VLR, { 'msc-Number': number(STRANGER) }),
    ],
    [
      "a partner registers a stranger's SGSN",
      (rig) => rig.updateGprs(ABROAD_SGSN, { 'sgsn-Number': number(STRANGER) }),
    ],
    [
      'a partner asks where to route a call',
      (rig) =>
        rig.invoke(['locationInfoRetrieval', 2], 'sendRoutingInfo', { msisdn: number(MSISDN) }),
    ],
    [
      'a partner asks for an IMSI',
      (rig) => rig.invoke(['imsiRetrieval', 2], 'sendIMSI', number(MSISDN)),
    ],
  ])('refuses when %s, and OsmoHLR hears nothing', async (name, request) => {
    const rig = await homeNetwork();
    expect([
      (await request(rig)).error,
      rig.osmo.asked,
      rig.osmo.commands,
      rig.refusals.length,
    ]).toEqual([/registers|names/.test(name) ? 'roamingNotAllowed' : 'abort', [], [], 1]);
  });

  it('lets only the serving node purge, restore, alert or open a session', async () => {
    const rig = await homeNetwork();
    await rig.update();
    rig.osmo.asked.length = 0;
    const from = VLR2;
    const ussd = { 'ussd-DataCodingScheme': hex('0f'), 'ussd-String': hex('aa180c3602') };
    expect(
      [
        await rig.purge(from),
        await rig.invoke(
          ['msPurging', 3],
          'purgeMS',
          { imsi: IMSI, 'vlr-Number': number(VLR) },
          { from },
        ),
        await rig.invoke(['networkLocUp', 3], 'restoreData', { imsi: IMSI }, { from }),
        await rig.invoke(
          ['mwdMngt', 3],
          'readyForSM',
          { imsi: IMSI, alertReason: 'ms-Present' },
          { from },
        ),
        await rig.invoke(['networkUnstructuredSs', 2], 'processUnstructuredSS-Request', ussd, {
          from,
          imsi: IMSI,
        }),
      ].map(({ error, result, invoked }) => [error ?? result, ...invoked]),
    ).toEqual([[{}], [{}], ['systemFailure'], ['unexpectedDataValue'], ['systemFailure']]);
    expect([rig.osmo.asked, rig.refusals, await places(rig)]).toEqual([
      [],
      Array(5).fill('untrustedSender'),
      [`${VLR} registered`],
    ]);
  });

  it('holds each partner to its own rate limit', async () => {
    const partners = [
      { name: 'south', titles: '61491', rateLimit: 2 },
      { name: 'west', titles: '15550' },
    ];
    const rig = await homeNetwork({ home: { partners } });
    const errors = [];
    for (const from of [VLR, VLR2, VLR, OTHER_VLR])
      errors.push((await rig.vectors({}, { from })).error);
    expect([errors, rig.refusals, rig.osmo.asked.length]).toEqual([
      [undefined, undefined, 'abort', undefined],
      ['rateLimit'],
      3,
    ]);
  });

  it('is no HLR without home, and becomes one at a reload', async () => {
    const rig = await homeNetwork();
    rig.gateway.reload({ ...rig.config, home: undefined });
    expect([(await rig.vectors()).result, rig.osmo.asked]).toEqual([undefined, []]);
    rig.gateway.reload(rig.config);
    await rig.tick(1_000);
    expect((await rig.vectors()).result).toBeDefined();
  });
});

describe('vectors', () => {
  const lengths = ({ result }) =>
    Object.entries(result.authenticationSetList ?? {}).map(
      ([kind, { length }]) => `${length} ${kind}`,
    );

  it("are of the card's kind, never more than asked, and come from our own title", async () => {
    const partners = [{ name: 'south', titles: '61491', allowSegments: true }];
    const rig = await homeNetwork({ home: { partners } });
    rig.node.close();
    const umts = await rig.vectors();
    expect([lengths(umts), umts.from]).toMatchObject([
      ['2 quintupletList'],
      { ssn: 6, globalTitle: { digits: HLR_NUMBER } },
    ]);
    expect(
      (await rig.invoke(['infoRetrieval', 2], 'sendAuthenticationInfo', IMSI)).result,
    ).toHaveLength(5);
    rig.osmo.subscribers[IMSI].keys = '2g';
    expect(lengths(await rig.vectors())).toEqual(['2 tripletList']);
    rig.osmo.subscribers[IMSI].keys = undefined;
    expect(lengths(await rig.vectors())).toEqual([]);
  });

  it('tell a wrong AUTS from an unknown IMSI', async () => {
    const rig = await homeNetwork();
    const resynchronise = async (imsi, auts) =>
      (await rig.vectors({ imsi, 're-synchronisationInfo': { rand: Buffer.alloc(16), auts } }))
        .error;
    expect([
      await resynchronise(IMSI, GOOD_AUTS),
      await resynchronise(IMSI, Buffer.alloc(14)),
      await resynchronise(UNKNOWN, GOOD_AUTS),
      (await rig.vectors({ imsi: UNKNOWN })).error,
      (await rig.vectors({ imsi: '999990000000001' })).error,
    ]).toEqual([undefined, 'unexpectedDataValue', ...Array(3).fill('unknownSubscriber')]);
  });

  it('fail in time while OsmoHLR is silent or away, as updates do', async () => {
    const rig = await homeNetwork();
    rig.osmo.isSilent = true;
    const outcomes = [
      await rig.vectors({}, { wait: 4_500 }),
      await rig.update(VLR, {}, { wait: 4_500 }),
    ];
    rig.osmo.stop();
    await rig.tick(1_000);
    outcomes.push(await rig.vectors(), await rig.update());
    expect(outcomes.map(({ error }) => error)).toEqual(Array(4).fill('systemFailure'));
  });
});

describe('an update', () => {
  it('inserts what a VLR and an SGSN need, and shows in status and the metrics', async () => {
    const rig = await homeNetwork();
    const [vlr, sgsn] = [await rig.update(), await rig.updateGprs()];
    const octets = ({ invoked: [{ operation, argument }] }) => operation.argument.encode(argument);
    expect([octets(vlr), octets(sgsn), vlr.result]).toEqual([
      hex(
        '3037 810791447700091032 82010a 830100 a609040111040121040122 a71b a309040111840105810101 a306040112840100a306040114840100',
      ),
      hex(
        '302f 810791447700091032 830100 a606040121040122 b0160500a11230100201019002f121920323921f9402012a 980100',
      ),
      { 'hlr-Number': number(HLR_NUMBER) },
    ]);
    expect((await subscriberStatusOf(rig.gateway, MSISDN)).registrations).toMatchObject([
      { node: VLR, partner: 'south', role: 'msc', msisdn: MSISDN, hlr: 'own' },
      { node: ABROAD_SGSN, role: 'sgsn', contexts: [{ apn: '*' }] },
    ]);
    expect(await new SubscriberCounter(rig.gateway).current()).toEqual([
      { node: 'south', hlr: 'own', count: 1 },
    ]);
    expect((await rig.update(VLR, {}, {}, 2)).result).toEqual({
      extensibleUpdateLocationRes: { 'hlr-Number': number(HLR_NUMBER) },
    });
  });

  it("takes the constants of a user's table", async () => {
    const table = `{ map: { context: networkLocUp, operation: insertSubscriberData }, flow: home-insert,
      v3: { request: [{ gsup: msisdn, map: msisdn }, { value: '0f', map: category }] } }`;
    const mappings = folderWith({
      'home/insert-subscriber-data.yaml': table,
      'wrong/insert.yaml': table,
    });
    const rig = await homeNetwork({ mappings });
    expect((await rig.update()).invoked[0].argument).toEqual({
      msisdn: number(MSISDN),
      category: hex('0f'),
    });
    expect(() => testConfig({ mappings: join(mappings, 'wrong') })).toThrow(
      'belong in the folder home',
    );
  });

  it('is refused by what OsmoHLR says, and for an extension', async () => {
    const rig = await homeNetwork();
    Object.assign(rig.osmo.subscribers[IMSI], { cs: false, ps: false });
    expect([
      await rig.update(),
      await rig.updateGprs(),
      await rig.update(VLR, { imsi: UNKNOWN }),
    ]).toMatchObject([
      { error: 'roamingNotAllowed' },
      { error: 'unknownSubscriber', parameter: '30030a0101' },
      { error: 'unknownSubscriber' },
    ]);
    Object.assign(rig.osmo.subscribers[IMSI], { cs: true, msisdn: '1001' });
    expect(await rig.update()).toMatchObject({ error: 'roamingNotAllowed', invoked: [] });
    expect(await subscriberStatusOf(rig.gateway, IMSI)).toMatchObject({
      registrations: [],
      lastFailure: {
        detail: expect.stringContaining('1001'),
        reason: expect.stringContaining('only an extension'),
      },
    });
  });

  it('has no result unless the node has taken the data and the register the location', async () => {
    const store = new MemoryStore();
    const rig = await homeNetwork({}, { store });
    const reply = (dialogue, invokeID) =>
      dialogue.continue({ returnError: { invokeID, errorCode: 36 } });
    const refused = await rig.update(VLR, {}, { reply });
    store.put = () => Promise.reject(new Error('full'));
    expect([refused.error, (await rig.update()).error, await places(rig)]).toEqual([
      'systemFailure',
      'systemFailure',
      [],
    ]);
  });
});

describe('a move', () => {
  it('cancels the old node until it answers, also across a restart', async () => {
    const rig = await homeNetwork();
    await rig.update(VLR, { lmsi: hex('01020304') });
    await rig.updateGprs();
    await rig.update();
    expect(await rig.requests()).toEqual([]);
    await rig.update(VLR, { lmsi: hex('01020304') });
    await rig.update(OTHER_VLR);
    expect(await rig.requests({ isDeaf: true })).toMatchObject([
      {
        name: 'cancelLocation',
        to: VLR,
        ssn: 7,
        argument: { identity: { 'imsi-WithLMSI': { imsi: IMSI, lmsi: hex('01020304') } } },
      },
    ]);
    expect(await places(rig)).toContain(`${VLR} cancelled`);
    await rig.stopGateway();
    await rig.startGateway();
    await rig.tick(10_000);
    expect(cancellations(await rig.requests())).toEqual([`cancelLocation ${VLR} updateProcedure`]);
    await rig.tick(60_000);
    expect([await rig.requests(), await places(rig)]).toEqual([
      [],
      [`${ABROAD_SGSN} registered`, `${OTHER_VLR} registered`],
    ]);
  });

  it('cancels our own node, and coming home cancels the one abroad', async () => {
    const rig = await homeNetwork();
    await rig.send('UpdateLocation', { cnDomain: 'cs' });
    rig.node.take();
    await rig.update();
    expect([rig.node.take(), await places(rig)]).toMatchObject([
      [{ name: 'LocationCancel Request', cancelType: 'update' }],
      [`${VLR} registered`],
    ]);
    await rig.send('UpdateLocation', { cnDomain: 'cs' });
    expect([cancellations(await rig.requests()), await places(rig)]).toEqual([
      [`cancelLocation ${VLR} updateProcedure`],
      ['msc registered'],
    ]);
    expect(await rig.register.hlr.get(IMSI)).toBeUndefined();
  });
});

it('a purge freezes the TMSI, and a restoration brings the data again', async () => {
  const rig = await homeNetwork();
  await rig.update();
  expect([(await rig.purge()).result, rig.osmo.asked.at(-1), await places(rig)]).toEqual([
    { freezeTMSI: true },
    'PurgeMS',
    [],
  ]);
  expect(await rig.invoke(['networkLocUp', 3], 'restoreData', { imsi: IMSI })).toMatchObject({
    invoked: [{ name: 'insertSubscriberData' }],
    result: { 'hlr-Number': number(HLR_NUMBER) },
  });
  expect(await places(rig)).toEqual([`${VLR} registered`]);
});

it('cancel withdraws a subscriber abroad', async () => {
  const rig = await homeNetwork();
  rig.node.close();
  await rig.updateGprs();
  const { nodes } = await holdersOf(rig.gateway, MSISDN, true);
  const cancelling = cancelSubscriber(rig.gateway, IMSI, nodes);
  await rig.tick();
  expect(cancellations(await rig.requests())).toEqual([
    `cancelLocation ${ABROAD_SGSN} subscriptionWithdraw`,
  ]);
  expect(await cancelling).toEqual([{ node: ABROAD_SGSN, hasNodeObeyed: true, isAbroad: true }]);
});

it("OsmoHLR's new number and its switch for one domain reach the nodes abroad", async () => {
  const rig = await homeNetwork();
  const { osmo } = rig;
  await rig.update();
  await rig.updateGprs();
  osmo.changeOnVty(IMSI, { msisdn: '447700900124' });
  await rig.tick();
  const argument = { imsi: IMSI, msisdn: number('447700900124') };
  const inserts = [...(await rig.requests()), ...(await rig.requests())];
  expect(inserts).toMatchObject([
    { to: VLR, argument },
    { to: ABROAD_SGSN, argument },
  ]);
  osmo.changeOnVty(IMSI, { ps: false });
  await rig.tick();
  expect(cancellations(await rig.requests())).toEqual([
    `cancelLocation ${ABROAD_SGSN} subscriptionWithdraw`,
  ]);
});

it('after a restore, each node that holds subscribers gets one reset', async () => {
  const old = await homeNetwork();
  old.osmo.subscribers[UNKNOWN] = old.osmo.subscribers[IMSI];
  for (const imsi of [IMSI, UNKNOWN]) await old.update(VLR, { imsi });
  await old.updateGprs();
  const store = new MemoryStore();
  await fillDraft(store, old.register.snapshot());
  const rig = await homeNetwork({}, { store });
  rig.osmo.subscribers = old.osmo.subscribers;
  await rig.tick(10_000);
  const argument = { 'hlr-Number': number(HLR_NUMBER) };
  expect(await rig.requests()).toEqual([
    { name: 'reset', to: VLR, ssn: 7, argument },
    { name: 'reset', to: ABROAD_SGSN, ssn: 149, argument },
  ]);
  await rig.tick(60_000);
  expect([await rig.requests(), await places(rig)]).toEqual([[], await places(old)]);
});

it('a record that reaches maxAge is cancelled, and then gone', async () => {
  const rig = await homeNetwork({ register: { maxAge: '100s' } });
  await rig.update();
  await rig.tick(110_000);
  expect([(await rig.requests()).map(({ to }) => to), await rig.register.hlr.get(IMSI)]).toEqual([
    [VLR],
    undefined,
  ]);
});

it.each([
  [{ hlr: { ctrl: '127.0.0.1' } }, 'is for an HLR that has gsup'],
  [{ home: { number: HLR_NUMBER } }, 'needs an entry of hlrs that has gsup'],
  [{ hlrs: [{ name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', sms: 'map' }] }, 'needs home'],
  [
    {
      hlrs: [{ name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2' }],
      home: { number: HLR_NUMBER },
    },
    'add "ctrl: 127.0.0.1:4259"',
  ],
  [{ nodes: [] }, 'add your SGSN or MSC, or add home'],
])('a configuration that cannot work is refused: case %#', (config, problem) => {
  expect(() => testConfig(config)).toThrow(problem);
});

it('a denial withdraws the subscriber from the node that had them', async () => {
  const rig = await homeNetwork();
  await rig.update();
  Object.assign(rig.osmo.subscribers[IMSI], { cs: false, ps: false });
  expect((await rig.update(OTHER_VLR)).error).toBe('roamingNotAllowed');
  expect(cancellations(await rig.requests())).toEqual([
    `cancelLocation ${VLR} subscriptionWithdraw`,
  ]);
  expect(await places(rig)).toEqual([]);
});

it('a node that refuses a change is cancelled, so that it asks anew', async () => {
  const rig = await homeNetwork();
  await rig.update();
  rig.osmo.changeOnVty(IMSI, { msisdn: '447700900124' });
  await rig.tick();
  expect(await rig.requests({ error: 36 })).toMatchObject([{ name: 'insertSubscriberData' }]);
  expect(cancellations(await rig.requests())).toEqual([`cancelLocation ${VLR} updateProcedure`]);
});

it('a standby keeps away from OsmoHLR until a node connects', async () => {
  const rig = await homeNetwork({ ss7: { activeOnlyWithNode: true } });
  const connections = () => ({ gsup: [...rig.osmo.clients.keys()], ctrl: rig.osmo.controls.size });
  rig.node.close();
  await rig.tick(2_000);
  expect(connections()).toEqual({ gsup: [], ctrl: 0 });
  await rig.connect('M');
  await rig.tick(2_000);
  expect(connections()).toEqual({
    gsup: expect.arrayContaining([`MAP-VLR-${HLR_NUMBER}`, `MAP-SGSN-${HLR_NUMBER}`]),
    ctrl: 1,
  });
});

it('only so many requests for one subscriber wait for a stalled register', async () => {
  const store = new MemoryStore();
  const rig = await homeNetwork({}, { store });
  await rig.update();
  store.put = () => new Promise(() => undefined);
  const errors = [];
  for (let count = 0; count < 20; count++) errors.push((await rig.purge()).error);
  expect(errors).toEqual([...Array(17), ...Array(3).fill('unexpectedDataValue')]);
});

it('a node is called at the point code from which its update came, also after a restart', async () => {
  const link = { name: 'stp', transport: 'tcp', remote: '127.0.0.1', heartbeat: 0 };
  const rig = await homeNetwork({ ss7: { links: [{ ...link, pointCodes: [186] }] } });
  await rig.update();
  await rig.stopGateway();
  await rig.startGateway();
  await rig.tick(2_000);
  await rig.update(OTHER_VLR);
  expect(await rig.requests()).toMatchObject([{ name: 'cancelLocation', to: VLR }]);
});
