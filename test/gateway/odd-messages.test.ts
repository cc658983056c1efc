/** What is odd but harmless costs nobody their service. What could hide a restriction does. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { sendAuthenticationInfo } from '../../src/ss7/generated/MAP-Authentication.js';
import * as phase2 from '../../src/ss7/generated/MAP-Phase2.js';
import { unstructuredSS_Notify } from '../../src/ss7/generated/MAP-Supplementary.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { encodeUserInformation } from '../../src/ss7/map/user-information.js';
import { ussd } from '../../src/simulator/other-services.js';
import { tlv } from '../support/ber.js';
import { hex, toHex } from '../support/hex.js';
import { accepted, apnsOf, attach, cancel, contexts, error, gist, IMSI } from '../support/map.js';
import { insert, invoke, MSISDN, number, result, triplet, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';

const TBCD_IMSI = '00010100000000f1';
const CANCELLATION = ['locationCancellation', 3];
const DATA = ['subscriberDataMngt', 3];
const inContext = (extra) =>
  tlv('b0', tlv('a1', tlv('30', '020101 9002f121 92031b921f 9405 0461706e31', extra)));

/** An update whose second insert has these elements. Gives what HLR and node are told. */
async function updateWith(elements, role = 'sgsn') {
  const rig = await startRig({ node: { role } });
  await rig.send('UpdateLocation');
  const hlr = rig.peer.answer();
  await hlr.continue(insert(contexts([1], true)), insert(hex(tlv('30', elements)), 2));
  await hlr.end(accepted());
  const [answer] = rig.node.take();
  return { toHlr: gist(rig.peer.takeOne()), answer };
}

describe('an insert inside an update', () => {
  it.each([
    [
      'only apn-oi-Replacement',
      readFileSync('test/cases/isd-apn-oi-only.hex', 'utf8').trim().slice(4),
    ],
    ['a category of three octets', '8203 0a0a0a'],
    ['a primitive extension container', '8e01 00'],
    ['an extension container that is no BER inside', 'ae03 30 7f 00'],
    ['primitive EPS data', '9f1f01 00'],
    ['an empty static address', inContext('9100')],
    ['a NULL with contents', inContext('9301ff')],
    ['a long ext4-QoS', inContext('8403 010203')],
    ["a VLR's CAMEL data, malformed", '8d01 00'],
    ['an empty teleservice', 'a602 0400'],
    ['a call forwarding without its code', 'a704 a002 0400'],
    ['a service of an unknown kind', 'a704 a502 0400'],
  ])('is taken with %s', async (_, elements) => {
    const { toHlr, answer } = await updateWith(elements);
    expect([toHlr, answer.name, apnsOf(answer)]).toEqual([
      'continue: result, result',
      'UpdateLocation Result',
      ['apn1'],
    ]);
  });

  it.each([
    ['packet data that are malformed', 'b003 a10100'],
    ['an empty bearer service', 'a402 0400'],
    ['an empty status of CLIP', 'a707 a305 040111 8400'],
    ['an empty service group of CLIP', 'a70c a30a 040111 840105 3002 8300'],
    ['31 services', tlv('a7', 'a306 040111 840105'.repeat(31))],
    ['a malformed call forwarding', tlv('a7', tlv('a0', '040121 3003 30 7f 00'))],
  ])('is taken for an MSC with %s', async (_, elements) => {
    expect((await updateWith(elements, 'msc')).answer.name).toBe('UpdateLocation Result');
  });

  it.each([
    ['a subscriber status without a value', '8300', 'sgsn'],
    ['barring without its categories', 'a800', 'sgsn'],
    ['barring that is no bit string', 'a804 03020900', 'msc'],
    ['an access restriction that is no bit string', '9302 0940', 'sgsn'],
    ['a network access mode without a value', '9800', 'msc'],
    ['a roaming restriction with contents', '9701 00', 'sgsn'],
    ['a zone code of one octet', 'aa03 040101', 'msc'],
  ])('fails the update with %s', async (_, elements, role) => {
    const { toHlr, answer } = await updateWith(elements, role);
    expect([toHlr, answer.cause]).toEqual(['continue: result, reject mistypedParameter', 17]);
  });
});

it('a barring whose status cannot be read is taken as active', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig, hex(tlv('30', 'a707 a305 040192 8400')));
  expect((await rig.entry()).subscription.barring.sms).toEqual(['baoc']);
});

