/** Who may roam where, with which services, and what a reload changes abroad. */
import { describe, expect, it } from 'vitest';
import { describeSubscriber } from '../../../src/cli/subscriber-text.js';
import { callRoutingOf } from '../../../src/operator/abroad.js';
import { countCancelledBy, attachedIn } from '../../../src/operator/agreements.js';
import { subscriberStatusOf } from '../../../src/operator/subscriber-status.js';
import { hex, toHex } from '../../support/hex.js';
import { IMSI, number } from '../../support/map.js';
import { ABROAD_SGSN, cancellations, CENTRE, homeNetwork, MSISDN } from './network.js';
import { OTHER_VLR, places, STRANGER, VLR } from './network.js';

const VOICEMAIL = '447700900777';
const FROM_CENTRE = { from: CENTRE, ssn: 8 };
const withProfile = (profile) => ({ profiles: [{ name: 'card', imsis: IMSI, ...profile }] });
const networkWith = (profile) => homeNetwork({ home: withProfile(profile) });

async function abroadWith(profile) {
  const rig = await networkWith(profile);
  expect((await rig.update()).result).toBeDefined();
  return rig;
}

/** Each supplementary service of these inserts, by its code. */
const servicesIn = (inserts) =>
  Object.fromEntries(
    inserts
      .flatMap(({ argument }) => argument.provisionedSS ?? [])
      .map((one) => one.forwardingInfo ?? one.callBarringInfo ?? one['ss-Data'])
      .map((one) => [toHex(one['ss-Code']), one]),
  );

/** Answers every request that comes, also those that follow an answer. */
async function allRequests(rig, options) {
  const all = [];
  for (let more; (more = await rig.requests(options)).length > 0;) all.push(...more);
  return all;
}

describe('where a subscriber may not roam', () => {
  it('an update gets roamingNotAllowed, and OsmoHLR is asked nothing', async () => {
    const rig = await networkWith({ partners: 'west' });
    rig.osmo.commands.length = 0;
    expect((await rig.update()).error).toBe('roamingNotAllowed');
    expect((await rig.updateGprs()).error).toBe('roamingNotAllowed');
    expect((await rig.update(VLR, {}, {}, 2)).error).toBe('roamingNotAllowed');
    expect(await rig.vectors()).toMatchObject({ result: {} });
    expect({ asked: rig.osmo.asked, commands: rig.osmo.commands }).toEqual({
      asked: [],
      commands: [],
    });
    expect((await rig.update(OTHER_VLR)).result).toBeDefined();
  });

  it('the longest prefix decides', async () => {
    const profiles = [
      { name: 'nobody', imsis: '00101', partners: [] },
      { name: 'tester', imsis: IMSI },
    ];
    const rig = await homeNetwork({ home: { profiles } });
    expect((await rig.update()).result).toBeDefined();
    expect((await rig.update(VLR, { imsi: '001010000000002' })).error).toBe('roamingNotAllowed');
  });

  it('nothing changes at home', async () => {
    const rig = await networkWith({
      partners: [],
      barring: ['incoming'],
      forwarding: { unconditional: VOICEMAIL },
    });
    await rig.send('UpdateLocation', { cnDomain: 'cs' });
    expect(rig.node.takeNames().at(-1)).toBe('UpdateLocation Result');
    expect(await callRoutingOf(rig.gateway, MSISDN)).toEqual({
      msisdn: MSISDN,
      imsi: IMSI,
      location: 'home',
    });
    expect((await where(rig)).result).toBeDefined();
  });
});

const EVERYTHING = {
  barring: ['outgoing', 'incoming', 'packet', 'baoc', 'boic', 'boicExHC', 'baic'],
  forwarding: {
    unconditional: VOICEMAIL,
    busy: VOICEMAIL,
    noReply: VOICEMAIL,
    noReplyTime: 25,
    notReachable: VOICEMAIL,
  },
  clir: 'permanent',
};

