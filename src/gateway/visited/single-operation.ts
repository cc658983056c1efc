/** The flow `request` maps a GSUP request to a single MAP operation and its answer. */
import { resultFor } from '../../gsup/codec.js';
import { kindOf } from '../../gsup/message-types.js';
import { findCause } from '../../mapping/causes.js';
import type { MapResult } from '../dialogues/initiator.js';
import { type Outcome, succeeded } from '../dialogues/outcome.js';
import type { ServiceRequest } from '../service/request.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow } from './context.js';

/** Sends the node the result, the table's fallback, or an error. A notification gets no answer. */
export function answer(request: ServiceRequest, outcome: Outcome<Pick<MapResult, 'parts'>>): void {
  const { node, message, table } = request;
  if (kindOf(message.type) !== 'request') return;
  const { fallback, source, role } = table;
  const fallbackFields = fallback?.apply({ node: node.facts }).gsup;
  if (outcome.kind === 'success') {
    const fields = outcome.value.parts.reduce(
      (all, { gsup }) => ({ ...all, ...gsup }),
      fallbackFields,
    );
    node.send(resultFor(message, fields));
  } else if (fallbackFields && findCause([source.causes], outcome.keys, role) === undefined) {
    node.send(resultFor(message, fallbackFields));
  } else {
    node.send(request.errorFor(outcome));
  }
}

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
    const outcome = isSkipped ? succeeded({ parts: [] }) : await askPeer(request, timeout);
    answer(request, outcome);
    return outcome;
  },
};
