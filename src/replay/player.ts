/** Plays the recorded peer's side of one dialogue against the gateway, in either role. */
import { encodeAddressString } from '../foundation/digits.js';
import type { NodeSettings } from '../gateway/nodes/settings.js';
import { requestType } from '../gsup/message-types.js';
import { FLOWS } from '../mapping/vocabulary.js';
import type { SimulatedNode } from '../simulator/node.js';
import { provideRoamingNumber } from '../ss7/generated/MAP-CallRouting.js';
import { Component } from '../ss7/generated/TCAP.js';
import { addressOf, titleAddress } from '../ss7/sccp/address-form.js';
import { type SccpAddress, type SccpVariant, SSN, ssnAddress } from '../ss7/sccp/address.js';
import { encodeTcap, type TcapMessage } from '../ss7/tcap/message.js';
import { ACCEPTED } from '../ss7/tcap/outcome.js';
import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import { type Carriage, whereOf } from '../trace/layers/signal.js';
import { isEmptyBegin } from './differences.js';
import { type HlrRequest, valuesIn } from './hlr/request.js';
import { componentsIn } from './recordings.js';
import { ANY_NUMBER, type DialogueRoles } from './roles.js';
import { ALL_TIMERS, type Parties, type Sandbox } from './sandbox.js';

const PROC_SS = requestType('ProcSS');
const ANY_TRANSACTION_ID = Buffer.of(1);

export class Player {
  /** The ids of the recorded node's invokes, in order. Ours stand in for them one by one. */
  private readonly recordedInvokes: number[] = [];

  constructor(
    private readonly sandbox: Sandbox,
    private readonly client: SimulatedNode,
    private readonly roles: DialogueRoles,
    private readonly node: NodeSettings,
  ) {}

  /** What the gateway has sent in the dialogue that is played. It may open others by itself. */
  get sent(): TracedTcap[] {
    const { witnessed } = this.sandbox.ladder;
    const played = witnessed.find(({ message }) => message.protocol === 'tcap')?.message.dialogue;
    return witnessed.flatMap(({ message, isSent }) =>
      isSent && message.protocol === 'tcap' && message.dialogue === played ? message : [],
    );
  }

  /** Returns why the recording could not be played to its end, if it could not. */
  async play(messages: readonly TracedTcap[]): Promise<string | undefined> {
    const { sandbox, roles } = this;
    if (roles.nodeSide === 0) this.ask(messages);
    for (const recorded of messages) {
      await sandbox.clock.advance();
      if (recorded.from === roles.nodeSide) {
        this.playNode(recorded);
        continue;
      }
      await this.acceptHandshake(recorded);
      const obstacle = this.playNetwork(recorded);
      if (obstacle) return `${whereOf(recorded)} cannot be played: ${obstacle}`;
    }
    await sandbox.clock.advance();
    return undefined;
  }

  private get isSession(): boolean {
    return FLOWS[this.roles.table.source.flow].isSession === true;
  }

  /** If we have opened with a handshake and the recorded node has not, the recording lacks its acceptance. */
  private async acceptHandshake(answer: TracedTcap): Promise<void> {
    const [ours, next] = this.sent;
    if (!ours || next || !isEmptyBegin(ours)) return;
    if (answer.components.length === 0 || isEmptyBegin(this.roles.begin)) return;
    const { otid = ANY_TRANSACTION_ID, dialogue } = answer.message;
    this.sendLike(answer, { type: 'continue', otid, dtid: ours.message.otid, dialogue });
    await this.sandbox.clock.advance();
  }

  private ask(messages: readonly TracedTcap[]): void {
    const { table, imsi, request, invoke } = this.roles;
    const carrier = messages.find(({ components }) => components.includes(invoke));
    const ssInfo = carrier?.message.components?.[carrier.components.indexOf(invoke)];
    const session = this.isSession && { sessionId: 1, sessionState: 'begin' as const, ssInfo };
    const smRpMr = table.source.causeIn === 'smRpCause' ? 1 : undefined;
    this.client.send({ ...request, ...session, smRpMr, type: table.gsupType ?? 0, imsi });
  }

  /** The gateway takes the node's part by itself, except for what a phone's user answered. */
  private playNode({ components, message }: TracedTcap): void {
    const opening = this.sandbox.ladder.witnessed
      .map((one) => one.message)
      .find((one) => one.protocol === 'gsup');
    for (const [index, { type, invokeId }] of components.entries()) {
      if (type === 'invoke') {
        this.recordedInvokes.push(invokeId ?? 0);
      } else if (this.isSession) {
        const sessionState = message.type === 'end' ? 'end' : 'continue';
        const [sessionId, ssInfo] = [opening?.message?.sessionId, message.components?.[index]];
        this.client.send({ type: PROC_SS, imsi: this.roles.imsi, sessionId, sessionState, ssInfo });
      }
    }
  }

  private playNetwork(recorded: TracedTcap): string | undefined {
    const { message, components } = recorded;
    const { sent } = this;
    const dtid = sent.find((one) => one.message.otid)?.message.otid;
    if (message.type !== 'begin' && (!dtid || sent.some((one) => !one.message.otid))) {
      if (components.length === 0) return undefined;
      return dtid ? 'the gateway has ended the dialogue' : 'the gateway has no dialogue open';
    }
    if (recorded.mistake) return `it is malformed (${recorded.mistake})`;

    const ours = componentsIn(sent).filter(({ type }) => type === 'invoke');
    const renumbered = [];
    for (const [index, octets] of (message.components ?? []).entries()) {
      const { type, invokeId } = components[index] ?? {};
      const position = type === 'invoke' ? -1 : this.recordedInvokes.lastIndexOf(invokeId ?? NaN);
      const ourId = ours[position]?.invokeId;
      if (position >= 0 && ourId === undefined)
        return 'it answers an invoke that the gateway has not sent';
      renumbered.push(
        ourId === undefined || ourId === invokeId ? octets : withInvokeId(octets, ourId),
      );
    }
    this.sendLike(recorded, { ...message, dtid: message.dtid && dtid, components: renumbered });
    return undefined;
  }