describe('the inserts of an update', () => {
  it('have every service for a VLR, without segments', async () => {
    const { invoked, types } = await (await networkWith(EVERYTHING)).update();
    expect([...types]).toEqual(['UDT']);
    expect(invoked[0].argument).toMatchObject({
      subscriberStatus: 'operatorDeterminedBarring',
      'odb-Data': { 'odb-GeneralData': ['allOG-CallsBarred', 'allIC-CallsBarred'] },
    });
    const services = servicesIn(invoked);
    expect(Object.keys(services).sort()).toEqual('11 12 14 21 29 2a 2b 92 93 94 9a'.split(' '));
    expect(services['12']['ss-SubscriptionOption']).toEqual({ cliRestrictionOption: 'permanent' });
    expect(services['21'].forwardingFeatureList[0].forwardedToNumber).toBeUndefined();
    expect(services['2a'].forwardingFeatureList).toMatchObject([
      { 'ss-Status': hex('07'), forwardedToNumber: number(VOICEMAIL), noReplyConditionTime: 25 },
    ]);
  });

  it('have only operator-determined barring for an SGSN', async () => {
    const { invoked } = await (await networkWith(EVERYTHING)).updateGprs();
    expect(invoked[0].argument['odb-Data']['odb-GeneralData']).toEqual([
      'allOG-CallsBarred',
      'allPacketOrientedServicesBarred',
    ]);
    expect(servicesIn(invoked)).toEqual({});
  });

  it.each([
    ['boic', '3005a303040193', 'roamingNotAllowed'],
    ['baoc', '3005a303040191', 'roamingNotAllowed'],
    ['outgoing', '30058403018000', 'roamingNotAllowed'],
    ['outgoing', '300484020280', 'roamingNotAllowed'],
    ['boic', '3005a303040129', undefined],
    ['baic', '3005a30304019a', undefined],
  ])('with %s, and the result %s, end in %s', async (barring, octets, error) => {
    const rig = await networkWith({ barring });
    const result = { opcode: 7, parameter: hex(octets) };
    const reply = (dialogue, invokeID) =>
      dialogue.continue({ returnResultLast: { invokeID, result } });
    expect((await rig.update(VLR, {}, { reply })).error).toBe(error);
    expect(await places(rig)).toEqual(error ? [] : [`${VLR} registered`]);
  });
});

const where = (rig, version = 3) =>
  rig.invoke(
    ['shortMsgGateway', version],
    'sendRoutingInfoForSM',
    { msisdn: number(MSISDN), serviceCentreAddress: number(CENTRE), 'sm-RP-PRI': false },
    FROM_CENTRE,
  );

async function call(rig, answer, version = 3) {
  const more = { interrogationType: 'basicCall', 'gmsc-OrGsmSCF-Address': number(CENTRE) };
  const argument = { msisdn: number(MSISDN), ...more };
  const { finish } = await rig.invoke(
    ['locationInfoRetrieval', version],
    'sendRoutingInfo',
    argument,
    FROM_CENTRE,
  );
  const asked = await rig.requests(answer);
  return { ...(await finish()), asked };
}

