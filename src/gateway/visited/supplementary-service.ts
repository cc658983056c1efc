/** USSD and supplementary services: the flows `session`, from a phone, and `network-session`. */
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import { componentOf, type MapOutcome, type Response } from '../../ss7/map/dialogue.js';
import type { NetworkProcedure } from './indication.js';
import { DONE, failed } from '../dialogues/outcome.js';
import { alertIfWaiting } from './ready-for-sm.js';
import type { NodeProcedure } from '../service/request.js';
import { type RestorationServices, settledEntry } from './restore-data.js';
import type { Uses } from '../service/context.js';
import { answer } from './single-operation.js';
import { ABSENT, componentIn, SsSession, TOO_LONG } from './ss-session.js';

export const sessionFromPhone: NodeProcedure<Uses<'initiator'>> = {
  async run(request, { initiator }) {
    const { node, imsi, message, table } = request;
    const { timers } = request.terms;
    const { sessionId } = message;
    const invoke = componentIn(message)?.invoke;
    const operation = table.versions[0]?.context.initiator.find(
      ({ code }) => code === invoke?.opcode,
    );
    // The argument passes unread. Only its outermost tag and length are checked.
    const argument = tryDecode(() =>
      operation?.argument?.decode(invoke?.parameter ?? Buffer.alloc(0), {}),
    );
    if (sessionId === undefined || !invoke || !operation || argument instanceof DecodeError) {
      const problem = argument instanceof DecodeError ? argument.message : undefined;
      const failure = failed('invalidRequest', problem);
      answer(request, failure);
      return failure;
    }

    const sessions: SsSession[] = [];
    const outcome = await initiator.ask(request, timers.request, async ({ dialogue }) => {
      const opening = { sessionId, invokeId: invoke.invokeID };
      const session = new SsSession(node, imsi, dialogue, timers.session, opening);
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

    // The phone is still waiting if there was no answer, or it was too long to be passed on.
    const failure = outcome.kind === 'failed' ? outcome : undefined;
    const last = sessions.at(-1);
    if (!last && failure) answer(request, failure);
    if (last?.isOpen) last.fail(request.errorFor(failure ?? failed('malformed')));
    return outcome;
  },
  refuse: answer,
};

function responseOf(outcome: MapOutcome): Response | undefined {
  if (outcome.kind === 'result') return { kind: 'result', parameter: outcome.parameters.at(-1) };
  if (outcome.kind === 'error') return outcome;
  return outcome.problem && { kind: 'reject', problem: outcome.problem };
}

export const sessionFromNetwork: NetworkProcedure<RestorationServices> = async (
  indication,
  services,
) => {
  const { node, imsi, terms, incoming, invocation } = indication;
  const isRegistered = (await settledEntry(indication, services, 'accept'))?.subscription;
  if (!isRegistered || !node.connection) {
    indication.response = ABSENT;
    return failed(isRegistered ? 'away' : 'unregistered');
  }
  // A session that began now would have nothing left to end it.
  if (!incoming.dialogue.isOpen) return failed('abort');
  incoming.session ??= new SsSession(node, imsi, incoming.dialogue, terms.timers.session);
  const response = (indication.response = await incoming.session.ask(invocation));
  incoming.staysOpen = incoming.session.isOpen;
  if (response === TOO_LONG) return failed('malformed', 'too long for GSUP');
  if (response === ABSENT || response.kind === 'none') return failed('silent');
  alertIfWaiting(node, imsi, services);
  return DONE;
};
