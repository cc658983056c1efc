import { describe, expect, it } from 'vitest';
import { decodeGsup } from '../../src/gsup/codec.js';
import { ussd } from '../../src/simulator/other-services.js';
import * as ss from '../../src/ss7/generated/MAP-Supplementary.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { encodeUserInformation, openInfoIn } from '../../src/ss7/map/user-information.js';
import { corpusLines, hasCorpus } from '../support/corpus.js';
import { hex } from '../support/hex.js';
import { attach, error, gist, invoke, MSC_NUMBER, number, result } from '../support/map.js';
import { HOME, startRig } from '../support/rig.js';

const {
  processUnstructuredSS_Request: process,
  unstructuredSS_Request: request,
  unstructuredSS_Notify: notify,
} = ss;
const ABSENT = 'end: error absentSubscriber';
const SESSION = 0x20000001;
const REFERENCE = hex('96 00010100000000f1');

const say = (rig, sessionState, component, sessionId = SESSION) =>
  rig.send('ProcSS', { sessionId, sessionState, ssInfo: component && Component.encode(component) });
const heard = (rig) =>
  rig.node
    .take()
    .map(({ sessionState, ssInfo, cause }) => [
      sessionState,
      cause ?? (ssInfo && Component.decode(ssInfo)),
    ]);
const isClean = ({
  gateway: {
    ss7: { tcap },
    nodes,
    context: { work },
  },
}) => tcap.outgoingCount + tcap.incomingCount + nodes.named('msc').sessions.size + work.size === 0;

describe('a session from a phone', () => {
  async function dial(component = invoke(process, ussd('*101#'), 5)) {
    const rig = await startRig({ node: { role: 'msc' } });
    await say(rig, 'begin', component);
    return { rig, hlr: rig.peer.answer() };
  }

  it("goes through a menu, and ends under the phone's own invoke id", async () => {
    const { rig, hlr } = await dial();
    expect(hlr.begin.context).toBe('0.4.0.0.1.0.19.2');
    expect(openInfoIn(hlr.begin.dialogue.request['user-information'])).toEqual({
      destinationReference: REFERENCE,
      originationReference: number(MSC_NUMBER),
    });
    for (const id of [1, 2]) {
      await hlr.continue(invoke(request, ussd('Choose'), id));
      expect(heard(rig)).toEqual([['continue', invoke(request, ussd('Choose'), id)]]);
      await rig.tick(60_000);
      await say(rig, 'continue', result(request, ussd('1'), id));
      expect(rig.peer.takeOne().components).toEqual([result(request, ussd('1'), id)]);
    }
    await hlr.end(result(process, ussd('Done')));
    expect(heard(rig)).toEqual([['end', result(process, ussd('Done'), 5)]]);
    expect(isClean(rig)).toBe(true);
  });

  it.each(['registerSS', 'eraseSS', 'activateSS', 'deactivateSS', 'interrogateSS'])(
    'carries %s and its error',
    async (name) => {
      const { rig, hlr } = await dial(invoke(ss[name], { 'ss-Code': hex('21') }, 3));
      expect([hlr.begin.context, hlr.begin.invoke.opcode]).toEqual([
        '0.4.0.0.1.0.18.2',
        ss[name].code,
      ]);
      await hlr.end(error(17, '040105'));
      expect(heard(rig)).toEqual([['end', error(17, '040105', 3)]]);
    },
  );

  it.each([
    ['an abort', ({ hlr }) => hlr.abort(), [['end', 17]], []],
    ['a silent HLR', ({ rig }) => rig.tick(20_000), [['end', 17]], ['abort']],
    [
      'an answer too long for GSUP',
      ({ hlr }) =>
        hlr.end(result(process, hex(`3082012f04010f040100 8582012500${'00'.repeat(292)}`))),
      [['end', 17]],
      [],
    ],
    ['the phone hanging up', ({ rig }) => say(rig, 'end'), [], ['abort']],
    [
      "the MSC's timeout",
      ({ rig }) =>
        rig.send('ProcSS', { type: 0x21, sessionId: SESSION, sessionState: 'end', cause: 17 }),
      [],
      ['abort'],
    ],
    ['the MSC leaving', ({ rig }) => (rig.node.close(), rig.tick()), [], ['abort']],
  ])('is closed on both sides by %s', async (_, event, toNode, toHlr) => {
    const call = await dial();
    await call.hlr.continue();
    await event(call);
    expect([heard(call.rig), call.rig.peer.take().map(gist), isClean(call.rig)]).toEqual([
      toNode,
      toHlr,
      true,
    ]);
  });

  it('gets an error for what cannot start or continue one', async () => {
    const rig = await startRig({ node: { role: 'msc' } });
    await say(rig, 'begin', invoke({ code: 99 }));
    await say(rig, 'begin', invoke(process, hex('0500')));
    await say(rig, 'begin');
    await say(rig, 'continue', result(request, ussd('1')));
    await say(rig, 'end');
    expect(heard(rig)).toEqual([97, 96, 96, 101].map((cause) => ['end', cause]));
  });

  it.skipIf(!hasCorpus)("carries osmo-msc's own request", async () => {
    const [fromMsc, toMsc] = ['osmo-msc-ss-l185', 'osmo-msc-ss-l187'].map((id) =>
      decodeGsup(hex(corpusLines('gsup-messages.jsonl').find((line) => line.id === id).hex)),
    );
    const rig = await startRig({ node: { role: 'msc' }, hlrs: [{ ...HOME, imsiPrefix: '90170' }] });
    await rig.send('ProcSS', fromMsc);
    await rig.peer.answer().end(toMsc.ssInfo);
    expect(rig.node.take()).toMatchObject([{ ...toMsc, type: 0x22 }]);
  });
});

