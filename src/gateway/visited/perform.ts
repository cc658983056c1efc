/** Takes an operation from the SS7 side to its node: through screening, its flow and its response. */
import { messageOf } from '../../foundation/errors.js';
import { wayToServiceCentres } from '../dialogues/addresses.js';
import { type Failed, failed } from '../dialogues/outcome.js';
import { errorOf, resultOf } from '../dialogues/responses.js';
import type { NetworkOperation } from '../service/network-operation.js';
import { locate } from '../subscribers/candidates.js';
import type { VisitedContext } from './context.js';
import { networkFlowOf } from './flows.js';
import type { NetworkProcedure, ServiceIndication } from './indication.js';
import { isTrustedServiceCentre, senderOf, speaksForSubscriber } from './screening.js';

export async function perform(
  operation: NetworkOperation,
  imsi: string,
  context: VisitedContext,
): Promise<void> {
  const { incoming, invocation } = operation;
  const { dialogue, nodes } = incoming;
  const { hlr, profile, addresses, common } = context;
  const whereabouts = await locate(context.subscribersAt, nodes, imsi);
  const { candidates, isReadable } = whereabouts;
  const node = candidates[0]?.node ?? nodes[0];
  const binding =
    profile.tables.forMap(node.settings.role, dialogue.context, invocation.operation) ??
    operation.binding;

  const sender = senderOf(incoming);
  const isFromServiceCentre = binding.table.source.peer === 'smsc';
  const isTrusted = isFromServiceCentre
    ? isTrustedServiceCentre(common, sender)
    : speaksForSubscriber(hlr, sender, whereabouts);
  if (!isTrusted) {
    operation.turnAway(imsi);
    return;
  }
  const way = isFromServiceCentre ? wayToServiceCentres(common.sms, hlr?.settings) : hlr?.settings;
  dialogue.path = addresses.back({ ...dialogue.path, local: incoming.called }, node.settings, way);
  const reading = operation.read(binding);
  if (!reading) return;

  const { run, withoutRegister } = networkFlowOf(binding.table);
  const indication = { ...reading, context, incoming, invocation, imsi, node, candidates };
  const failure = await respond(isReadable ? run : withoutRegister, indication);
  operation.conclude({
    procedure: binding.table.name,
    node: node.name,
    hlr: profile.name,
    imsi,
    outcome: failure?.reason ?? 'success',
    cause: failure?.gsup?.smRpCause ?? failure?.gsup?.cause,
    detail: failure?.detail,
  });
}

/** Returns the procedure's failure, unless the table answers that failure with a result. */
async function respond(
  procedure: NetworkProcedure | undefined,
  indication: ServiceIndication,
): Promise<Failed | undefined> {
  const { version, invocation, incoming } = indication;
  let failure, response;
  try {
    if (!procedure) throw new Error('the register cannot be read');
    const outcome = await procedure(indication);
    if (outcome.kind === 'failed') failure = outcome;
    response =
      indication.response ??
      (outcome.kind === 'failed'
        ? errorOf(version, outcome)
        : resultOf(version, { request: indication.value, ...outcome.value }));
  } catch (error) {
    failure = failed('other', messageOf(error));
    response = errorOf(version, failure);
    incoming.responder.staysOpen = false;
  }
  incoming.dialogue.respond(invocation, response);
  return response.kind === 'result' ? undefined : failure;
}
