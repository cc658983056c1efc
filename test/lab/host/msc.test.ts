import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { packGsm7 } from '../../../dist/sms/gsm7.js';
import { Lab } from '../support/lab.js';
import { Mme } from '../support/mme.js';
import { lv, octets, tbcd, tlv } from '../support/octets.js';
import { OWN_HLR, startMsc, startOsmoHlr } from '../support/osmocom.js';
import { Gateway, HLR_NUMBER, HOME, imsiOf, KEYS, order, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const [IMSI, BARRED] = [1, 2].map(imsiOf);
const MSISDN = '447700900123';
const OWN = { imsi: '901700000000001', msisdn: '1001' };
const hex = (...parts) => octets(...parts).toString('hex');

/** TS 24.080 */
const [REGISTER, FACILITY, RELEASE_COMPLETE] = [0x3b, 0x3a, 0x2a];
const [PROCESS_REQUEST, REQUEST, NOTIFY] = [59, 60, 61];
/** The send sequence number, without which the MSC sees a duplicate (TS 24.007 §11.2.3.2.3). */
const SECOND_MESSAGE = 0x40;
const ussd = (text) => tlv(0x30, '04010f', tlv(0x04, packGsm7(text)));
const invoke = (id, opcode, text) => tlv(0xa1, tlv(2, id), tlv(2, opcode), ussd(text));
const result = (id, opcode, text) => tlv(0xa2, tlv(2, id), tlv(0x30, tlv(2, opcode), ussd(text)));

describe('osmo-msc over SGs, with M3UA over TCP', () => {
  const lab = new Lab('msc');
  let hlr, gateway, msc, mme;
  const subscriber = (imsi) => msc.vty(`show subscriber imsi ${imsi}`);

  before(async () => {
    const subscribers = [
      { imsi: IMSI, msisdn: MSISDN },
      { imsi: BARRED, deny: 'roamingNotAllowed' },
    ];
    [hlr, gateway, msc] = await Promise.all([
      startHlr(lab, subscribers, '--log-level', 'debug'),
      new Gateway(lab, {
        nodes: [
          {
            name: 'msc',
            role: 'msc',
            number: '447700900200',
            match: { ipaName: 'MSC-1' },
            roamingNumbers: { first: '447700900500', last: '447700900509' },
          },
        ],
        hlrs: [HOME, OWN_HLR],
        // The MSC must give up paging an absent phone first, or that paging disturbs the next test.
        timers: { delivery: '20s' },
      }).start('--log-level', 'debug'),
      startMsc(lab, 'slow-partner-msc.cfg'),
      startOsmoHlr(lab, [{ ...OWN, ...KEYS }]),
    ]);
    await gateway.untilServing();
    mme = await Mme.connect(lab);
  });
  after(() => lab.close());

  it('takes the lines for a slow partner', async () => {
    const timers = await msc.vty('show timer');
    for (const radio of ['geran', 'utran']) assert.match(timers, new RegExp(`${radio}: X1 = 18 s`));
  });

  it("passes on the HLR's refusal", async () => {
    // Over SGs the MSC puts a cause of its own in place of ours.
    assert.equal(await mme.register(BARRED), 'rejected, cause 3');
    await gateway.daemon.printed(/"outcome":"roamingNotAllowed","cause":11/);
    assert.equal(await gateway.registration(BARRED), undefined);
  });

  it('registers a subscriber, with the MSISDN', async () => {
    assert.equal(await mme.register(IMSI), 'accepted');
    assert.match(await subscriber(IMSI), new RegExp(`MSISDN: ${MSISDN}\n`));
    assert.equal((await gateway.registration(IMSI)).msisdn, MSISDN);
  });

  const tpdu = octets('01 00 0c91', tbcd('447700900456'), '0000 05', packGsm7('Hello'));

  const submit = () => mme.submit(tpdu, HLR_NUMBER);
  const RP_ACK = '890102032a';
  const rpError = (cause) => hex('890104052a01', cause);

  it('sends a short message', async () => {
    assert.equal(await submit(), RP_ACK);
    const submitted = JSON.parse(await hlr.printed(/short message submitted/));
    assert.deepEqual([submitted.msisdn, submitted.tpdu], [MSISDN, hex(tpdu)]);
  });

  it("refuses a barred phone's short message, until the barring is lifted", async () => {
    const submitted = () => hlr.linesWith(/short message submitted/).length;
    const before = submitted();
    for (const [barring, report] of [
      ['baoc', rpError(10)],
      ['outgoing', rpError(8)],
      ['none', RP_ACK],
    ]) {
      assert.match(await order(hlr, 'bar', IMSI, barring), /^result/);
      assert.equal((await gateway.admin(`/barring/${MSISDN}`)).outgoing, barring !== 'none');
      assert.equal(await submit(), report);
    }
    await until('the one message that may pass', () => submitted() === before + 1);
  });

  async function deliver(text, report) {
    const outcome = order(hlr, 'sms', IMSI, text);
    const cpData = await mme.takeDelivery(report);
    assert.match(hex(cpData), new RegExp(`${hex(lv('91', tbcd(HLR_NUMBER)))}00`));
    assert.ok(hex(cpData).endsWith(hex(text.length, packGsm7(text))));
    return outcome;
  }

  it('receives a short message', async () => {
    assert.match(await deliver('Good morning', (reference) => octets(2, reference)), /^result/);
  });

  it('receives one so long that it follows an empty Begin', async () => {
    const text = 'abcdefghij'.repeat(16);
    assert.match(await deliver(text, (reference) => octets(2, reference)), /^result/);
  });

  it("tells the service centre that the phone's memory is full", async () => {
    const outcome = await deliver('Too much', (reference) => octets(4, reference, lv(22)));
    assert.match(outcome, /^error sm-DeliveryFailure memoryCapacityExceeded/);
  });

  it('answers a USSD code', async () => {
    mme.uplink(0x0b, REGISTER, tlv(0x1c, invoke(1, PROCESS_REQUEST, '*#100#')), '7f0100');
    const answer = result(1, PROCESS_REQUEST, `Your number is ${MSISDN}`);
    assert.equal(hex(await mme.downlink()), hex(0x8b, RELEASE_COMPLETE, tlv(0x1c, answer)));
    await mme.released();
  });

  it('leads through a USSD menu', async () => {
    mme.uplink(0x0b, REGISTER, tlv(0x1c, invoke(1, PROCESS_REQUEST, '*101#')), '7f0100');
    const question = await mme.downlink();
    const id = question[7];
    assert.equal(hex(question), hex(0x8b, FACILITY, lv(invoke(id, REQUEST, 'Choose 1 or 2'))));
    mme.uplink(0x0b, FACILITY | SECOND_MESSAGE, lv(result(id, REQUEST, '2')));
    const answer = result(1, PROCESS_REQUEST, 'You chose 2');
    assert.equal(hex(await mme.downlink()), hex(0x8b, RELEASE_COMPLETE, tlv(0x1c, answer)));
    await mme.released();
  });

  for (const [command, opcode, answer, told] of [
    ['notify', NOTIFY, (id) => tlv(0xa2, tlv(2, id)), 'result'],
    ['ussd', REQUEST, (id) => result(id, REQUEST, 'Yes'), `result ${hex(ussd('Yes'))}`],
  ]) {
    it(`carries USSD that the network starts: ${command}`, async () => {
      const outcome = order(hlr, command, IMSI, 'Top up?');
      const opening = await mme.downlink();
      const [header, id] = [opening[0], opening[8]];
      assert.equal(hex(opening), hex(header, REGISTER, tlv(0x1c, invoke(id, opcode, 'Top up?'))));
      mme.uplink(header | 0x80, FACILITY, lv(answer(id)));
      assert.equal(await outcome, told);
      assert.equal(hex(await mme.downlink()), hex(header, RELEASE_COMPLETE));
      await mme.released();
    });
  }

  it('alerts the HLR at the next contact of a phone that was absent for a short message', async () => {
    mme.hasCoverage = false;
    assert.match(await order(hlr, 'sms', IMSI, 'Where are you?'), /^error absentSubscriberSM/);
    assert.deepEqual(hlr.linesWith(/ready for short messages/), []);
    mme.hasCoverage = true;
    assert.equal(await mme.register(IMSI), 'accepted');
    const alert = JSON.parse(await hlr.printed(/ready for short messages/));
    assert.deepEqual([alert.imsi, alert.alertReason], [IMSI, 'ms-Present']);
  });

  it('keeps a message for a phone that is off, and alerts once the phone has its new TMSI', async () => {
    await mme.detach();
    const from = hlr.lines.length;
    assert.match(await order(hlr, 'sms', IMSI, 'Are you off?'), /^error absentSubscriberSM/);
    assert.equal(await mme.register(IMSI, 1_000), 'accepted');
    const alerts = () =>
      hlr.lines.slice(from).filter((line) => /ready for short messages/.test(line));
    assert.deepEqual(alerts(), []);
    await until('the alert', () => alerts().length === 1);
    assert.match(await deliver('Welcome back', (reference) => octets(2, reference)), /^result/);
  });

  it('has an error for the phone before the MSC gives up on a silent service centre', async () => {
    hlr.signal('SIGSTOP');
    try {
      assert.equal(await submit(), rpError(38));
    } finally {
      hlr.signal('SIGCONT');
    }
  });

  it("registers osmo-hlr's subscriber too, and has each one's own HLR answer *#100#", async () => {
    for (const [imsi, text] of [
      [OWN.imsi, `Your extension is ${OWN.msisdn}`],
      [IMSI, `Your number is ${MSISDN}`],
    ]) {
      assert.equal(await mme.register(imsi), 'accepted');
      mme.uplink(0x0b, REGISTER, tlv(0x1c, invoke(1, PROCESS_REQUEST, '*#100#')), '7f0100');
      const answer = result(1, PROCESS_REQUEST, text);
      assert.equal(hex(await mme.downlink()), hex(0x8b, RELEASE_COMPLETE, tlv(0x1c, answer)));
      await mme.released();
    }
    assert.match(await subscriber(OWN.imsi), new RegExp(`MSISDN: ${OWN.msisdn}\n`));
    assert.equal((await gateway.registration(OWN.imsi)).msisdn, OWN.msisdn);
  });

  it('gives a roaming number for a phone that is on, and absentSubscriber once it is off', async () => {
    assert.match(await order(hlr, 'roaming-number', IMSI), /^result/);
    await mme.detach();
    assert.match(await order(hlr, 'roaming-number', IMSI), /^error absentSubscriber/);
    assert.deepEqual(hlr.linesWith(/purgeMS/), []);
    assert.equal(await mme.register(IMSI), 'accepted');
    assert.match(await order(hlr, 'roaming-number', IMSI), /^result/);
  });

  it("accepts a registered phone's update while the HLR is frozen, and makes up for it", async () => {
    const updates = () => hlr.linesWith(/updateLocation.*result/).length;
    hlr.signal('SIGSTOP');
    try {
      assert.equal(await mme.register(IMSI), 'accepted');
      await gateway.daemon.printed(/answered from the register/);
      await until('the note', async () => (await gateway.registration(IMSI)).updateDue);
    } finally {
      hlr.signal('SIGCONT');
    }
    const before = updates();
    assert.match(await subscriber(IMSI), new RegExp(`MSISDN: ${MSISDN}\n`));
    await until('our own update', async () => !(await gateway.registration(IMSI)).updateDue);
    await until("the HLR's log", () => updates() > before);
  });

  it('obeys a cancellation', async () => {
    assert.match(await order(hlr, 'cancel', IMSI, 'vlr'), /^result/);
    await until('the MSC to forget', async () =>
      /No subscriber found/.test(await subscriber(IMSI)),
    );
    await until('the entry to go', async () => !(await gateway.registration(IMSI)));
  });
});