describe('the HLR itself', () => {
  it.each([
    ['incoming', '01'],
    ['baic', '00'],
  ])('applies the barring %s', async (barring, cause) => {
    const rig = await abroadWith({ barring, forwarding: { unconditional: VOICEMAIL } });
    expect(await call(rig)).toMatchObject({
      error: 'callBarred',
      parameter: `30030a01${cause}`,
      asked: [],
    });
    expect(await call(rig, {}, 2)).toMatchObject({
      error: 'callBarred',
      parameter: `0a01${cause}`,
    });
    expect(await where(rig)).toMatchObject({ error: 'callBarred', parameter: `30030a01${cause}` });
    expect((await where(rig, 1)).error).toBe('callBarred');
    expect(await callRoutingOf(rig.gateway, MSISDN)).toMatchObject({ barred: true });
  });

  it('forwards unconditionally, but no short message', async () => {
    const rig = await abroadWith({ forwarding: { unconditional: VOICEMAIL }, clir: 'permanent' });
    const forwardingData = { forwardedToNumber: number(VOICEMAIL), forwardingOptions: hex('4c') };
    expect(await call(rig)).toMatchObject({
      result: { extendedRoutingInfo: { routingInfo: { forwardingData } } },
      asked: [],
    });
    expect((await call(rig, {}, 2)).result).toMatchObject({ routingInfo: { forwardingData } });
    expect((await callRoutingOf(rig.gateway, MSISDN)).forwarded).toEqual({
      condition: 'unconditional',
      number: VOICEMAIL,
      clir: true,
    });
    expect((await where(rig)).result).toBeDefined();
  });

  it.each([
    ['outgoing', '447700900777', false],
    ['baoc', '447700900777', false],
    ['boic', '447700900777', true],
    ['boic', '61491570110', false],
    ['boicExHC', '447700900777', true],
    ['boicExHC', '61491570110', false],
  ])('with the barring %s, forwards to %s: %s', async (barring, to, isForwarded) => {
    const rig = await abroadWith({ barring, forwarding: { unconditional: to } });
    const { routingInfo } = (await call(rig)).result.extendedRoutingInfo;
    expect(Object.keys(routingInfo)).toEqual([isForwarded ? 'forwardingData' : 'roamingNumber']);
  });

  it('forwards when the VLR says absent, or has purged the subscriber', async () => {
    const rig = await abroadWith({ forwarding: { notReachable: VOICEMAIL } });
    const routeOf = async (answer) =>
      (await call(rig, answer)).result.extendedRoutingInfo.routingInfo;
    const forwardingData = { forwardedToNumber: number(VOICEMAIL), forwardingOptions: hex('40') };
    expect((await routeOf()).roamingNumber).toBeDefined();
    expect(await routeOf({ error: 27 })).toMatchObject({ forwardingData });
    await rig.purge();
    expect(await routeOf()).toMatchObject({ forwardingData });
  });
});

describe('a phone', () => {
  const ask = (rig, operation, argument) =>
    rig.invoke(['networkFunctionalSs', 2], operation, argument, { imsi: IMSI });
  const SPEECH = { teleservice: hex('10') };

  it.each([
    [
      '29',
      { forwardingFeatureList: [{ basicService: SPEECH, forwardedToNumber: number(VOICEMAIL) }] },
    ],
    ['21', { 'ss-Status': hex('00') }],
    ['93', { basicServiceGroupList: [SPEECH, { teleservice: hex('20') }] }],
    ['92', { 'ss-Status': hex('00') }],
    ['11', { 'ss-Status': hex('05') }],
    ['12', { genericServiceInfo: { 'ss-Status': hex('05'), cliRestrictionOption: 'permanent' } }],
  ])('learns the state of the service %s from the profile', async (code, state) => {
    const rig = await abroadWith({
      barring: 'boic',
      forwarding: { busy: VOICEMAIL },
      clir: 'permanent',
    });
    expect((await ask(rig, 'interrogateSS', { 'ss-Code': hex(code) })).result).toMatchObject(state);
    expect(rig.osmo.asked).not.toContain('ProcSS');
  });

  it.each([
    [
      'registerSS',
      { 'ss-Code': hex('21'), forwardedToNumber: number(VOICEMAIL) },
      'illegalSS-Operation',
    ],
    ['eraseSS', { 'ss-Code': hex('29') }, 'illegalSS-Operation'],
    ['deactivateSS', { 'ss-Code': hex('93') }, 'illegalSS-Operation'],
    ['registerPassword', hex('90'), 'ss-SubscriptionViolation'],
    ['interrogateSS', { 'ss-Code': hex('20') }, 'illegalSS-Operation'],
  ])('gets an error of its own for %s', async (operation, argument, error) => {
    expect((await ask(await abroadWith({ barring: 'boic' }), operation, argument)).error).toBe(
      error,
    );
  });
});

