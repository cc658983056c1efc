/** Finds the node that an operation from the network is for, and screens its sender. */
import { serviceCentreAddressing } from '../dialogues/addresses.js';
import { failed } from '../dialogues/outcome.js';
import type { NetworkOperation } from '../service/network-operation.js';
import type { Admitted } from '../service/subsystem.js';
import { locate } from '../subscribers/candidates.js';
import type { VisitedContext } from './context.js';
import { networkFlowOf } from './flows.js';
import { isTrustedServiceCentre, senderOf, isSubscribersHlr } from './screening.js';

export async function admit(
  operation: NetworkOperation,
  imsi: string,
  context: VisitedContext,
): Promise<Admitted | undefined> {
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
    : isSubscribersHlr(hlr, sender, whereabouts);
  if (!isTrusted) {
    operation.refuse(imsi);
    return undefined;
  }
  const way = isFromServiceCentre
    ? serviceCentreAddressing(common.sms, hlr?.settings)
    : hlr?.settings;
  const arrival = { ...dialogue.path, local: incoming.called };
  dialogue.path = addresses.replyPath(arrival, node.settings, way);

  const reading = operation.read(binding);
  if (!reading) return undefined;

  const { run, withoutRegister } = networkFlowOf(binding.table);
  const indication = { ...reading, context, incoming, invocation, imsi, node, candidates };
  const msisdn = candidates[0]?.entry?.subscription?.msisdn;
  const procedure = isReadable ? run : withoutRegister;
  return {
    indication,
    run: () =>
      procedure?.(indication) ?? Promise.resolve(failed('other', 'the register cannot be read')),
    subject: () => ({ node: node.name, hlr: profile.name, imsi, msisdn }),
  };
}
