/** One run of the model: two phones, an application and another network around the service centre. */
import { expect } from 'vitest';
import { silentLog } from '../../../../src/foundation/log.js';
import { ManualClock } from '../../../../src/foundation/manual-clock.js';
import { errorFor, resultFor } from '../../../../src/gsup/codec.js';
import { requestType } from '../../../../src/gsup/message-types.js';
import { MemoryStore } from '../../../../src/register/memory-store.js';
import { Register } from '../../../../src/register/register.js';
import { simulatedPoint } from '../../../../src/simulator/link.js';
import { SimulatedNode } from '../../../../src/simulator/node.js';
import { decodeTpdu } from '../../../../src/sms/tpdu.js';
import { textOfUserData } from '../../../../src/sms/user-data.js';
import { MemoryTransport } from '../../../../src/socket/memory.js';
import {
  mt_ForwardSM,
  sendRoutingInfoForSM,
} from '../../../../src/ss7/generated/MAP-ShortMessage.js';
import { error, number, result } from '../../../support/map.js';
import { MSC, STP, testConfig } from '../../../support/rig.js';
import { ScriptedPeer } from '../../../support/scripted-peer.js';
import { bindBody, SmppClient, submitBody } from '../../../support/smpp.js';
import { GatewayProcess } from '../../home/model/process.js';
import { OsmoHlr, subscriberWith } from '../../home/osmo-hlr.js';
import { ALICE, BOB, SMPP, SMSC, submitTpdu } from '../network.js';

export const [APPLICATION, FOREIGNER] = ['12345', '33612345678'];
export const PHONES = { [ALICE.msisdn]: ALICE.imsi, [BOB.msisdn]: BOB.imsi };

/** A message lasts this long. A report lasts for a day, so that it reaches a sender who returns. */
const VALIDITY = 300_000;
/** A delivery is committed within this time, once the register takes writes. */
const COMMITTED_WITHIN = 1_200;

