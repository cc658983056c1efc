/**
 * Plays the partner's side of one dialogue against our HLR. Its requests are the recorded ones. Our HLR may
 * invoke more or fewer operations than the recorded one, so each of those gets the recorded answer of its rank.
 */
import { encodeAddressString } from '../../foundation/digits.js';
import { provideRoamingNumber } from '../../ss7/generated/MAP-CallRouting.js';
import { Component } from '../../ss7/generated/TCAP.js';
import { encodeTcap, type TcapMessage } from '../../ss7/tcap/message.js';
import { ACCEPTED } from '../../ss7/tcap/outcome.js';
import type { TracedTcap } from '../../trace/dialogues/dialogue.js';
import { withInvokeId } from '../player.js';
import { ANY_NUMBER } from '../roles.js';
import { ALL_TIMERS, type Parties, type Sandbox } from '../sandbox.js';
import { type HlrRequest, valuesIn } from './request.js';

/** No dialogue of our HLR's has more messages. */
const MAX_ROUNDS = 64;
const EMPTY_RESULT = Component.encode({ returnResultLast: { invokeID: 0 } });

/** Returns what the gateway has sent in the dialogue. */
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
