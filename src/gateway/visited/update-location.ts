/** The flow `location-update`. The node hears nothing before the HLR has given its verdict. */
import type { GsupOutcome } from '../../gsup/awaited.js';
import { isDenial } from '../../gsup/causes.js';
import { insertRequest } from '../subscribers/subscription.js';
import { type Failed, failed } from '../dialogues/outcome.js';
import { type RegistrationServices, registerAtHlr, updateTimeout } from './registration.js';
import type { NodeProcedure, ServiceRequest } from '../service/request.js';
import type { Uses } from '../service/context.js';

type Used = RegistrationServices & Uses<'clock' | 'work'>;

export const updateLocation: NodeProcedure<Used> = {
  run(request, services) {
    const { node, imsi, message, terms } = request;
    return services.subscribers.at(node).update(imsi, async (subscriber) => {
      await subscriber.report('updateRequested');
      // An SGSN can afford to wait for a purge first. All other waiting counts against the update.
      const grace = node.settings.role === 'sgsn' ? terms.timers.purge : 0;
      const overdue = Math.max(0, services.clock.now() - request.startedAt - grace);
      const timeout = updateTimeout(request) - Math.floor(overdue);
      const outcome = await registerAtHlr(request, subscriber, timeout, services);
      if (outcome.kind === 'success' && !subscriber.isOvertaken) {
        const inserts = subscriber.grant(message, outcome.value.subscription);
        if (inserts) unheardIf(inserts, ({ kind }) => kind === 'error', request, services);
        return outcome;
      }
      const failure = outcome.kind === 'failed' ? outcome : failed('cancelled');
      const event = refuse(request, failure, services);
      await subscriber.report(event === 'denied' ? event : 'failed');
      if (event === 'outOfStep') await subscriber.report(event);
      return failure;
    });
  },

  refuse(request, failure, services) {
    if (refuse(request, failure, services) === 'outOfStep')
      services.subscribers.at(request.node).notify(request.imsi, 'outOfStep');
  },
};

/** Answers in the node's dialect, and says what that leaves the node with. */
function refuse(
  request: ServiceRequest,
  failure: Failed,
  services: Used,
): 'denied' | 'failed' | 'outOfStep' {
  const { node, imsi, terms } = request;
  const { dialect } = node.settings;
  const error = request.errorFor(failure);
  const cause = error.cause ?? 0;

  if (failure.reason === 'cancelled') {
    node.send(error); // what has overtaken the update does the rest
    return 'failed';
  }
  if (dialect.emptyInsertBefore.includes(cause)) {
    const answer = node.ask(terms.timers.node, insertRequest(imsi), error);
    unheardIf(answer, ({ message }) => !message, request, services);
    return 'denied';
  }
  node.send(error);
  if (dialect.cancelAfterError) return 'outOfStep';
  if (!isDenial(cause)) return 'failed';
  services.subscribers.at(node).unread.sent(imsi);
  return 'denied';
}

/** Does not hold up the subscriber's next procedure until the node has answered. */
function unheardIf(
  answer: Promise<GsupOutcome>,
  isUnheard: (outcome: GsupOutcome) => boolean,
  { node, imsi }: ServiceRequest,
  { subscribers, work }: Used,
): void {
  work.track(
    answer.then((outcome) => {
      if (isUnheard(outcome)) subscribers.at(node).notify(imsi, 'unheard');
    }),
  );
}