const CONFIG = testConfig({
  nodes: [MSC],
  hlrs: [{ name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', ctrl: '127.0.0.2' }],
  sms: { pointCode: 186 },
  smsc: { ...SMSC, overMap: '33', validity: '1d' },
});

const AT_MSC = {
  off: { cause: 2 },
  unreachable: { cause: 17 },
  full: { smRpCause: 22 },
  broken: { smRpCause: 111 },
};
const AT_APPLICATION = { off: 0x64, unreachable: undefined, full: 0x14, broken: 0x0b, on: 0 };
const AT_FOREIGN_MSC = { off: 6, unreachable: 34, full: 31, broken: 9 };

export class World {
  clock = new ManualClock();
  memory = new MemoryTransport();
  disk = new MemoryStore();
  defects = [];
  modes = {};
  /** Each message's text is its index here. */
  messages = [];
  receipts = [];

  static async start(delays) {
    const world = Object.assign(new World(), { delays });
    const outside = { clock: world.clock, log: silentLog, transports: { tcp: world.memory } };
    world.peer = await ScriptedPeer.start(simulatedPoint(186, [STP]), CONFIG.ss7, outside);
    world.peer.clock = { advance() {} };
    world.peer.inbox = { push: (begin) => world.answerOverMap(begin) };
    world.osmo = await new OsmoHlr().start(world);
    world.osmo.subscribers[BOB.imsi] = subscriberWith(BOB.msisdn);
    await Register.open(world.disk);
    await world.startGateway();
    for (const party of Object.keys(PHONES)) world.setMode(party, 'on');
    await world.clock.advance(3_000);
    return world;
  }

  async startGateway() {
    this.process = await GatewayProcess.start(this, CONFIG, this.delays);
    await this.connect();
  }

  async connect() {
    const { memory, clock } = this;
    this.msc = new SimulatedNode(
      await memory.connect({ remote: [CONFIG.gsup.listen] }),
      clock,
      'M',
    );
    this.msc.respond = (request) => this.answerAtMsc(request);
    const client = (this.client = new SmppClient(await memory.connect({ remote: [SMPP] })));
    Object.defineProperty(client, 'answer', {
      get: () => AT_APPLICATION[this.modes[APPLICATION] ?? 'on'],
    });
    client.delivered.push = ({ message, id, stat }) => {
      if (client.answer !== 0) return;
      if (id) this.receipts.push({ id, isSuccess: stat === 'DELIVRD' });
      else this.arrived(message.toString());
    };
    client.send(9, bindBody('alerts', 'secret'));
    await clock.advance();
  }

  answerAtMsc(request) {
    if (request.type !== requestType('MT-ForwardSM')) return resultFor(request);
    const party = Object.keys(PHONES).find((one) => PHONES[one] === request.imsi);
    const { userData, reference, status } = decodeTpdu(request.smRpUi, 'toPhone');
    // A phone that rejects its own reports could not be told of a failure.
    const failure = AT_MSC[!userData && this.modes[party] === 'broken' ? 'on' : this.modes[party]];
    if (failure) return errorFor(request, failure);
    if (userData) this.arrived(textOfUserData(userData));
    else this.messages[reference].reports.push(status === 0);
    return resultFor(request);
  }

  answerOverMap(begin) {
    if (begin.type !== 'begin') return;
    const { opcode, parameter, invokeID } = begin.invoke;
    const dialogue = this.peer.answer(begin);
    const routing = {
      imsi: '208010000000001',
      locationInfoWithLMSI: { 'networkNode-Number': number('336000001') },
    };
    if (opcode === sendRoutingInfoForSM.code)
      return dialogue.end(result(sendRoutingInfoForSM, routing, invokeID));
    const failure = opcode === mt_ForwardSM.code && AT_FOREIGN_MSC[this.modes[FOREIGNER]];
    if (failure) return dialogue.end(error(failure, undefined, invokeID));
    if (opcode === mt_ForwardSM.code)
      this.arrived(
        textOfUserData(
          decodeTpdu(mt_ForwardSM.argument.decode(parameter)['sm-RP-UI'], 'toPhone').userData,
        ),
      );
    return dialogue.end({ returnResultLast: { invokeID } });
  }

  arrived(text) {
    const message = this.messages[text];
    if (message.deliveredAt !== undefined && !message.mayRepeat)
      this.defects.push(`${text} is delivered twice`);
    const overtaken = this.messages.find(
      (one, index) =>
        index > text &&
        one.from === message.from &&
        one.to === message.to &&
        one.deliveredAt !== undefined,
    );
    if (overtaken && message.deliveredAt === undefined) this.defects.push(`${text} is overtaken`);
    Object.assign(message, { deliveredAt: this.clock.now(), mayRepeat: false });
  }

  submit(from, to) {
    const index = this.messages.length;
    const message = { from, to, reports: [] };
    this.messages.push(message);
    if (from === APPLICATION) {
      const { client } = this;
      const sequence = client.send(
        4,
        submitBody({ to, message: String(index), receipt: 1, validity: '000000000500000R' }),
      );
      message.answer = () =>
        client.responses.find((one) => one.sequence === sequence && one.status === 0);
      return;
    }
    const smRpUi = submitTpdu(to.length > 6 ? `+${to}` : to, String(index), {
      first: 0x30,
      reference: index,
      validity: '00',
    });
    const { msc } = this;
    const observe = msc.observe;
    msc.observe = (answer) => {
      if (answer.smRpMr === index && answer.type === requestType('MO-ForwardSM') + 2)
        message.answer = () => answer;
      observe?.(answer);
    };
    msc.send({
      type: requestType('MO-ForwardSM'),
      imsi: PHONES[from],
      smRpMr: index,
      smRpOa: { msisdn: number(from) },
      smRpUi,
    });
  }

  setMode(party, mode) {
    if (party === APPLICATION && mode === 'broken') this.rejectsReceipts = true;
    this.modes[party] = mode;
    if (mode === 'on' && PHONES[party])
      this.msc.send({ type: requestType('UpdateLocation'), imsi: PHONES[party], cnDomain: 'cs' });
  }

  setRegister(fault) {
    if (this.fault) this.faultEndedAt = this.clock.now();
    this.fault = fault;
  }

  setCtrlSilent(isSilent) {
    this.osmo.isCtrlSilent = isSilent;
  }

  /** Only a delivery that may not have been committed yet can be repeated. */
  allowRepeats() {
    const now = this.clock.now();
    const wasFaulty = this.fault || now - this.faultEndedAt < COMMITTED_WITHIN;
    for (const message of this.messages)
      if (wasFaulty || now - message.deliveredAt < COMMITTED_WITHIN) message.mayRepeat = true;
  }

  async crash() {
    this.allowRepeats();
    this.process.kill();
    await this.clock.advance();
    await this.startGateway();
  }

  /** The connections end after every acknowledgement has arrived, so nothing may be repeated. */
  async reconnect() {
    await this.clock.advance();
    this.msc.close();
    this.client.connection.close('done');
    await this.clock.advance();
    await this.connect();
  }

  async finish(waitsForExpiry) {
    this.setRegister(undefined);
    this.setCtrlSilent(false);
    await this.clock.advance(waitsForExpiry ? 2 * VALIDITY : 5_000);
    for (const party of [APPLICATION, FOREIGNER, ...Object.keys(PHONES)]) this.setMode(party, 'on');
    await this.clock.advance(31_000);
    if (this.client.isClosed) await this.reconnect();
    await this.clock.advance(3_700_000);

    expect(this.defects).toEqual([]);
    for (const [index, { from, answer, deliveredAt, reports }] of this.messages.entries()) {
      const accepted = answer?.();
      if (!accepted) continue;
      const told =
        from === APPLICATION
          ? this.receipts.flatMap(({ id, isSuccess }) => (id === accepted.id ? isSuccess : []))
          : reports;
      if (from !== APPLICATION || !this.rejectsReceipts)
        expect(told, `the reports on ${index}`).not.toEqual([]);
      if (deliveredAt === undefined) expect(told, `${index} has not arrived`).not.toContain(true);
    }
    for (const collection of ['queues', 'messages'])
      for await (const [key] of this.disk.scan(collection))
        expect.fail(`${key} is left in ${collection}`);
    expect(this.process.gateway.smsc.forwarder.queues.waiting).toBe(0);
    this.process.kill();
  }
}
