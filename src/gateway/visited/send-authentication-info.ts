/** The flow `authentication` fetches vectors, in several rounds if the HLR needs them (TS 29.002 §25.5.3). */
import { DecodeError } from '../../foundation/errors.js';
import { errorFor, resultFor } from '../../gsup/codec.js';
import { type AuthTuple, MAX_AUTH_TUPLES } from '../../gsup/elements.js';
import { readResult } from '../../mapping/reading.js';
import type { Table } from '../../mapping/table.js';
import type { MapOutcome } from '../../ss7/map/dialogue.js';
import { failure as mapFailure } from '../../ss7/tcap/outcome.js';
import { type Conversation, invoke } from '../dialogues/initiator.js';
import { failed } from '../dialogues/outcome.js';
import { answer } from '../service/request.js';
import { askPeer } from './ask-peer.js';
import type { NodeFlow } from './context.js';
import { noteIfDenied } from './outage.js';

const COLLECTED: MapOutcome = { kind: 'result', parameters: [] };

export const sendAuthenticationInfo: NodeFlow = {
  timer: ({ node, timers }) =>
    node.settings.role === 'msc' ? timers.mscAuthentication : timers.authentication,
  refuse: answer,
  showsPresence: 'onSuccess',
  promptsConfirmation: true,
  precedesNewTmsi: true,

  async run(request, timeout) {
    const { node, message, table } = request;
    // A denial of the last update is repeated here, because only during authentication does OsmoSGSN reject
    // an attach with a cause that the phone obeys.
    const denial = request.subscribers.find(request.imsi)?.denial;
    if (denial) {
      node.send(errorFor(message, { cause: (request.sentCause = denial.cause) }));
      return { ...denial.failure, detail: 'remembered from the last update' };
    }
    const maxVectors = request.context.hlr?.settings.maxVectors;
    const most = maxVectors ?? MAX_AUTH_TUPLES;
    // A number of 0 and a missing IE both leave the choice to us.
    const wanted = Math.min((message.vectorsWanted ?? 0) || most, most);
    if (maxVectors) message.vectorsWanted = wanted;

    const tuples: AuthTuple[] = [];
    const outcome = await askPeer(request, timeout, collectInto(tuples, table, wanted));
    if (outcome.kind === 'success' && tuples.length > 0) {
      node.send(resultFor(message, { authTuples: tuples.slice(0, MAX_AUTH_TUPLES) }));
      return outcome;
    }
    // OsmoSGSN treats a result without vectors as "GPRS not allowed", after which the phone stops retrying.
    const failure = outcome.kind === 'failed' ? outcome : failed('noVectors');
    noteIfDenied(request, failure);
    return answer(request, failure);
  },
};

/** Returns a conversation that adds the vectors of each round to `tuples`. */
function collectInto(tuples: AuthTuple[], table: Table, wanted: number): Conversation {
  return async (attempt) => {
    const { dialogue, version } = attempt;
    for (;;) {
      const outcome = await invoke(attempt);
      const before = tuples.length;
      // The vectors of earlier rounds remain valid, unless the HLR follows them with a MAP error.
      if (outcome.kind === 'failure' && before > 0) return COLLECTED;
      if (outcome.kind !== 'result') return outcome;
      const parts = readResult(table, version, outcome.parameters);
      if (parts instanceof DecodeError)
        return before > 0 ? COLLECTED : mapFailure('malformed', parts.message);
      for (const { gsup } of parts) tuples.push(...(gsup.authTuples ?? []));
      // A result in a Continue means that the HLR has more vectors. An invoke without an argument fetches them.
      const hasMore = dialogue.isOpen && version.context.version >= 3 && tuples.length > before;
      if (!hasMore || tuples.length >= wanted) return COLLECTED;
    }
  };
}