describe('after a reload', () => {
  it('a VLR is given new services, and loses old ones only after that', async () => {
    const rig = await abroadWith({
      barring: ['outgoing', 'boic'],
      clir: 'permanent',
      forwarding: { noReply: VOICEMAIL },
    });
    await rig.reload(
      withProfile({ barring: 'baoc', forwarding: { noReply: VOICEMAIL, noReplyTime: 10 } }),
    );
    const text = describeSubscriber(await subscriberStatusOf(rig.gateway, IMSI)).join('\n');
    expect(text).toMatch(/Profile card: .*barring baoc[^]*not confirmed yet: .*baoc/);

    const requests = await allRequests(rig);
    expect(requests.map(({ name }) => name)).toEqual([
      'insertSubscriberData',
      'insertSubscriberData',
      'deleteSubscriberData',
    ]);
    expect(requests[0].argument).toMatchObject({ imsi: IMSI, subscriberStatus: 'serviceGranted' });
    expect(Object.keys(servicesIn(requests)).sort()).toEqual(['2a', '92']);
    expect(requests[2].argument['ss-List'].map(toHex).sort()).toEqual(['12', '93']);
    await rig.tick(60_000);
    expect(await rig.requests()).toEqual([]);
    expect((await subscriberStatusOf(rig.gateway, IMSI)).registrations).toMatchObject([
      { owed: false },
    ]);
  });

  it('no insert needs segments', async () => {
    const rig = await abroadWith({});
    await rig.reload(withProfile(EVERYTHING));
    for (let count = 0; count < 2; count++) {
      const begin = rig.peer.takeOne();
      expect(begin.data.length).toBeLessThanOrEqual(rig.peer.sccp.capacity(begin.path));
      await rig.peer.answer(begin).end({ returnResultLast: { invokeID: begin.invoke.invokeID } });
    }
  });

  it('a change that is undone before the node has answered is undone there too', async () => {
    const rig = await abroadWith({});
    await rig.reload(withProfile({ barring: 'baoc' }));
    const begin = rig.peer.takeOne();
    await rig.reload({});
    await rig.peer.answer(begin).end({ returnResultLast: { invokeID: begin.invoke.invokeID } });
    expect(await allRequests(rig)).toMatchObject([{ argument: { 'ss-List': [hex('92')] } }]);
  });

  it('a change reaches an update that is under way', async () => {
    const rig = await networkWith({});
    const finish = await rig.slowUpdate();
    await rig.reload(withProfile({ barring: 'baoc' }));
    expect((await finish()).result).toBeDefined();
    await rig.tick(1_000);
    expect(Object.keys(servicesIn(await allRequests(rig)))).toEqual(['92']);
  });

  it('a change goes out while OsmoHLR is away, and is stored until the node confirms it', async () => {
    const rig = await abroadWith({});
    await rig.updateGprs();
    rig.osmo.stop();
    await rig.reload(withProfile({ barring: 'packet' }));
    expect(await rig.requests({ isDeaf: true })).toMatchObject([{ to: ABROAD_SGSN }]);
    const { serving } = await rig.register.hlr.get(IMSI);
    expect(serving[1]).toMatchObject({ services: { packet: true }, unconfirmed: ['packet'] });
  });

  it('a VLR that cannot apply a new barring is cancelled', async () => {
    const rig = await abroadWith({});
    await rig.reload(withProfile({ barring: 'boic' }));
    await rig.requests({ resultParameter: hex('3005a303040193') });
    expect(cancellations(await rig.requests())).toEqual([
      `cancelLocation ${VLR} subscriptionWithdraw`,
    ]);
  });

  it.each([
    ['the profile allows another partner', withProfile({ partners: 'west' })],
    ['the partner is removed', { partners: [{ name: 'west', titles: '15550' }] }],
    ['the partner has other titles', { partners: [{ name: 'south', titles: '61492' }] }],
  ])('the subscriber is cancelled, and gets no more calls, if %s', async (_, home) => {
    const rig = await abroadWith({});
    await rig.updateGprs();
    expect(await countCancelledBy(rig.configWith(home), attachedIn(rig.register))).toEqual({
      abroad: 1,
      here: 0,
    });
    await rig.reload(home);
    expect(await places(rig)).toEqual([`${VLR} cancelled`, `${ABROAD_SGSN} cancelled`]);
    expect(cancellations(await rig.requests())).toEqual(
      [VLR, ABROAD_SGSN].map((node) => `cancelLocation ${node} subscriptionWithdraw`),
    );
    expect(await call(rig)).toMatchObject({ error: 'absentSubscriber', asked: [] });
    expect((await where(rig)).error).toBe('absentSubscriberSM');
    expect((await rig.update()).error).toBe('roamingNotAllowed');
  });

  it('a partner that is only renamed keeps its subscribers', async () => {
    const rig = await abroadWith({});
    const home = { partners: [{ name: 'austral', titles: '61491' }] };
    expect(await countCancelledBy(rig.configWith(home), attachedIn(rig.register))).toEqual({
      abroad: 0,
      here: 0,
    });
    await rig.reload(home);
    expect(await rig.requests()).toEqual([]);
    expect((await subscriberStatusOf(rig.gateway, IMSI)).registrations).toMatchObject([
      { partner: 'austral' },
    ]);
  });

  it("a former partner's open dialogue is ended", async () => {
    const rig = await networkWith({});
    const { finish } = await rig.update(VLR, {}, { reply: () => true });
    await rig.reload({ partners: [] });
    expect((await finish()).error).toBe('abort');
    expect(await places(rig)).toEqual([]);
  });
});