  /** The recorded calling address is kept, since screening and the form of our answer go by it. */
  private sendLike({ calling, called, carriage }: TracedTcap, message: TcapMessage): void {
    const { ss7, peerPointCode } = this.sandbox;
    const { role, number } = this.node;
    const ssn = role === 'sgsn' ? SSN.sgsn : called?.ssn === SSN.msc ? SSN.msc : SSN.vlr;
    const remote =
      called && !called.globalTitle
        ? ssnAddress(ss7, ssn, ss7.pointCode)
        : titleAddress(ss7, ssn, number, 'e164');
    const local = addressLike(calling, carriage, ss7, peerPointCode);
    this.sandbox.send({ local, remote }, encodeTcap(message));
  }
}

/** Returns a recorded address for the sandbox. One of another variant of SCCP cannot be sent as it is. */
export function addressLike(
  recorded: SccpAddress | undefined,
  carriage: Carriage | undefined,
  ss7: SccpVariant,
  pointCode: number,
): SccpAddress {
  if (recorded && carriage?.variant?.variant === ss7.variant)
    return recorded.pointCode === undefined ? recorded : { ...recorded, pointCode };
  const { digits, natureOfAddress } = recorded?.globalTitle ?? {};
  const title = digits ? ({ digits, plan: 'e164', natureOfAddress } as const) : undefined;
  return addressOf({ ssn: recorded?.ssn ?? SSN.hlr, pointCode, title }, {}, ss7, '');
}

function withInvokeId(octets: Buffer, invokeID: number): Buffer {
  const component = Component.decode(octets);
  const answer =
    component.returnResultLast ?? component.returnResultNotLast ?? component.returnError;
  if (answer) answer.invokeID = invokeID;
  if (component.reject) component.reject.invokeID = { derivable: invokeID };
  return Component.encode(component);
}

/** No dialogue of our HLR's has more messages. */
const MAX_ROUNDS = 64;
const EMPTY_RESULT = Component.encode({ returnResultLast: { invokeID: 0 } });

/**
 * Plays the partner's side against our HLR, and returns what that has sent. The requests are the recorded ones. Our HLR
 * may invoke more or fewer operations than the recorded one, so each of those gets the recorded answer of its rank.
 */
export async function playPartner(
  sandbox: Sandbox,
  request: HlrRequest,
  parties: Parties,
): Promise<TracedTcap[]> {
  const { clock, ladder, reports, refusals } = sandbox;
  const { begin, fromPartner, fromHlr } = request;
  const { otid } = begin.message;
  const componentsOf = (isInvoke: boolean) => (recorded: TracedTcap) =>
    (recorded.message.components ?? []).filter(
      (_, at) => (recorded.components[at]?.type === 'invoke') === isInvoke,
    );
  const requests = fromPartner
    .slice(1)
    .map(componentsOf(true))
    .filter(({ length }) => length > 0);
  const answers = fromPartner.flatMap(componentsOf(false));
  const [roamingNumber = encodeAddressString(ANY_NUMBER)] = valuesIn(fromHlr, 'roamingNumber');

  const ours: TracedTcap[] = [];
  let seen = 0;
  sandbox.send(parties, begin.data);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    await clock.advance();
    if (seen === ladder.witnessed.length && reports.length + refusals.length === 0)
      await clock.advance(ALL_TIMERS);
    const arrived = ladder.witnessed
      .slice(seen)
      .flatMap(({ message, isSent }) => (isSent && message.protocol === 'tcap' ? message : []));
    seen = ladder.witnessed.length;
    if (arrived.length === 0) break;
    for (const sent of arrived) {
      const { type, otid: dtid } = sent.message;
      const invokes = sent.components.filter((one) => one.type === 'invoke');
      const isPlayed = type !== 'begin' && sent.message.dtid?.equals(otid ?? Buffer.alloc(0));
      if (isPlayed) ours.push(sent);
      if (isPlayed && type === 'continue') {
        const components = invokes.map(({ invokeId = 0 }) =>
          withInvokeId(answers.shift() ?? EMPTY_RESULT, invokeId),
        );
        const next = components.length > 0 ? components : requests.shift();
        const reply = next
          ? { type, otid, dtid, components: next }
          : { type: 'end' as const, dtid };
        sandbox.send(parties, encodeTcap(reply));
      } else if (invokes[0]?.opcode === provideRoamingNumber.code) {
        // The VLR's dialogue is not in this recording, but its roaming number is.
        const end = roamingNumberResult(sent.message, invokes[0].invokeId ?? 0, roamingNumber);
        sandbox.send({ ...parties, local: sent.called ?? parties.local }, encodeTcap(end));
      }
    }
  }
  return ours;
}

/** Accepts the dialogue of a provideRoamingNumber, and ends it with this number. */
function roamingNumberResult(
  begin: TcapMessage,
  invokeID: number,
  roamingNumber: Buffer,
): TcapMessage {
  const { code: opcode, result } = provideRoamingNumber;
  const parameter = result.encode({ roamingNumber });
  const components = [
    Component.encode({ returnResultLast: { invokeID, result: { opcode, parameter } } }),
  ];
  const diagnostic = { 'result-source-diagnostic': { 'dialogue-service-user': 0 } };
  const response = { ...begin.dialogue?.request, result: ACCEPTED, ...diagnostic };
  return { type: 'end', dtid: begin.otid, dialogue: { response }, components } as TcapMessage;
}