describe('a session from the network', () => {
  async function push(operation, { isAttached = true, from, argument = ussd('Hello') } = {}) {
    const rig = await startRig({ node: { role: 'msc' } });
    if (isAttached) await attach(rig);
    const userInformation = encodeUserInformation({
      'map-open': { destinationReference: REFERENCE },
    });
    const hlr = await rig.peer.open(['networkUnstructuredSs', 2], [invoke(operation, argument)], {
      to: 'vlr',
      from,
      userInformation,
    });
    return { rig, hlr, id: rig.node.inbox[0]?.sessionId };
  }

  it('notifies, asks, and is released by the HLR', async () => {
    const { rig, hlr, id } = await push(notify);
    expect(id).toBeLessThan(0x20000000);
    await say(rig, 'continue', result(notify), id);
    expect(hlr.take().map(gist)).toEqual(['continue: result']);
    await hlr.continue(invoke(request, ussd('Well?'), 2));
    await say(rig, 'continue', error(72, undefined, 2), id);
    expect(hlr.take().map(gist)).toEqual(['continue: error ussd-Busy']);
    await hlr.end();
    expect(heard(rig)).toEqual([
      ['begin', invoke(notify, ussd('Hello'))],
      ['continue', invoke(request, ussd('Well?'), 2)],
      ['end', undefined],
    ]);
    expect(isClean(rig)).toBe(true);
  });

  it.each([
    ['a last answer', ({ rig, id }) => say(rig, 'end', result(notify), id), [], ['end: result']],
    [
      'failed paging',
      ({ rig, id }) => rig.send('ProcSS', { type: 0x21, sessionId: id, cause: 10 }),
      [],
      [ABSENT],
    ],
    [
      'an unknown IMSI',
      ({ rig, id }) => rig.send('ProcSS', { type: 0x21, sessionId: id, cause: 2 }),
      [],
      [ABSENT],
    ],
    ['silence, before the HLR gives up', ({ rig }) => rig.tick(45_000), [['end', 17]], [ABSENT]],
    ['the MSC leaving', ({ rig }) => (rig.node.close(), rig.tick()), [], [ABSENT]],
    [
      'the phone hanging up',
      ({ rig, id }) => say(rig, 'end', undefined, id),
      [],
      ['abort: refused'],
    ],
    [
      'a failure once the phone has answered',
      async ({ rig, hlr, id }) => {
        await say(rig, 'continue', result(notify), id);
        hlr.take();
        await hlr.continue(invoke(notify, ussd('More'), 2));
        rig.node.take();
        await rig.send('ProcSS', { type: 0x21, sessionId: id, cause: 17 });
      },
      [],
      ['abort'],
    ],
  ])('ends with %s', async (_, event, toNode, toHlr) => {
    const call = await push(notify);
    call.rig.node.take();
    await event(call);
    expect([heard(call.rig), call.hlr.take().map(gist), isClean(call.rig)]).toEqual([
      toNode,
      toHlr,
      true,
    ]);
  });

  it.each([
    [{ isAttached: false }, ABSENT],
    [{ from: '4917000' }, 'abort: refused'],
    [
      { argument: hex(`3082012f04010f040100 8582012500${'00'.repeat(292)}`) },
      'end: error unexpectedDataValue',
    ],
  ])('does not reach the node, case %#', async (options, answer) => {
    const { rig, hlr } = await push(notify, options);
    expect([hlr.take().map(gist), rig.node.take()]).toEqual([[answer], []]);
  });
});
