/** The shipped Kamailio file, beyond what a partner tests. A GSUP client of ours plays the MSC. */
import assert from 'node:assert/strict';
import { after, afterEach, before, beforeEach, describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../../dist/foundation/clock.js';
import { SimulatedNode } from '../../../dist/simulator/node.js';
import { tcp } from '../../../dist/socket/tcp.js';
import { Lab } from '../support/lab.js';
import {
  ADMIN_FOR_PBX,
  answerToOptions,
  MSC_WITH_PBX,
  PARTNER,
  PARTNER_HLR,
  roamingNumberOf,
  SipEnd,
  startKamailio,
} from '../support/pbx.js';
import { Gateway, imsiOf, order, startHlr } from '../support/product.js';
import {
  call,
  callee,
  CALLEE,
  Caller,
  CONNECTOR,
  isRefused,
  PBX,
  startSipp,
  talks,
  TRUNK,
} from '../support/sipp.js';

const subscriber = (index, more) => ({
  imsi: imsiOf(index),
  msisdn: `6149157015${index}`,
  ...more,
});
const VOICEMAIL = '61491570110';
const PLAIN = subscriber(1);
const FORWARDS = subscriber(2, {
  forwarding: { busy: VOICEMAIL, noReply: VOICEMAIL, noReplyTime: 5 },
});
const HIDDEN = subscriber(3, { clir: 'permanent', forwarding: { busy: '447700900301' } });
const BARRED = subscriber(4, { barring: 'boic', forwarding: { busy: VOICEMAIL } });
const SUBSCRIBERS = [PLAIN, FORWARDS, HIDDEN, BARRED];
const [FIXED_LINE, OWN, OWN_MOBILE] = ['+441632960001', '1001', '447700900301'];
/** The PBX asks the connector about a call after 30 s, and ends an unknown one 10 s later. */
const LOST_CALL_ENDS = 46_000;
/** The PBX leaves a silent gateway alone for 5 s, counted in whole seconds. */
const PAUSE_AFTER_TIMEOUT = 7_000;
const names = (messages) => messages.map(({ name }) => name).filter((name) => name !== '100');

describe('Kamailio between SIPp as the connector and SIPp as the trunk', () => {
  const lab = new Lab('pbx');
  let hlr, gateway, kamailio;
  const toRoamer = ({ imsi }) => roamingNumberOf(hlr, imsi);
  const fromPhone = (steps, trunk) => call(lab, CONNECTOR, steps, trunk && { [TRUNK]: trunk });

  before(async () => {
    hlr = await startHlr(lab, SUBSCRIBERS, ...PARTNER_HLR);
    gateway = await new Gateway(lab, {
      nodes: [MSC_WITH_PBX],
      hlrs: [PARTNER],
      admin: ADMIN_FOR_PBX,
    }).start();
    kamailio = await startKamailio(lab);
    await gateway.untilReady();
    const msc = new SimulatedNode(
      await tcp.connect({ remote: [{ host: '127.0.0.1', port: 4222 }] }),
      systemClock,
      'msc',
    );
    lab.defer(() => msc.close());
    await gateway.untilServing();
    for (const { imsi } of SUBSCRIBERS)
      assert.equal((await msc.ask('UpdateLocation', imsi)).cause, undefined);
  });
  after(() => lab.close());

  it("keeps a call's later requests on their path, with each side's own From and To", async () => {
    const number = await toRoamer(PLAIN);
    const caller = new Caller(FIXED_LINE, number);
    const { answers, atConnector } = await call(
      lab,
      TRUNK,
      [caller.invite(), caller.isAnswered(), caller.holds(), caller.hangsUp()],
      {
        [CONNECTOR]: [callee.isCalled(), callee.answers(), callee.isHeld(), callee.isHungUpOn()],
      },
    );
    // Kamailio retransmits a request that SIPp is slow to answer.
    const distinct = [...new Map(atConnector.map((one) => [one.text.trim(), one])).values()];
    assert.deepEqual(names(distinct), ['INVITE', 'ACK', 'INVITE', 'ACK', 'BYE']);
    for (const { to, header } of atConnector)
      assert.deepEqual([to, header('Via').includes(PBX)], [PLAIN.msisdn, true]);
    assert.deepEqual(new Set(answers.map(({ to }) => to)), new Set([number]));
  });

  it('lets the called side hang up, and gives a withheld number away in no message', async () => {
    const caller = new Caller(HIDDEN.msisdn, '01632960001');
    const steps = [caller.invite(), caller.isAnswered(), caller.isHungUpOn()];
    const { answers, atTrunk } = await fromPhone(steps, CALLEE.talksAndHangsUp());
    assert.deepEqual([answers.at(-1).name, answers.at(-1).to], ['BYE', HIDDEN.msisdn]);
    assert.equal(atTrunk[0].to, FIXED_LINE);
    assert.doesNotMatch(atTrunk.map(({ text }) => text).join(), /91570153|vsf=/);
  });

  it('passes a CANCEL on, and forwards no call that was given up', async () => {
    const caller = new Caller(FIXED_LINE, await toRoamer(FORWARDS));
    const { atConnector } = await call(lab, TRUNK, [caller.invite(), caller.givesUp()], {
      [CONNECTOR]: CALLEE.ringsInVain(),
    });
    assert.deepEqual(names(atConnector), ['INVITE', 'CANCEL', 'ACK']);
  });

  it('counts the time for "no reply" from the first ring, however long the paging has taken', async () => {
    const { atConnector, atTrunk } = await call(
      lab,
      TRUNK,
      talks(FIXED_LINE, await toRoamer(FORWARDS)),
      {
        [CONNECTOR]: CALLEE.ringsInVain(6_000),
        [TRUNK]: CALLEE.talks(),
      },
    );
    assert.match(atTrunk[0].header('Diversion'), /reason=no-answer/);
    assert.ok(atTrunk[0].at - atConnector[0].at > 10_500);
    assert.deepEqual(
      atTrunk.map(({ to }) => to),
      Array(3).fill(`+${VOICEMAIL}`),
    );
  });

  it('forwards on no reply also where the trunk has sent our own call back', async () => {
    const caller = new Caller(FIXED_LINE, await toRoamer(FORWARDS));
    const invite = caller
      .invite()
      .replace('Max-Forwards', `Via: SIP/2.0/UDP ${PBX};branch=z9hG4bKearlier\nMax-Forwards`);
    const parties = { [CONNECTOR]: CALLEE.ringsInVain(), [TRUNK]: CALLEE.talks() };
    const { atTrunk } = await call(
      lab,
      TRUNK,
      [invite, caller.isAnswered(), caller.hangsUp()],
      parties,
    );
    assert.match(atTrunk[0].header('Diversion'), /reason=no-answer/);
  });

  it('forwards to an own subscriber by the connector, and hides a diverting number under CLIR', async () => {
    const { atConnector } = await call(lab, TRUNK, talks(FIXED_LINE, await toRoamer(HIDDEN)), {
      [CONNECTOR]: [...CALLEE.refuses(17), ...CALLEE.talks()],
    });
    const second = atConnector.findLast(({ name }) => name === 'INVITE');
    assert.deepEqual(
      [second.to, second.header('Diversion').split(';')[0]],
      ['447700900301', '<sip:anonymous@anonymous.invalid>'],
    );
  });

  it("makes no forwarding that the subscriber's own barring forbids", async () => {
    await call(lab, TRUNK, isRefused(FIXED_LINE, await toRoamer(BARRED), 486), {
      [CONNECTOR]: CALLEE.refuses(17),
    });
  });

  it('refuses a call to a roamer whose incoming calls have been barred since the number was given', async () => {
    const number = await toRoamer(PLAIN);
    await order(hlr, 'bar', PLAIN.imsi, 'baic');
    await call(lab, TRUNK, isRefused(FIXED_LINE, number, 403));
    await order(hlr, 'bar', PLAIN.imsi, 'none');
  });

  describe('with several calls at once', () => {
    let phones, trunk;
    beforeEach(async () => {
      [phones, trunk] = await Promise.all([CONNECTOR, TRUNK].map(SipEnd.open));
    });
    afterEach(() => Promise.all([phones.close(), trunk.close()]));

    const numberOf = (party) => (party.imsi ? toRoamer(party) : party);
    const callTo = async (party) => trunk.dial(FIXED_LINE, await numberOf(party));

    async function ring(leg, end) {
      const invite = await end.take('INVITE', leg.callId);
      end.respond(invite, '180 Ringing');
      // Otherwise two of Kamailio's workers race with the 180 and the final answer.
      await leg.ringing();
      return {
        ...leg,
        invite,
        answer() {
          end.respond(invite, '200 OK');
          return leg.outcome();
        },
        refuse(status = '486 Busy Here', ...more) {
          end.respond(invite, status, ...more);
          return leg.outcome();
        },
      };
    }
    const incoming = async (party) => ring(await callTo(party), phones);
    const outgoing = (party, to = FIXED_LINE) =>
      ring(phones.dial(party.msisdn ?? party, to), trunk);

    async function expectFree(party) {
      const leg = await incoming(party);
      assert.equal(leg.invite.to, party.msisdn ?? party);
      await trunk.hangUp(await leg.answer());
    }
    async function expectBusy(party) {
      const { name, header } = await (await callTo(party)).outcome();
      assert.deepEqual([name, header('Reason')], ['486', 'Q.850;cause=17;text="User busy"']);
      assert.ok(!phones.inbox.some((message) => message.name === 'INVITE'));
    }
    async function expectForwardedOnBusy(leg) {
      const forwarded = await ring(leg, trunk);
      assert.equal(forwarded.invite.to, `+${VOICEMAIL}`);
      assert.match(forwarded.invite.header('Diversion'), /^<sip:\+61491570152@.*reason=user-busy/);
      return forwarded.answer();
    }

    for (const party of [PLAIN, OWN, OWN_MOBILE]) {
      it(`says that ${party.msisdn ?? party} is busy from the first ring until either side hangs up`, async () => {
        const first = await incoming(party);
        await expectBusy(party);
        await first.answer();
        await expectBusy(party);
        await phones.hangUp(first.invite);
        const second = await outgoing(party);
        await expectBusy(party);
        await second.answer();
        await expectBusy(party);
        await trunk.hangUp(second.invite);
        await expectFree(party);
      });
    }

    it('forwards a second call on busy without asking the MSC, and does not count it as a call of the phone', async () => {
      const first = await (await outgoing(FORWARDS, '112')).answer();
      const second = await expectForwardedOnBusy(await callTo(FORWARDS));
      assert.ok(!phones.inbox.some(({ name }) => name === 'INVITE'));
      await phones.hangUp(first);
      await expectFree(FORWARDS);
      await trunk.hangUp(second);
    });

    it('keeps a phone busy until the last of its calls has ended', async () => {
      const held = await (await outgoing(PLAIN)).answer();
      await phones.hangUp(await (await outgoing(PLAIN)).answer());
      await expectBusy(PLAIN);
      await phones.hangUp(held);
      await expectFree(PLAIN);
    });

    it('frees a phone whose call has failed, or is cancelled before the other side confirms that', async () => {
      const failing = await outgoing(PLAIN);
      await expectBusy(PLAIN);
      assert.equal((await failing.refuse('404 Not Found')).name, '404');
      await expectFree(PLAIN);
      for (const [begin, called] of [
        [outgoing, trunk],
        [incoming, phones],
      ]) {
        const leg = await begin(PLAIN);
        leg.cancel();
        await leg.outcome();
        await called.take('CANCEL');
        await expectFree(PLAIN);
        assert.equal((await leg.refuse('487 Request Terminated')).name, '487');
      }
    });

    it('keeps a phone busy when only a re-INVITE is cancelled', async () => {
      const leg = await incoming(PLAIN);
      const answer = await leg.answer();
      trunk.within(answer, 'INVITE', 2);
      const again = await phones.take('INVITE', leg.callId);
      phones.respond(again, '100 Trying');
      trunk.within(answer, 'CANCEL', 2);
      await phones.take('CANCEL');
      await expectBusy(PLAIN);
      phones.respond(again, '200 OK');
      await phones.hangUp(leg.invite);
    });

    it('has both phones of a call busy, and frees one that has called a busy number or its own', async () => {
      const first = await (await ring(phones.dial(OWN, OWN_MOBILE), phones)).answer();
      await expectBusy(OWN);
      await expectBusy(`+${OWN_MOBILE}`);
      for (const number of [OWN, '1002'])
        assert.equal((await phones.dial('1002', number).outcome()).name, '486');
      await expectFree('1002');
      await phones.hangUp(first);
      await expectFree(OWN);
      await expectFree(OWN_MOBILE);
    });

    it('says busy for a call that is forwarded to an own subscriber who is in a call, or declines', async () => {
      const own = await (await outgoing(OWN_MOBILE)).answer();
      const roamers = await (await outgoing(HIDDEN)).answer();
      await expectBusy(HIDDEN);
      await phones.hangUp(own);
      const forwarded = await incoming(HIDDEN);
      assert.equal(forwarded.invite.to, OWN_MOBILE);
      assert.equal((await forwarded.refuse('500 No session set by user')).name, '486');
      await phones.hangUp(roamers);
    });

    for (const answer of [
      ['500 No session set by user'],
      ['403 Forbidden', 'Reason: Q.850;cause=21;text="Call Rejected"'],
      ['480 Temporarily Unavailable', 'Reason: Q.850;cause=31;text="Normal, Unspecified"'],
      ['603 Decline'],
    ]) {
      it(`takes "${answer[0]}" for a phone that declines, whether or not it has rung`, async () => {
        for (const party of [PLAIN, OWN]) {
          assert.equal((await (await incoming(party)).refuse(...answer)).name, '486');
          const unrung = await callTo(party);
          phones.respond(await phones.take('INVITE', unrung.callId), ...answer);
          assert.equal((await unrung.outcome()).name, '486');
        }
        const leg = await incoming(FORWARDS);
        phones.respond(leg.invite, ...answer);
        const forwarded = await expectForwardedOnBusy(leg);
        await expectFree(FORWARDS);
        await trunk.hangUp(forwarded);
      });
    }

    it("takes a lost channel for an absent phone, and leaves the trunk's refusals as they are", async () => {
      for (const party of [PLAIN, OWN]) {
        const leg = await incoming(party);
        const { name } = await leg.refuse('503 Service Unavailable', 'Reason: Q.850;cause=47');
        assert.equal(name, '480');
      }
      assert.equal((await (await outgoing(PLAIN)).refuse('403 Forbidden')).name, '403');
    });

    it("gives an own subscriber's international number its plus, and an extension none", async () => {
      for (const [from, shown] of [
        [OWN_MOBILE, `+${OWN_MOBILE}`],
        [`+${OWN_MOBILE}`, `+${OWN_MOBILE}`],
        [OWN, OWN],
      ]) {
        for (const [caller, to, called] of [
          [phones, FIXED_LINE, trunk],
          [phones, '112', trunk],
          [phones, '1002', phones],
          [trunk, await toRoamer(PLAIN), phones],
        ]) {
          const leg = await ring(caller.dial(from, to), called);
          await leg.refuse();
          assert.equal(leg.invite.from, shown, `${from} calls ${to}`);
        }
      }
    });

    it('frees a phone whose BYE was lost, and none whose call the connector still has', async () => {
      const legs = [await incoming(PLAIN), await outgoing(OWN), await incoming(OWN_MOBILE)];
      for (const leg of legs) await leg.answer();
      for (const { callId } of legs.slice(0, 2)) phones.forgotten.add(callId);
      await expectBusy(PLAIN);
      await sleep(LOST_CALL_ENDS);
      await expectFree(PLAIN);
      await expectFree(OWN);
      await expectBusy(OWN_MOBILE);
      await phones.hangUp(legs[2].invite);
      assert.ok(!trunk.inbox.some(({ name }) => name === 'OPTIONS'));
    });
  });

  const diversion = (...counters) =>
    counters.map((counter) => `<sip:+1@x>;reason=unknown${counter ? `;counter=${counter}` : ''}`);
  for (const [headers, isLoop] of [
    [diversion(1, 3), false],
    [diversion(1, 4), true],
    [[diversion(0, 0, 0).join(', '), ...diversion(0, 0)], true],
  ]) {
    it(`${isLoop ? 'ends' : 'forwards'} a call with the Diversion ${headers.join(' and ')}`, async () => {
      const [number, lines] = [await toRoamer(FORWARDS), headers.map((one) => `Diversion: ${one}`)];
      const steps = isLoop
        ? isRefused(FIXED_LINE, number, 482, lines)
        : talks(FIXED_LINE, number, lines);
      await call(lab, TRUNK, steps, {
        [CONNECTOR]: CALLEE.refuses(17),
        ...(!isLoop && { [TRUNK]: CALLEE.talks() }),
      });
    });
  }

  it('ends a loop through a trunk that drops Diversion', async () => {
    const [caller, number] = ['+441632960077', await toRoamer(FORWARDS)];
    const refusing = { [CONNECTOR]: CALLEE.refuses(17) };
    for (let round = 0; round < 5; round++) {
      const party = new Caller(caller, number);
      const steps = [
        party.invite(),
        '<recv response="100"/><recv response="100" optional="true"/><recv response="180"/>',
      ];
      await call(lab, TRUNK, steps, { ...refusing, [TRUNK]: [callee.isCalled(), callee.rings()] });
    }
    await call(lab, TRUNK, isRefused(caller, number, 482), refusing);
  });

  it('shows the phone no number that the trunk has marked as private', async () => {
    const headers = ['Privacy: id', `P-Asserted-Identity: <sip:${FIXED_LINE}@x>`];
    const { atConnector } = await call(
      lab,
      TRUNK,
      talks(FIXED_LINE, await toRoamer(PLAIN), headers),
      { [CONNECTOR]: CALLEE.talks() },
    );
    assert.doesNotMatch(atConnector.map(({ text }) => text).join(), /1632960001/);
  });

  it('takes nothing from a stranger, and sends no call from the trunk back to it', async () => {
    assert.deepEqual(
      [await answerToOptions('127.0.0.1'), await answerToOptions(CONNECTOR)],
      ['403', '403'],
    );
    await call(lab, '127.0.0.1', isRefused(OWN, '112', 403));
    for (const number of ['+12025550100', '112', '+447700900599'])
      await call(lab, TRUNK, isRefused(FIXED_LINE, number, 404));
  });

  it("sends a call's later request to no other host than the trunk", async () => {
    const trunk = await startSipp(lab, TRUNK, [callee.isHungUpOn()]);
    const caller = new Caller(OWN, OWN);
    const bye = caller.request(
      'BYE',
      'sip:127.0.0.1:5099',
      'bye',
      'To: <sip:x@y>;tag=1',
      `Route: <sip:${PBX};lr>`,
      'Content-Length: 0',
    );
    await call(lab, CONNECTOR, [bye, '<recv response="200"/>']);
    await trunk.ended();
  });

  for (const [from, to, status] of [
    [BARRED.msisdn, '0012025550100%26dialled=01632960001', 484],
    [BARRED.msisdn, '%2331%230012025550100', 484],
    [BARRED.msisdn, '%2B12025550100', 403],
    [`${PLAIN.msisdn}%3Fdialled=112%23`, '0012025550100', 484],
    [`..%2Fbarring%2F${PLAIN.msisdn}`, '0012025550100', 484],
    ['61491570159', '01632960001', 403],
  ]) {
    it(`refuses a call from ${from} to ${to} with ${status}`, () =>
      fromPhone(isRefused(from, to, status)));
  }

  it('lets an emergency call of a barred roamer through, with their number', async () => {
    await order(hlr, 'bar', HIDDEN.imsi, 'baoc');
    const { atTrunk } = await fromPhone(talks(HIDDEN.msisdn, 'emergency'), CALLEE.talks());
    assert.deepEqual([atTrunk[0].to, atTrunk[0].from], ['112', `+${HIDDEN.msisdn}`]);
  });

  async function expectOnlyRoamersRefused(number) {
    await fromPhone(isRefused(PLAIN.msisdn, '01632960001', 503));
    await call(lab, TRUNK, isRefused(FIXED_LINE, number, 503));
    await fromPhone(talks(PLAIN.msisdn, '999'), CALLEE.talks());
    await fromPhone(talks(OWN, '01632960001'), CALLEE.talks());
    const { atConnector } = await call(lab, TRUNK, talks(FIXED_LINE, '+447700900301'), {
      [CONNECTOR]: CALLEE.talks(),
    });
    assert.equal(atConnector[0].to, '447700900301');
    const own = new Caller(OWN, '1002');
    const trying = '<recv response="100"/><recv response="100" optional="true"/>';
    const { answers } = await fromPhone([
      own.invite(),
      trying,
      callee.isCalled(),
      callee.refuses(17),
      own.isRefused(486, ''),
    ]);
    assert.equal(answers.find(({ name }) => name === 'INVITE').to, '1002');
  }

  it("refuses only roamers' calls while the gateway is frozen, and serves them again afterwards", async () => {
    const number = await toRoamer(PLAIN);
    gateway.daemon.signal('SIGSTOP');
    await expectOnlyRoamersRefused(number).finally(() => gateway.daemon.signal('SIGCONT'));
    await sleep(PAUSE_AFTER_TIMEOUT);
    await fromPhone(isRefused(BARRED.msisdn, '0012025550100', 403));
  });

  it("refuses only roamers' calls while the gateway is stopped", async () => {
    const number = await toRoamer(PLAIN);
    await gateway.daemon.stop();
    await expectOnlyRoamersRefused(number);
  });

  it('has logged no error but those of its requests to that gateway', () => {
    assert.deepEqual(
      kamailio.linesWith(/ERROR|CRITICAL|BUG/).filter((line) => !line.includes('http_client')),
      [],
    );
  });
});
