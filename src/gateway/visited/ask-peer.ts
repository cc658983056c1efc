import { EncodeError } from '../../foundation/errors.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { type Conversation, initiate, type MapResult } from '../dialogues/initiator.js';
import { DONE, failed, type Outcome } from '../dialogues/outcome.js';
import type { Peer } from '../dialogues/peer.js';
import { answer } from '../service/request.js';
import type { NodeFlow, VisitedRequest } from './context.js';

/** Sends the request on the node's behalf to the peer that its table names: HLR, EIR or service centre. */
export function askPeer(
  request: VisitedRequest,
  timeout: number,
  converse?: Conversation,
): Promise<Outcome<MapResult>> {
  const { node, message, table, context } = request;
  const { eir, hlr, centres = hlr } = context;
  const peer = { eir, hlr, smsc: centres }[table.source.peer];
  if (!peer) return Promise.resolve(failed('noRoute'));
  return initiate(context, {
    table,
    peer,
    serviceCentre: message.smRpDa?.serviceCentre,
    versionMemory: request.timers.versionMemory,
    needsHandshake: context.hlr?.settings.smsHandshake,
    sources: { gsup: message, node: node.facts, hlr: context.hlr?.settings },
    timeout,
    converse,
    pathTo: (calledNumber) => pathTo(request, peer, calledNumber),
    opened(transactionId) {
      request.transactionId = transactionId;
      context.reporter.opened(message.imsi, transactionId);
    },
  });
}

function pathTo(request: VisitedRequest, peer: Peer, calledNumber: Buffer | undefined): Path {
  const { node, table, imsi } = request;
  const { addresses, hlr, common } = request.context;
  if (table.source.peer === 'eir') return addresses.toEir(peer.settings, node.settings, imsi);
  if (hlr && table.source.peer === 'hlr')
    return addresses.toHlr(hlr.settings, node.settings, imsi, calledNumber);
  if (!calledNumber) throw new EncodeError('no service centre is named');
  return addresses.toServiceCentre(common.sms, peer.settings, node.settings, imsi, calledNumber);
}

/** The flow `request` maps a GSUP request to a single MAP operation and its answer. */
export const singleOperation: NodeFlow = {
  timer: ({ table, timers }) =>
    table.source.peer === 'eir' ? timers.equipmentCheck : timers.request,
  refuse: answer,
  showsPresence: 'always',
  promptsConfirmation: true,

  async run(request, timeout) {
    const { table, context } = request;
    // Running without an EIR is a valid configuration, and must not be reported as a failure at every attach.
    const isSkipped = table.source.peer === 'eir' && !context.eir && table.fallback;
    return answer(request, isSkipped ? DONE : await askPeer(request, timeout));
  },
};
