/** The flow `request`: one operation, one answer. */
import { resultFor } from '../../gsup/codec.js';
import { kindOf } from '../../gsup/message-types.js';
import { findCause } from '../../mapping/causes.js';
import type { MapResult } from '../dialogues/initiator.js';
import { type Outcome, succeeded } from '../dialogues/outcome.js';
import type { NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';

/** A notification gets no answer, whatever its outcome. */
export function answer(request: ServiceRequest, outcome: Outcome<Pick<MapResult, 'parts'>>): void {
  const { node, message, table } = request;
  if (kindOf(message.type) !== 'request') return;
  const { fallback, source, role } = table;
  const standIn = fallback?.apply({ node: node.facts }).gsup;
  if (outcome.kind === 'success') {
    const fields = outcome.value.parts.reduce((all, { gsup }) => ({ ...all, ...gsup }), standIn);
    node.send(resultFor(message, fields));
  } else if (standIn && findCause([source.causes], outcome.keys, role) === undefined) {
    node.send(resultFor(message, standIn));
  } else {
    node.send(request.errorFor(outcome));
  }
}

export const singleOperation: NodeProcedure<Uses<'initiator' | 'routes'>> = {
  async run(request, { initiator, routes }) {
    const { table, terms } = request;
    const isForEir = table.source.peer === 'eir';
    // Having no EIR is a choice, and no failure to be reported at every attach.
    const outcome =
      isForEir && !routes.eir && table.fallback
        ? succeeded({ parts: [] })
        : await initiator.ask(request, terms.timers[isForEir ? 'equipmentCheck' : 'request']);
    answer(request, outcome);
    return outcome;
  },
  refuse: answer,
};
