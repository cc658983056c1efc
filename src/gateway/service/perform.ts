/** Takes any operation from the network through screening, its procedure, its response and its report. */
import { messageOf } from '../../foundation/errors.js';
import type { Invocation, Response } from '../../ss7/map/dialogue.js';
import { originOf } from '../../ss7/map/responder.js';
import { DONE, endingOf, type Failed, failed } from '../dialogues/outcome.js';
import { errorOf, resultOf, unservedResponse } from '../dialogues/responses.js';
import type { Context } from './context.js';
import { NetworkOperation, type OpenDialogue } from './network-operation.js';
import type { Admitted, Subsystem } from './subsystem.js';

export async function perform<Incoming extends OpenDialogue>(
  context: Context,
  subsystem: Subsystem<Incoming>,
  incoming: Incoming,
  invocation: Invocation,
): Promise<void> {
  const { dialogue, responder } = incoming;
  const binding = subsystem.bindingOf(incoming, invocation.operation);
  if (!binding) {
    const fields = { ...originOf(dialogue), operation: invocation.operation.name };
    context.reporter.refused('unsupportedOperation', fields);
    dialogue.respond(invocation, unservedResponse(invocation.operation));
    return;
  }
  responder.staysOpen = false;
  const operation = new NetworkOperation(context, incoming, invocation, binding);
  const admitted = await subsystem.admit(operation);
  if (!admitted) return;

  const { indication } = admitted;
  const { response, failure } = await responseOf(admitted).catch((error: unknown) => {
    responder.staysOpen = false;
    const failure = failed('other', messageOf(error));
    return { failure, response: errorOf(indication.version, failure) };
  });
  // The table of a session has no errors, so only an abort can say that it has failed.
  if (failure && response.kind === 'none' && !indication.response) dialogue.abort();
  else dialogue.respond(invocation, response);
  indication.follow?.();

  const { msisdn, ...subject } = admitted.subject();
  if (failure?.refusal) {
    operation.refused(failure.refusal, { imsi: subject.imsi, problem: failure.detail });
    return;
  }
  // A table may map a failure to a result, as when a node does not know the subscriber who is to be
  // cancelled. Such a failure is reported as a success.
  const isInTable = (key: string): boolean => key !== 'other' && indication.version.errors.has(key);
  const isMapped = response.kind === 'result' && failure?.keys.some(isInTable);
  const ending = endingOf(failure && !isMapped ? failure : DONE);
  operation.conclude({ ...subject, procedure: indication.table.name, ...ending }, msisdn);
}

async function responseOf(admitted: Admitted): Promise<{ response: Response; failure?: Failed }> {
  const outcome = await admitted.run();
  const { response, version, value: request } = admitted.indication;
  return outcome.kind === 'failed'
    ? { response: response ?? errorOf(version, outcome), failure: outcome }
    : { response: response ?? resultOf(version, { request, ...outcome.value }) };
}
