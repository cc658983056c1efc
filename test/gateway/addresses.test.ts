/** The SCCP addresses of what we send: in our own dialogues, and in those that a peer opens. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ussd } from '../../src/simulator/other-services.js';
import { mo_ForwardSM } from '../../src/ss7/generated/MAP-ShortMessage.js';
import { unstructuredSS_Request } from '../../src/ss7/generated/MAP-Supplementary.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { decodeSccp } from '../../src/ss7/sccp/codec.js';
import { ADDRESS_FORMS, flat } from '../support/address-forms.js';
import { hex } from '../support/hex.js';
import {
  attach,
  cancel,
  error,
  gist,
  IMSI,
  MSC_NUMBER,
  result,
  SGSN_NUMBER,
} from '../support/map.js';
import { SGSN, startRig, testConfig } from '../support/rig.js';
import { FROM_CENTRE, submit } from '../support/short-messages.js';

const CANCELLATION = ['locationCancellation', 3];
const AS_MSC = { node: { role: 'msc' } };
const title = (digits, ssn, natureOfAddress = 4, more = {}) => ({
  routeOn: 'globalTitle',
  ssn,
  globalTitle: { indicator: 4, translationType: 0, numberingPlan: 1, natureOfAddress, digits },
  ...more,
});

describe('a request', () => {
  it.each(ADDRESS_FORMS)('can have $name', async ({ hlr, called, calling }) => {
    const rig = await startRig({ hlr });
    await rig.send('SendAuthInfo');
    const { local, remote } = rig.peer.takeOne().path;
    expect([flat(local), flat(remote)]).toEqual([called, calling]);
  });

  it("goes to the HLR's own number in the route's form", async () => {
    const rig = await startRig({ hlr: { called: { national: true, prefix: '0' } } });
    await attach(rig);
    await rig.send('PurgeMS');
    expect(rig.peer.takeOne().path.local.globalTitle).toMatchObject({
      digits: '07700900001',
      natureOfAddress: 3,
    });
  });

  it("goes to a service centre in the form of sms, and not in the HLR's", async () => {
    const hlr = { translationType: 3, called: { routeOn: 'ssn' } };
    const rig = await startRig({ ...AS_MSC, hlr, sms: { called: { prefix: '12' } } });
    await attach(rig);
    await submit(rig);
    expect(flat(rig.peer.takeOne().path.local)).toEqual(flat(title('124917000', 8)));
  });

  it.each([
    [
      { hlr: { e214Prefix: undefined, called: { national: true } } },
      /called\.national: is for an address with a global title/,
    ],
    [
      { hlr: { calling: { withTitle: false, prefix: '1' } } },
      /calling\.prefix: is for an address with/,
    ],
    [{ hlr: { called: { prefix: '12x' } } }, /must be up to 24 digits/],
    [{ hlr: { called: { indicator: 2, natureOfAddress: 3 } } }, /with indicator 1 or 4/],
    [{ ss7: { variant: 'ansi' }, sms: { called: { indicator: 4 } } }, /1 or 2 in an ANSI network/],
  ])('is not configured with %j', (written, problem) => {
    expect(() => testConfig(written)).toThrow(problem);
  });

  it.each([
    [
      { hlr: { e214Prefix: undefined, globalTitle: '7700900001', called: { national: true } } },
      /in no node's country/,
    ],
    [{ node: { number: '9997700900100' } }, /no country has the code 999/],
  ])('earns a warning with %j', (written, warning) => {
    expect(testConfig(written).warnings).toMatchObject([{ text: expect.stringMatching(warning) }]);
  });
});

describe('an answer', () => {
  const ON_SSN = { routeOn: 'ssn', ssn: 149 };
  const OURS = flat(title(SGSN_NUMBER, 149));

  it('to an empty Begin comes from our title, in the case that was reported', async () => {
    const rig = await startRig(AS_MSC);
    const octets = hex(readFileSync('test/cases/empty-begin-sms-on-ssn.hex', 'ascii').trim());
    const { called, calling, data } = decodeSccp(octets, VARIANTS.itu);
    await rig.peer.sendRaw(
      { local: calling, remote: called, pointCode: 185, sls: 0, type: 'UDT' },
      data,
    );
    const { type, path } = rig.peer.takeOne();
    expect([type, flat(path.remote)]).toEqual(['continue', flat(title(MSC_NUMBER, 8))]);
  });

  it.each([
    ['a result', CANCELLATION, [cancel()], {}],
    ['the refusal of a context', '0.4.0.0.1.0.99.3', [], {}],
    ['the refusal of a sender', CANCELLATION, [cancel()], { from: '4917000' }],
    ['a reject', CANCELLATION, [hex('a106 020101 020163')], {}],
  ])('comes from our title if it is %s', async (_, context, components, options) => {
    const rig = await startRig();
    const dialogue = await rig.peer.open(context, components, { called: ON_SSN, ...options });
    expect(dialogue.take().map(({ path }) => flat(path.remote))).toEqual([OURS]);
  });

  it.each([
    ['an unknown transaction', '650c 4804aa000001 490401020304'],
    ['a malformed message', '6208 4804aa000001 6b05'],
  ])('comes from our title if it aborts %s', async (_, data) => {
    const rig = await startRig();
    const path = {
      local: title('4917000', 6),
      remote: ON_SSN,
      pointCode: 185,
      sls: 0,
      type: 'UDT',
    };
    await rig.peer.sendRaw(path, hex(data));
    expect(rig.peer.take().map(({ type, path }) => [type, flat(path.remote)])).toEqual([
      ['abort', OURS],
    ]);
  });

  it('to a peer without titles has none', async () => {
    const rig = await startRig({ hlr: { e214Prefix: undefined } });
    const calling = { routeOn: 'ssn', ssn: 6, pointCode: 186 };
    for (const components of [[], [cancel()]]) {
      const dialogue = await rig.peer.open(CANCELLATION, components, { called: ON_SSN, calling });
      expect(flat(dialogue.take()[0].path.remote)).toEqual({ ...ON_SSN, pointCode: 185 });
    }
  });

  it("is in the route's form, also before the subscriber is known", async () => {
    const rig = await startRig({ hlr: { translationType: 3, calling: { national: true } } });
    for (const components of [[], [cancel()]]) {
      const dialogue = await rig.peer.open(CANCELLATION, components, { called: ON_SSN });
      expect(flat(dialogue.take()[0].path.remote)).toEqual(flat(title('7700900100', 149, 3)));
    }
  });

  it('comes from the node whose national number was called, to an HLR with a national number', async () => {
    const nodes = [SGSN_NUMBER, '447700900101'].map((number) => ({
      ...SGSN,
      name: number,
      number,
      match: { ipaName: number },
    }));
    const rig = await startRig({ nodes });
    const second = await rig.connect(nodes[1].name);
    const addresses = { calling: title('7700900001', 6, 3), called: title('7700900101', 149, 3) };
    const [answer] = (await rig.peer.open(CANCELLATION, [cancel()], addresses)).take();
    expect([gist(answer), answer.path.remote.globalTitle.digits]).toEqual([
      'end: result',
      '447700900101',
    ]);
    expect([rig.node.takeNames(), second.takeNames()]).toEqual([[], ['LocationCancel Request']]);
  });
});

describe.each([
  ['a bare subsystem', ({ ssn }) => ({ routeOn: 'ssn', ssn })],
  ['a point code and a subsystem', ({ ssn }) => ({ routeOn: 'ssn', ssn, pointCode: 185 })],
  ['a title that is routed on SSN', (called) => ({ ...called, routeOn: 'ssn', pointCode: 185 })],
  ['a national title', ({ ssn, globalTitle }) => title(globalTitle.digits.slice(2), ssn, 3)],
  ['other digits', ({ ssn }) => title('9901', ssn, 0, { routeOn: 'ssn' })],
  ['a title without a subsystem', (called) => ({ ...called, ssn: undefined })],
])('behind an STP whose last translation leaves %s', (_, translate) => {
  /** The sender is abroad, so only our international title finds the way to us. */
  async function behindStp() {
    const rig = await startRig(AS_MSC, { simulator: {} });
    await rig.send('UpdateLocation');
    await rig.tick(2_000);
    const send = rig.hlr.sccp.send.bind(rig.hlr.sccp);
    rig.hlr.sccp.send = (path, data) => {
      const { routeOn, globalTitle } = path.remote;
      const isRoutable =
        routeOn === 'globalTitle' &&
        globalTitle.natureOfAddress === 4 &&
        globalTitle.digits === MSC_NUMBER;
      return !isRoutable || send({ ...path, remote: translate(path.remote) }, data);
    };
    rig.node.take();
    return rig;
  }

  it('a long short message arrives', async () => {
    const rig = await behindStp();
    const outcome = rig.open.shortMessage(IMSI, 'abcdefghij'.repeat(16));
    await rig.tick(60_000);
    expect([(await outcome).kind, rig.node.takeNames()]).toEqual([
      'result',
      ['MT-ForwardSM Request'],
    ]);
  });

  it("a USSD request of the network's arrives, and so does the end of its session", async () => {
    const rig = await behindStp();
    const outcome = rig.open.ussd(IMSI, 'request', 'Top up?');
    await rig.tick();
    const [{ sessionId }] = rig.node.take();
    const ssInfo = Component.encode(result(unstructuredSS_Request, ussd('Yes')));
    await rig.send('ProcSS', { sessionId, sessionState: 'continue', ssInfo });
    expect((await outcome).kind).toBe('result');
    await rig.tick();
    expect(rig.node.take()).toMatchObject([{ sessionId, sessionState: 'end' }]);
  });
});

