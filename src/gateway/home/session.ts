/** USSD and supplementary services from abroad. The components of USSD pass between the VLR and OsmoHLR. */
import type { GsupMessage } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import { systemFailure, unexpectedDataValue } from '../../ss7/generated/MAP-Errors.js';
import { Component } from '../../ss7/generated/TCAP.js';
import type { Operation } from '../../ss7/map/catalogue.js';
import { componentOf, type Response } from '../../ss7/map/dialogue.js';
import { DONE, failed, type Outcome } from '../dialogues/outcome.js';
import { answerIn, MAX_COMPONENT, responseOf } from '../service/components.js';
import { componentIn } from '../service/request.js';
import type { SubscriberSource } from '../service/subscriber-source.js';
import type { HomeIndication, HomeProcedure } from './context.js';
import { NOT_SERVING, servingSender } from './screening.js';
import { answerFromProfile } from './services.js';

/**
 * The ids start at a random value, because OsmoHLR keeps a failed session's id in use for 30 s, even if the
 * gateway restarts.
 */
let lastSessionId = Math.floor(Math.random() * 2 ** 30);

export const session: HomeProcedure = async (indication) => {
  const { context, dialogue, invocation, sender, imsi = '' } = indication;
  indication.response = { kind: 'error', code: systemFailure.code };
  if (!servingSender('msc', await context.records.read(imsi), sender)) return NOT_SERVING;
  const compared = await context.reconciler.compare(imsi);
  if (compared.kind === 'failed') return compared;
  const { source } = context.routeOf(imsi);
  if (!source || !servingSender('msc', compared.value.record, sender)) return NOT_SERVING;
  if (dialogue.context.name !== 'networkUnstructuredSs') {
    indication.response = answerFromProfile(invocation, context.screening.servicesOf(imsi));
    return DONE;
  }
  const sessionId = (lastSessionId = (lastSessionId + 1) % 2 ** 31);
  const header = { type: requestType('ProcSS'), imsi, sessionId, messageClass: 'ussd' } as const;
  const outcome = await converse(indication, source, header);
  // A long answer fits a UDT only if the acceptance of the dialogue goes ahead of it.
  if (!dialogue.responseFits(invocation, indication.response)) dialogue.send();
  if (outcome.kind === 'failed' && !outcome.gsup)
    source.tell('msc', { ...header, sessionState: 'end' });
  return outcome;
};

/** OsmoHLR's application may invoke operations at the phone before it answers the phone's own invoke. */
async function converse(
  indication: HomeIndication,
  source: SubscriberSource,
  header: GsupMessage,
): Promise<Outcome<undefined>> {
  const { context, dialogue, invocation } = indication;
  const { timers } = context.routeOf(header.imsi).profile;
  const origin = { role: 'msc', partner: indication.sender.partner ?? '' } as const;
  const { invokeId: invokeID, operation, parameter } = invocation;
  let component: Component | undefined = {
    invoke: { invokeID, opcode: operation.code, parameter },
  };
  let sessionState: 'begin' | 'continue' = 'begin';
  for (; component && dialogue.isOpen; sessionState = 'continue') {
    const ssInfo = Component.encode(component);
    if (ssInfo.length > MAX_COMPONENT) return failed('malformed', 'too long for GSUP');
    const outcome = await source.ask(origin, { ...header, sessionState, ssInfo }, timers.request);
    if (outcome.kind === 'failed') return outcome;
    const received = componentIn(outcome.value);
    const answer = answerIn(received);
    if (answer) indication.response = allowedFor(operation, answer.response);
    if (answer && outcome.value.sessionState !== 'end')
      source.tell('msc', { ...header, sessionState: 'end' });
    if (answer) return DONE;

    const { invoke } = received ?? {};
    const question = dialogue.context.responder.find(({ code }) => code === invoke?.opcode);
    if (!invoke || !question || outcome.value.sessionState === 'end')
      return failed('noAnswer', 'OsmoHLR');
    if (!dialogue.invokeFits(question, invoke.parameter)) dialogue.send();
    const asking = dialogue.invoke(question, invoke.parameter);
    dialogue.send();
    const timer = context.clock.after(timers.session, () => dialogue.abort());
    const response = responseOf(await asking);
    timer.cancel();
    component = response && componentOf(invoke.invokeID, question.code, response);
  }
  return failed('abort');
}

/** OsmoHLR uses errors that the operation does not have (TS 29.002 §17.6.4), and a VLR would reject those. */
function allowedFor({ errors = [] }: Operation, response: Response): Response {
  if (response.kind !== 'error' || errors.some(({ code }) => code === response.code))
    return response;
  return { kind: 'error', code: unexpectedDataValue.code };
}
