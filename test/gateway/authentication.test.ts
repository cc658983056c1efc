import { describe, expect, it } from 'vitest';
import { sendAuthenticationInfo } from '../../src/ss7/generated/MAP-Authentication.js';
import * as phase2 from '../../src/ss7/generated/MAP-Phase2.js';
import { encodeSccp } from '../../src/ss7/sccp/codec.js';
import { hex, toHex } from '../support/hex.js';
import { error, gist, HLR_NUMBER, IMSI, result, triplet, vectors } from '../support/map.js';
import { HOME, startRig } from '../support/rig.js';

const argumentOf = ({ invoke }) => sendAuthenticationInfo.argument.decode(invoke.parameter);

async function asked(config, fields) {
  const rig = await startRig(config);
  await rig.send('SendAuthInfo', fields);
  return { rig, hlr: rig.peer.answer() };
}

describe('the request', () => {
  it('goes to the E.214 title, from the number of the node', async () => {
    const { hlr } = await asked();
    expect(hlr.begin.context).toBe('0.4.0.0.1.0.14.3');
    expect(hlr.begin.path.local).toMatchObject({
      ssn: 6,
      globalTitle: { digits: '447700000000001', numberingPlan: 7 },
    });
    expect(hlr.begin.path.remote).toMatchObject({
      ssn: 149,
      globalTitle: { digits: '447700900100', numberingPlan: 1 },
    });
    expect(argumentOf(hlr.begin)).toEqual({
      imsi: IMSI,
      numberOfRequestedVectors: 5,
      requestingNodeType: 'sgsn',
    });
  });

  it.each([
    [{ e214Prefix: '4477009' }, { globalTitle: { digits: '447700900000000' } }],
    [
      { e214Prefix: undefined, globalTitle: '+447700900001', translationType: 17 },
      { globalTitle: { digits: HLR_NUMBER, numberingPlan: 1, translationType: 17 } },
    ],
    [{ e214Prefix: undefined }, { routeOn: 'ssn', pointCode: 186, ssn: 6, globalTitle: undefined }],
  ])('is addressed as %j says', async (route, called) => {
    expect((await asked({ hlr: route })).hlr.begin.path.local).toMatchObject(called);
  });

  it('has the IMSI as its title in an ANSI network', async () => {
    const { hlr } = await asked({
      ss7: { variant: 'ansi', pointCode: '1-2-3' },
      hlr: { e214Prefix: undefined, routeOnImsi: true },
    });
    expect(hlr.begin.path.local).toMatchObject({
      national: true,
      globalTitle: { indicator: 2, translationType: 9, digits: `${IMSI}0` },
    });
    expect(hlr.begin.path.opc).toBe(0x010203);
  });

  it('goes to the HLR with the longest matching prefix', async () => {
    const { hlr } = await asked({
      hlrs: [HOME, { ...HOME, name: 'narrow', imsiPrefix: '001010', e214Prefix: '49170' }],
    });
    expect(hlr.begin.path.local.globalTitle.digits).toBe('49170000000001');
  });

  it('carries resynchronisation, the count and segmentationProhibited', async () => {
    const resynchronisation = { auts: Buffer.alloc(14, 1), rand: Buffer.alloc(16, 2) };
    const { hlr } = await asked(
      { hlr: { segmentationProhibited: true } },
      { ...resynchronisation, vectorsWanted: 2 },
    );
    expect(argumentOf(hlr.begin)).toMatchObject({
      numberOfRequestedVectors: 2,
      segmentationProhibited: true,
      're-synchronisationInfo': resynchronisation,
    });
  });

  it('is refused if it has AUTS without RAND', async () => {
    const rig = await startRig();
    await rig.send('SendAuthInfo', { auts: Buffer.alloc(14) });
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 96']);
  });
});