describe('the TCAP handshake', () => {
  async function attached(hlr) {
    const rig = await startRig({ ...AS_MSC, hlr });
    await attach(rig);
    await submit(rig);
    return rig;
  }
  const centreOf = (rig) => rig.peer.answer(undefined, FROM_CENTRE);

  async function takeWithHandshake(rig) {
    const centre = centreOf(rig);
    expect(gist(centre.begin)).toBe('begin');
    await centre.continue();
    expect(rig.peer.take().map(gist)).toEqual(['continue: invoke 46']);
    await centre.end(result(mo_ForwardSM));
    expect(rig.node.takeNames()).toEqual(['MO-ForwardSM Result']);
  }

  it('opens every short message of a route that asks for it', async () => {
    await takeWithHandshake(await attached({ smsHandshake: true }));
  });

  it.each([
    ['a refusal', (centre) => centre.refuse({ 'dialogue-service-user': 1 })],
    ['a user abort', (centre) => centre.abort({ dialogue: { abort: { 'abort-source': 0 } } })],
    ['an abort with no reason', (centre) => centre.abort()],
  ])('is tried after %s, and then remembered for a while', async (_, refuse) => {
    const rig = await attached();
    await refuse(centreOf(rig));
    await takeWithHandshake(rig);
    await submit(rig);
    await takeWithHandshake(rig);
    await rig.tick(3_600_000);
    await submit(rig);
    expect(gist(rig.peer.takeOne())).toBe('begin: invoke 46');
  });

  it('is tried in the version that the service centre has', async () => {
    const rig = await attached();
    await centreOf(rig).offer(2);
    await centreOf(rig).refuse({ 'dialogue-service-user': 1 });
    expect(rig.peer.inbox).toMatchObject([{ context: '0.4.0.0.1.0.21.2' }]);
    await takeWithHandshake(rig);
  });

  it('is tried only once', async () => {
    const rig = await attached();
    for (let tries = 0; tries < 2; tries++)
      await centreOf(rig).refuse({ 'dialogue-service-user': 1 });
    expect([rig.peer.take(), rig.node.take()]).toMatchObject([[], [{ smRpCause: 38 }]]);
  });

  it.each([
    ['an error', (centre) => centre.end(error(34))],
    ["TCAP's own abort", (centre) => centre.abort({ pAbortCause: 'resourceLimitation' })],
    [
      'an abort that follows the acceptance',
      async (centre) => (await centre.continue(), centre.abort()),
    ],
    ['silence', (_, rig) => rig.tick(20_000)],
  ])('is not tried after %s, since the message may have been taken', async (_, answer) => {
    const rig = await attached();
    await answer(centreOf(rig), rig);
    expect([rig.peer.take(), rig.node.take()]).toMatchObject([[], [{ smRpCause: 38 }]]);
  });
});

it('a route with several prefixes serves each, and its E.214 title replaces the one that matches', async () => {
  const rig = await startRig({ hlr: { imsiPrefix: ['00101', '310260'] } });
  for (const imsi of ['001011234567890', '310260123456789', '310261123456789'])
    await rig.send('SendAuthInfo', { imsi });
  expect(rig.peer.take().map(({ path }) => path.local.globalTitle.digits)).toEqual([
    '447701234567890',
    '44770123456789',
  ]);
  expect(rig.gateway.routes.all[0].status().imsiPrefix).toEqual(['00101', '310260']);
});
