/** The flow `request` maps a GSUP request to a single MAP operation and its answer. */
import { succeeded } from '../dialogues/outcome.js';
import { answer } from '../service/request.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow } from './context.js';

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