describe('the vectors', () => {
  it('come with SRES and Kc derived', async () => {
    const { rig, hlr } = await asked();
    await hlr.end(vectors([1]));
    const [tuple] = rig.node.take()[0].authTuples;
    expect([tuple.sres, tuple.kc, tuple.res].map(toHex)).toEqual([
      '11223344',
      'dd'.repeat(8),
      '0102030410203040',
    ]);
  });

  it('are fetched in rounds, from the address that answered', async () => {
    const { rig, hlr } = await asked();
    await hlr.continue(vectors([1, 2]));
    const next = rig.peer.takeOne();
    expect(next.invoke).toEqual({ invokeID: 2, opcode: 56 });
    expect(next.path.local.globalTitle.digits).toBe(HLR_NUMBER);
    await hlr.end(vectors([3], 2));
    expect(rig.node.take()[0].authTuples.map(({ rand }) => rand[0])).toEqual([1, 2, 3]);
  });

  it('stop at five, however many the HLR has', async () => {
    const { rig, hlr } = await asked();
    await hlr.continue(vectors([1, 2, 3]));
    await hlr.continue(vectors([4, 5, 6], 2));
    expect(rig.peer.take().map(gist)).toEqual(['continue: invoke 56', 'end']);
    expect(rig.node.take()[0].authTuples).toHaveLength(5);
  });

  it('never reach the log', async () => {
    const { rig, hlr } = await asked();
    await hlr.end(result(sendAuthenticationInfo, hex(`a316a11430120410${'c0'.repeat(16)}`)));
    expect(rig.logs.at(-1)).toMatchObject({
      outcome: 'malformed',
      imsi: IMSI,
      transactionId: toHex(hlr.begin.otid),
    });
    expect(JSON.stringify(rig.logs)).not.toContain('c0c0');
  });
});

describe('every request is answered', () => {
  const reject = {
    reject: { invokeID: { derivable: 1 }, problem: { invokeProblem: 'mistypedParameter' } },
  };

  it.each([
    ['noVectors', 17, (hlr) => hlr.end(result(sendAuthenticationInfo, {}))],
    ['noVectors', 17, (hlr) => hlr.end(result(sendAuthenticationInfo))],
    ['unknownSubscriber', 8, (hlr) => hlr.end(error(1, '30030a0100'))],
    ['unknownSubscriber', 7, (hlr) => hlr.end(error(1, '0400'))],
    ['error99', 17, (hlr) => hlr.end(error(99))],
    ['reject', 17, (hlr) => hlr.end(reject)],
    ['noAnswer', 17, (hlr) => hlr.end()],
    ['abort', 17, (hlr) => hlr.abort({ dialogue: { abort: { 'abort-source': 0 } } })],
    ['abort', 17, (hlr) => hlr.abort({ pAbortCause: 'resourceLimitation' })],
    ['refused', 17, (hlr) => hlr.refuse({ 'dialogue-service-user': 1 })],
  ])('%s gives cause %i', async (outcome, cause, play) => {
    const { rig, hlr } = await asked();
    await play(hlr);
    expect(rig.node.takeNames()).toEqual([`SendAuthInfo Error ${cause}`]);
    expect(rig.reports).toMatchObject([{ outcome, cause }]);
    expect(rig.gateway.ss7.tcap.outgoingCount).toBe(0);
  });

  it('when SCCP returns the message, even cut short', async () => {
    const { rig, hlr } = await asked();
    const { local, remote } = hlr.begin.path;
    const returned = {
      type: 'UDTS',
      returnCause: 1,
      called: remote,
      calling: local,
      data: hlr.begin.data.subarray(0, 20),
    };
    rig.peer.m3ua.transfer(185, 0, encodeSccp(returned, rig.config.ss7));
    await rig.tick();
    expect(rig.reports).toMatchObject([
      { outcome: 'returned', cause: 17, detail: 'no translation for this specific address' },
    ]);
  });

  it('within 5 s of a silent HLR, and only once', async () => {
    const { rig, hlr } = await asked();
    await rig.tick(4_999);
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 17']);
    await hlr.continue(vectors([1]));
    expect(rig.peer.take().map(gist)).toEqual(['abort: unrecognizedTransactionID']);
    expect(rig.node.take()).toEqual([]);
  });

  it('with an Abort to the HLR if the dialogue was established', async () => {
    const { rig, hlr } = await asked({ hlr: { timers: { authentication: '1s' } } });
    await hlr.continue();
    await rig.tick(1_000);
    expect(rig.peer.take().map(gist)).toEqual(['abort']);
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 17']);
  });

  it('at once without a route, a link, or a table', async () => {
    const rig = await startRig();
    await rig.send('SendAuthInfo', { imsi: '262010000000001' });
    await rig.send('SendAuthInfo', { imsi: '001*1' });
    await rig.send('E-PrepareHandover');
    await rig.send('CheckIMEI');
    await rig.peer.m3ua.stop();
    await rig.send('SendAuthInfo');
    expect(rig.node.takeNames()).toEqual([
      'SendAuthInfo Error 14',
      'SendAuthInfo Error 96',
      'E-PrepareHandover Error 97',
      'CheckIMEI Error 97',
      'SendAuthInfo Error 17',
    ]);
  });

  it("with the HLR's own cause where it overrides one", async () => {
    const { rig, hlr } = await asked({ hlr: { causes: { unknownSubscriber: 14 } } });
    await hlr.end(error(1, '30030a0100'));
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 14']);
  });
});

