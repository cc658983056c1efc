/** The flow `authentication`: vectors, in as many rounds as the HLR takes (TS 29.002 §25.5.3). */
import { DecodeError } from '../../foundation/errors.js';
import { resultFor } from '../../gsup/codec.js';
import { type AuthTuple, MAX_AUTH_TUPLES } from '../../gsup/elements.js';
import { readResult } from '../../mapping/reading.js';
import type { MapOutcome } from '../../ss7/map/dialogue.js';
import { failure as mapFailure } from '../../ss7/tcap/outcome.js';
import { type Attempt, invoke } from '../dialogues/initiator.js';
import { failed, type Outcome } from '../dialogues/outcome.js';
import type { NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';
import { answer } from './single-operation.js';

const COLLECTED: MapOutcome = { kind: 'result', parameters: [] };

/** Many of these wait at once. So it uses `then`, which holds a third of what an `await` does. */
class Vectors {
  private readonly tuples: AuthTuple[] = [];

  constructor(
    private readonly request: ServiceRequest,
    private readonly wanted: number,
  ) {}

  collect(attempt: Attempt): Promise<MapOutcome> {
    const { dialogue, version } = attempt;
    return invoke(attempt).then((outcome) => {
      const { request, tuples } = this;
      const before = tuples.length;
      // The vectors of earlier rounds hold good, unless the HLR follows them with an error.
      if (outcome.kind === 'failure' && before > 0) return COLLECTED;
      if (outcome.kind !== 'result') return outcome;
      const parts = readResult(request.table, version, outcome.parameters);
      if (parts instanceof DecodeError)
        return before > 0 ? COLLECTED : mapFailure('malformed', parts.message);
      for (const { gsup } of parts) tuples.push(...(gsup.authTuples ?? []));
      // A result in a Continue means that there is more, for an invoke without an argument.
      const hasMore = dialogue.isOpen && version.context.version >= 3 && tuples.length > before;
      if (!hasMore || tuples.length >= this.wanted) return COLLECTED;
      return this.collect({ dialogue, version, parameter: undefined });
    });
  }

  deliver(outcome: Outcome): Outcome {
    const { request, tuples } = this;
    if (outcome.kind === 'success' && tuples.length > 0) {
      request.node.send(
        resultFor(request.message, { authTuples: tuples.slice(0, MAX_AUTH_TUPLES) }),
      );
      return outcome;
    }
    // OsmoSGSN takes a result without vectors for "GPRS not allowed", which stops a phone for good.
    const failure = outcome.kind === 'failed' ? outcome : failed('noVectors');
    answer(request, failure);
    return failure;
  }
}

export const sendAuthenticationInfo: NodeProcedure<Uses<'initiator'>> = {
  run(request, { initiator }) {
    const { node, message, hlr, terms } = request;
    // 0 and a missing IE both leave the number to us.
    const most = hlr?.settings.maxVectors ?? MAX_AUTH_TUPLES;
    const wanted = Math.min((message.vectorsWanted ?? 0) || most, most);
    if (hlr?.settings.maxVectors) message.vectorsWanted = wanted;

    const vectors = new Vectors(request, wanted);
    const timer = node.settings.role === 'msc' ? 'mscAuthentication' : 'authentication';
    return initiator
      .ask(request, terms.timers[timer], (attempt) => vectors.collect(attempt))
      .then((outcome) => vectors.deliver(outcome));
  },
  refuse: answer,
};