it('an SGSN is told when a card becomes data-only, and when it no longer is', async () => {
  const rig = await homeNetwork();
  await rig.updateGprs();
  for (const [cs, networkAccessMode] of [
    [false, 'onlyPacket'],
    [true, 'packetAndCircuit'],
  ]) {
    rig.osmo.subscribers[IMSI].cs = cs;
    await rig.tick(10_000);
    expect(await rig.requests()).toMatchObject([
      { to: ABROAD_SGSN, argument: { networkAccessMode } },
    ]);
  }
});

describe("a stranger's update", () => {
  it('gets roamingNotAllowed, whether or not the IMSI exists', async () => {
    const rig = await homeNetwork();
    for (const imsi of [IMSI, '001019999999999', '999999999999999']) {
      const { error, parameter } = await rig.update(STRANGER, { imsi });
      expect({ error, parameter }).toEqual({ error: 'roamingNotAllowed', parameter: '30030a0100' });
    }
    expect((await rig.updateGprs(STRANGER)).error).toBe('roamingNotAllowed');
    expect(rig.osmo.asked).toEqual([]);
  });

  it('is aborted beyond 100 a second, while a partner is still served', async () => {
    const rig = await homeNetwork();
    const errors = [];
    for (let count = 0; count < 101; count++) errors.push((await rig.update(STRANGER)).error);
    expect(errors).toEqual([...Array(100).fill('roamingNotAllowed'), 'abort']);
    expect((await rig.update()).result).toBeDefined();
  });
});

describe('the configuration', () => {
  it.each([
    [
      withProfile({ partners: 'soth' }),
      /profiles\[0\].partners: "soth" is not in home.partners; remove it/,
    ],
    [
      {
        profiles: [
          { name: 'a', imsis: IMSI },
          { name: 'b', imsis: IMSI },
        ],
      },
      /profiles\[1\].imsis: .* is used twice/,
    ],
    [withProfile({ forwarding: { noReplyTime: 10 } }), /has noReplyTime, but no noReply/],
    [withProfile({ barring: 'all' }), /"all" is not known/],
  ])('refuses %j', async (home, problem) => {
    const rig = await homeNetwork();
    expect(() => rig.configWith(home)).toThrow(problem);
  });

  it.each([
    [{ partners: [{ name: 'a', titles: '4477' }] }, /4477 covers our own number/],
    [{ partners: [{ name: 'a', titles: '35' }] }, /35 covers more than a country/],
    [{ partners: [{ name: 'a', titles: '1' }] }, /1 covers more than a country/],
    [withProfile({ imsis: '00102' }), /00102 is under no gsup route/],
  ])('warns of %j', async (home, warning) => {
    const rig = await homeNetwork();
    expect(rig.configWith(home).warnings).toMatchObject([{ text: expect.stringMatching(warning) }]);
    expect(rig.configWith({ partners: [{ name: 'a', titles: '61' }] }).warnings).toEqual([]);
  });
});