describe('version fallback', () => {
  const nextContext = async (rig) => {
    await rig.send('SendAuthInfo');
    return rig.peer.takeOne().context;
  };

  it('goes to version 2, and remembers it for an hour', async () => {
    const { rig, hlr } = await asked();
    await hlr.offer(2);
    const second = rig.peer.answer();
    expect(toHex(second.begin.invoke.parameter)).toBe('040800010100000000f1');
    await second.end(result(phase2.sendAuthenticationInfo, [triplet(1)]));
    expect(rig.node.take()[0].authTuples).toEqual([triplet(1)]);

    expect(await nextContext(rig)).toBe('0.4.0.0.1.0.14.2');
    await rig.tick(3_600_000);
    expect(await nextContext(rig)).toBe('0.4.0.0.1.0.14.3');
  });

  it.each([
    ['a P-Abort', (hlr) => hlr.abort({ pAbortCause: 'incorrectTransactionPortion' })],
    ['no common dialogue portion', (hlr) => hlr.refuse({ 'dialogue-service-provider': 2 })],
    ['an offer', (hlr) => hlr.offer(1)],
  ])('goes to sendParameters after %s', async (_, play) => {
    const { rig, hlr } = await asked();
    await play(hlr);
    const second = rig.peer.answer();
    expect([second.begin.dialogue, second.begin.invoke.opcode]).toEqual([undefined, 9]);
    await second.end(
      result(phase2.sendParameters, [{ imsi: IMSI }, { authenticationSet: triplet(7) }]),
    );
    expect(rig.node.take()[0].authTuples).toEqual([triplet(7)]);
  });

  it('does not remember a version that did not work, and keeps the deadline', async () => {
    const { rig, hlr } = await asked();
    await rig.tick(3_000);
    await hlr.offer(2);
    await rig.tick(1_999);
    expect(rig.node.takeNames()).toEqual(['SendAuthInfo Error 17']);
    rig.peer.take();
    expect(await nextContext(rig)).toBe('0.4.0.0.1.0.14.3');
  });

  it('never leaves a pinned version', async () => {
    const { rig, hlr } = await asked({ hlr: { versions: { infoRetrieval: 2 } } });
    expect(hlr.begin.context).toBe('0.4.0.0.1.0.14.2');
    await hlr.offer(1);
    expect([rig.peer.take(), rig.node.takeNames()]).toEqual([[], ['SendAuthInfo Error 17']]);
  });
});

it('reports a failed authentication, and answers nothing', async () => {
  const rig = await startRig();
  await rig.send('AuthFailureReport');
  const hlr = rig.peer.answer();
  expect([hlr.begin.context, hlr.begin.invoke.opcode]).toEqual(['0.4.0.0.1.0.39.3', 15]);
  await hlr.end(error(34));
  expect(rig.node.take()).toEqual([]);
});

it.each([
  ['an empty End', 'SendAuthInfo Result', []],
  ['unknownSubscriber', 'SendAuthInfo Error 7', [error(1, undefined, 2)]],
])('after a first round of vectors, %s gives %s', async (_, answer, components) => {
  const { rig, hlr } = await asked();
  await hlr.continue(vectors([1, 2]));
  await hlr.end(...components);
  expect(rig.node.takeNames()).toEqual([answer]);
});

it('returns to version 3 when the HLR refuses the lower one that was remembered', async () => {
  const { rig, hlr } = await asked();
  await hlr.offer(2);
  await rig.peer.answer().end(error(1));
  rig.node.take();
  await rig.send('SendAuthInfo');
  await rig.peer.answer().offer(3);
  await rig.peer.answer().end(vectors([1]));
  expect(rig.node.take()).toMatchObject([{ authTuples: [{ autn: expect.any(Buffer) }] }]);
});
