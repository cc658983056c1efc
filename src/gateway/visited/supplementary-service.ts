/** USSD and supplementary services: the flows `session`, from a phone, and `network-session`. */
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import { componentOf } from '../../ss7/map/dialogue.js';
import { DONE, failed } from '../dialogues/outcome.js';
import { responseOf } from '../service/components.js';
import { answer, componentIn } from '../service/request.js';
import { askPeer, singleOperation } from './ask-peer.js';
import type { NetworkProcedure, NodeFlow } from './context.js';
import { alertIfWaiting } from './ready-for-sm.js';
import { entryFor } from './restore-data.js';
import { ABSENT, SsSession, TOO_LONG } from './ss-session.js';

export const sessionFromPhone: NodeFlow = {
  ...singleOperation,
  timer: ({ message, timers }) =>
    message.sessionState === 'continue' ? timers.session : timers.request,

  async run(request, timeout) {
    const { node, imsi, message, table, timers } = request;
    const { sessionId } = message;
    const invoke = componentIn(message)?.invoke;
    const operation = table.versions[0]?.context.initiator.find(
      ({ code }) => code === invoke?.opcode,
    );
    // The argument is forwarded without being decoded. Only its outermost tag and length are checked.
    const parameter = invoke?.parameter ?? Buffer.alloc(0);
    const argument = tryDecode(() => operation?.argument?.decode(parameter, {}));
    const problem = argument instanceof DecodeError ? argument.message : undefined;
    if (sessionId === undefined || !invoke || !operation || problem !== undefined)
      return answer(request, failed('invalidRequest', problem));

    const sessions: SsSession[] = [];
    const outcome = await askPeer(request, timeout, async ({ dialogue }) => {
      const opening = { sessionId, invokeId: invoke.invokeID };
      const session = new SsSession(node, imsi, dialogue, timers, opening);
      sessions.push(session);
      dialogue.user = {
        invoked(invocation) {
          void session.ask(invocation).then((response) => {
            dialogue.respond(invocation, response);
            if (session.isOpen) dialogue.send();
            else dialogue.end();
          });
        },
      };
      const pending = dialogue.invoke(operation, invoke.parameter);
      dialogue.send();
      const outcome = await pending;
      const response = responseOf(outcome);
      if (response) session.end(componentOf(invoke.invokeID, operation.code, response));
      return outcome;
    });

    // The phone is still waiting if there was no answer, or if the answer was too long to be passed on.
    const failure = outcome.kind === 'failed' ? outcome : undefined;
    const last = sessions.at(-1);
    if (!last && failure) answer(request, failure);
    if (last?.isOpen) last.fail(request.errorFor(failure ?? failed('malformed')));
    return outcome;
  },
};

export const sessionFromNetwork: NetworkProcedure = async (indication) => {
  const { node, imsi, context, invocation } = indication;
  const { dialogue, responder } = indication.incoming;
  if (!responder.session) await node.contacts.untilPageable(imsi);
  const isRegistered = (await entryFor(indication, 'accept'))?.subscription;
  if (!isRegistered || !node.connection) {
    indication.response = ABSENT;
    return failed(isRegistered ? 'away' : 'unregistered');
  }
  // The dialogue may have closed during the wait, and nothing would ever end a session that began now.
  if (!dialogue.isOpen) return failed('abort');
  responder.session ??= new SsSession(node, imsi, dialogue, context.profile.timers);
  const response = (indication.response = await responder.session.ask(invocation));
  responder.staysOpen = responder.session.isOpen;
  if (response === TOO_LONG) return failed('malformed', 'too long for GSUP');
  if (response === ABSENT || response.kind === 'none') return failed('silent');
  alertIfWaiting(indication);
  return DONE;
};