it('a cancellation whose type cannot be read still cancels', async () => {
  const rig = await startRig();
  await attach(rig);
  const argument = hex(tlv('a3', tlv('04', TBCD_IMSI), '0a00'));
  const hlr = await rig.peer.open(CANCELLATION, [invoke({ code: 3 }, argument)]);
  expect([hlr.take().map(gist), rig.node.takeNames()]).toEqual([
    ['end: result'],
    ['LocationCancel Request'],
  ]);
});

describe('a result', () => {
  it.each([
    ['a malformed flag', tlv('30', '0403919421 0501ff')],
    ['no HLR number', '3000'],
  ])('of an update is taken with %s', async (_, parameter) => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(result({ code: 23 }, hex(parameter)));
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it.each([
    [
      'malformed EPS vectors beside it',
      (octets) => tlv('a3', toHex(octets).slice(4), 'a203 300100'),
      { authenticationSetList: { tripletList: [triplet(1)] } },
      sendAuthenticationInfo,
    ],
    ['the form of version 2', toHex, [triplet(1)], phase2.sendAuthenticationInfo],
  ])('with vectors is taken with %s', async (_, change, value, operation) => {
    const rig = await startRig();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(result(operation, hex(change(operation.result.encode(value)))));
    expect(rig.node.take()[0].authTuples).toEqual([triplet(1)]);
  });

  it('that no row reads may be anything', async () => {
    const rig = await startRig({ node: { role: 'msc' } });
    await rig.send('ReadyForSM', { smRpMr: 1, alertReason: 'memoryAvailable' });
    await rig.peer.answer().end(result({ code: 66 }, hex('0500')));
    expect(rig.node.takeNames()).toEqual(['ReadyForSM Result']);
  });

  it('that is an error keeps its diagnostic beside a malformed extension', async () => {
    const rig = await startRig();
    await rig.send('SendAuthInfo');
    await rig.peer.answer().end(error(1, tlv('30', '3002 ff7f 0a0100')));
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 8']);
  });
});

it.each([
  ['the argument of version 3 in version 2', 2, cancel()],
  ['the argument of version 2 in version 3', 3, invoke(phase2.cancelLocation, { imsi: IMSI })],
  [
    'an LMSI of one octet',
    3,
    invoke({ code: 3 }, hex(tlv('a3', tlv('30', '0408', TBCD_IMSI, '040101')))),
  ],
])('a cancellation with %s cancels', async (_, version, component) => {
  const rig = await startRig();
  await attach(rig);
  const hlr = await rig.peer.open(['locationCancellation', version], [component]);
  expect([hlr.take().map(gist), await rig.entry()]).toEqual([['end: result'], undefined]);
});

describe('an unknown operation is rejected, and its dialogue goes on', () => {
  const UNKNOWN = [
    ['a local code', invoke({ code: 200 }, hex('3000'), 9)],
    ['a global code', invoke({ code: '1.2.826.0.1249.58.1.0' }, hex('020107'), 9)],
    ['a parameter with the tag of a linked id', invoke({ code: 200 }, hex('8003010203'), 9)],
  ];

  it.each(UNKNOWN)('inside an update, with %s', async (_, component) => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const hlr = rig.peer.answer();
    await hlr.continue(component);
    expect(rig.peer.takeOne().components).toEqual([
      {
        reject: { invokeID: { derivable: 9 }, problem: { invokeProblem: 'unrecognizedOperation' } },
      },
    ]);
    await hlr.end(accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it.each(UNKNOWN)('between two inserts, with %s', async (_, component) => {
    const rig = await startRig();
    await attach(rig);
    const hlr = await rig.peer.open(DATA, [insert({ imsi: IMSI, ...contexts([3]) })]);
    hlr.take();
    await hlr.continue(component);
    await hlr.continue(insert(contexts([4]), 2));
    expect(hlr.take().map(gist)).toEqual([
      'continue: reject unrecognizedOperation',
      'continue: result',
    ]);
  });

  it.each([3, 1])('beside a cancellation in version %i', async (version) => {
    const rig = await startRig();
    const known = version === 3 ? cancel() : invoke(phase2.cancelLocation, { imsi: IMSI });
    const hlr = await rig.peer.open(['locationCancellation', version], [UNKNOWN[0][1], known]);
    expect(hlr.take().map(gist)).toEqual(['end: reject unrecognizedOperation, result']);
  });

  it('but not for ever, if nothing else comes', async () => {
    const rig = await startRig();
    const hlr = await rig.peer.open(CANCELLATION, [insert({ imsi: IMSI })]);
    await rig.tick(10_000);
    expect(hlr.take().map(gist)).toEqual(['continue: reject unrecognizedOperation', 'abort']);
  });
});

describe('other forms that TCAP allows', () => {
  const STRUCTURED = '0607 00118605010101';
  const AARE = tlv('61', tlv('a1', '0607 04000001002003'), 'a203020100');
  const DIAGNOSED = tlv('61', AARE.slice(4), 'a305 a103020100');

  async function answered(type, portion, ...components) {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const { path, begin } = rig.peer.answer();
    const inside = components.length > 0 ? tlv('6c', ...components) : '';
    await rig.peer.sendRaw(path, hex(tlv(type, '4904', toHex(begin.otid), portion, inside)));
    return rig;
  }
  const ACCEPTED = toHex(Component.encode(accepted()));

  it.each([
    ['an octet-aligned dialogue portion', tlv('6b', tlv('28', STRUCTURED, tlv('81', DIAGNOSED)))],
    ['an indirect reference', tlv('6b', tlv('28', '020101', tlv('a0', DIAGNOSED)))],
    ['a response without a diagnostic', tlv('6b', tlv('28', STRUCTURED, tlv('a0', AARE)))],
    ['an empty dialogue portion', '6b00'],
  ])('%s', async (_, portion) => {
    const rig = await answered('64', portion, ACCEPTED);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it('an invoke that says that it has no linked id', async () => {
    const linked = tlv('a1', '020105 8100 020107', tlv('30', tlv('81', toHex(MSISDN))));
    expect((await answered('64', '', linked, ACCEPTED)).node.take()).toMatchObject([
      { msisdn: MSISDN },
    ]);
  });

  it('an error with a global code', async () => {
    const rig = await answered('64', '', tlv('a3', '020101 06032a0304'));
    expect(rig.reports).toMatchObject([{ outcome: 'privateError', cause: 17 }]);
  });

  it("an Abort whose cause has a syntax of the user's own", async () => {
    const rig = await answered('67', tlv('6b', tlv('28', '06032a0304', tlv('a0', '0a0101'))));
    expect(rig.reports).toMatchObject([{ outcome: 'abort' }]);
  });
});

describe('a destination reference', () => {
  const PRIVATE = hex(tlv('28', '06032a0304', tlv('a0', '0500')));
  const opening = (destinationReference) =>
    encodeUserInformation({ 'map-open': { destinationReference } });

  async function push(userInformation) {
    const rig = await startRig({ node: { role: 'msc' } });
    await attach(rig);
    const hlr = await rig.peer.open(
      ['networkUnstructuredSs', 2],
      [invoke(unstructuredSS_Notify, ussd('Hello'))],
      { to: 'vlr', userInformation },
    );
    return { rig, hlr };
  }

  it.each([
    ["after somebody else's user information", [PRIVATE, ...opening(hex(`96${TBCD_IMSI}`))]],
    ['marked as E.164', opening(hex(`91${TBCD_IMSI}`))],
    [
      'beside an empty origination reference',
      [
        hex(
          tlv(
            '28',
            '0607 04000001010101',
            tlv('a0', tlv('a0', tlv('80', '96', TBCD_IMSI), '8100')),
          ),
        ),
      ],
    ],
  ])('is found %s', async (_, userInformation) => {
    expect((await push(userInformation)).rig.node.take()).toMatchObject([{ imsi: IMSI }]);
  });

  it.each([
    ['an MSISDN', opening(number('447700900123'))],
    ['missing', undefined],
  ])('that is %s is refused as invalid', async (_, userInformation) => {
    const { rig, hlr } = await push(userInformation);
    const [{ dialogue }] = hlr.take();
    expect([dialogue.response['user-information'], rig.refusals, rig.node.take()]).toEqual([
      [hex('2810 0607 04000001010101 a005 a303 0a0101')],
      ['invalidDestinationReference'],
      [],
    ]);
  });
});

describe('an Abort with no reason', () => {
  const opcodes = (rig) => rig.peer.inbox.map(({ invoke }) => invoke.opcode);
  async function aborted(rig) {
    await rig.send('SendAuthInfo');
    await rig.peer.answer().abort();
  }
  const triplets = result(phase2.sendParameters, [{ authenticationSet: triplet(7) }]);

  it('earns one try of version 1', async () => {
    const rig = await startRig();
    await aborted(rig);
    expect(opcodes(rig)).toEqual([9]);
    await rig.peer.answer().abort();
    expect([opcodes(rig), rig.node.takeNames()]).toEqual([[], ['SendAuthInfo Error 17']]);
  });

  it('leads to version 1 for good where that works, though updates are in version 3', async () => {
    const rig = await startRig();
    for (let hour = 0; hour < 2; hour++) {
      await aborted(rig);
      await rig.peer.answer().end(triplets);
      expect(rig.node.take()[0].authTuples).toEqual([triplet(7)]);
      await attach(rig);
      await rig.tick(3_600_000);
    }
  });

  it.each([
    ['vectors', 'SendAuthInfo', vectors([1])],
    ['an error', 'SendAuthInfo', error(1)],
    ['an update', 'UpdateLocation', accepted()],
  ])(
    'does not lower an HLR that has answered with %s in version 3',
    async (_, procedure, answer) => {
      const rig = await startRig();
      await rig.send(procedure);
      await rig.peer.answer().end(answer);
      await rig.tick(7_200_000);
      rig.gateway.reload(rig.config);
      rig.node.take();
      await aborted(rig);
      expect([opcodes(rig), rig.node.takeNames()]).toEqual([[], ['SendAuthInfo Error 17']]);
    },
  );

  it('nor one that does so while version 1 is being tried', async () => {
    const rig = await startRig();
    await rig.send('SendAuthInfo', { imsi: '001010000000002' });
    const other = rig.peer.answer();
    await aborted(rig);
    const lower = rig.peer.answer();
    await other.end(vectors([1]));
    await lower.end(triplets);
    await rig.send('SendAuthInfo');
    expect(opcodes(rig)).toEqual([56]);
  });
});

it("the peer's abort of its own dialogue is logged with its reason", async () => {
  const rig = await startRig();
  await attach(rig);
  const hlr = await rig.peer.open(DATA, [insert({ imsi: IMSI })]);
  hlr.take();
  const choice = { applicationProcedureCancellation: 'callRelease' };
  const information = encodeUserInformation({ 'map-userAbort': { 'map-UserAbortChoice': choice } });
  await hlr.abort({ dialogue: { abort: { 'abort-source': 0, 'user-information': information } } });
  expect(rig.logs.at(-1)).toMatchObject({ detail: 'applicationProcedureCancellation callRelease' });
});

describe("user information as an End's dialogue portion", () => {
  const [MAP_SYNTAX, CLOSE_INFO] = ['0607 04000001010101', 'a2023000'];

  async function endWith(external) {
    const rig = await startRig({ node: { dialect: 'classic' } });
    await rig.send('UpdateLocation');
    const hlr = rig.peer.answer();
    await hlr.continue(insert(contexts([1], true)));
    const portions = [
      tlv('49', toHex(hlr.begin.otid)),
      tlv('6b', tlv('28', external)),
      tlv('6c', toHex(Component.encode(accepted()))),
    ];
    await rig.peer.sendRaw(hlr.path, hex(tlv('64', ...portions)));
    return rig.node.takeNames();
  }

  it.each([
    ['MAP-CloseInfo', `${MAP_SYNTAX} a004 ${CLOSE_INFO}`],
    ['MAP-CloseInfo, octet-aligned', `${MAP_SYNTAX} 8104 ${CLOSE_INFO}`],
    ['an indirect reference', `020101 a004 ${CLOSE_INFO}`],
    ['both references and a descriptor', `${MAP_SYNTAX} 020101 070141 a004 ${CLOSE_INFO}`],
    ["a vendor's syntax", '06032a0304 a003 0401ff'],
    ['arbitrary bits', '06032a0304 8202 00ff'],
  ])('does not fail the update: %s', async (_, external) => {
    expect(await endWith(external)).toEqual(['UpdateLocation Result']);
  });

  it('does not fail the update in the End that an HLR was reported to send', async () => {
    const rig = await startRig();
    await rig.send('UpdateLocation');
    const hlr = rig.peer.answer();
    await hlr.continue(insert(contexts([1], true)));
    const end = hex(readFileSync('test/cases/end-with-close-info.hex', 'ascii').trim());
    hlr.begin.otid.copy(end, 4);
    await rig.peer.sendRaw(hlr.path, end);
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
  });

  it("does fail it, if it claims to be TCAP's own dialogue PDU", async () => {
    const external = `0607 00118605010101 a004 ${CLOSE_INFO}`;
    expect(await endWith(external)).toEqual(['UpdateLocation Error 17']);
  });
});
