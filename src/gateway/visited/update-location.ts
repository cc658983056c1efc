/** The flow `location-update`. Nothing is sent to the node until the HLR has accepted or refused the update. */
import type { GsupOutcome } from '../../gsup/awaited.js';
import { isDenial } from '../../gsup/causes.js';
import type { Subscription } from '../../register/records.js';
import { type Failed, failed } from '../dialogues/outcome.js';
import type { ServiceRequest } from '../service/request.js';
import { grant, insertRequest } from '../subscribers/tell-node.js';
import type { NodeFlow, Update } from './context.js';
import { recordFailedUpdate, subscriptionInForce } from './outage.js';
import { registerAtHlr, updateTimer } from './registration.js';

export const updateLocation: NodeFlow = {
  timer: updateTimer,
  showsPresence: 'onSuccess',
  precedesNewTmsi: true,

  run(request, timeout) {
    const { node, imsi, message, context, subscribers } = request;
    return subscribers.update(imsi, async (subscriber) => {
      const update = { request, subscriber };
      const wasServed = subscriber.state === 'registered' || subscriber.state === 'changing';
      await subscriber.report('updateRequested');
      // Time spent in the queue is deducted from the timeout, except that an SGSN may first wait for one
      // purge.
      const grace = node.settings.role === 'sgsn' ? request.timers.purge : 0;
      const overdue = Math.max(0, context.clock.now() - request.startedAt - grace);
      const outcome = await registerAtHlr(update, timeout - Math.floor(overdue));
      if (outcome.kind === 'failed') {
        const inForce = wasServed && subscriptionInForce(update, outcome);
        if (inForce) return grantStored(update, inForce, outcome);
        const event = refuse(request, outcome);
        await subscriber.report(event === 'denied' ? event : 'failed');
        await recordFailedUpdate(update, outcome);
        if (event === 'outOfStep') await subscriber.report(event);
        return outcome;
      }
      // A purge or a cancellation may have arrived while the entry was being written.
      if (subscriber.isOvertaken) {
        refuse(request, OVERTAKEN);
        return OVERTAKEN;
      }
      const inserts = grant(subscriber, message, outcome.value.subscription);
      if (inserts) unheardIf(inserts, ['error'], request);
      return outcome;
    });
  },

  refuse(request, failure) {
    if (refuse(request, failure) === 'outOfStep')
      request.subscribers.notify(request.imsi, 'outOfStep');
  },
};

const OVERTAKEN = failed('cancelled');

/**
 * Grants the update from the stored subscription. The outcome is still a failure, so that the HLR's fault
 * shows in the log and the metrics.
 */
async function grantStored(update: Update, stored: Subscription, failure: Failed): Promise<Failed> {
  const { node, imsi, message, context } = update.request;
  // Answer before writing the entry: the MSC is about to time out, and the subscription is already stored.
  void grant(update.subscriber, message, stored);
  await update.subscriber.note('vouchedFor', { laterUpdate: 'unanswered' });
  context.noteUpdateDue();
  context.reporter.answeredFromRegister({ node: node.name, hlr: context.profile.name, imsi });
  const details = [failure.detail ?? [], 'answered from the register'].flat();
  return { ...failure, detail: details.join('; ') };
}

/**
 * Refuses the update in the node's dialect, and returns the event that describes the node's resulting state.
 */
function refuse(request: ServiceRequest, failure: Failed): 'denied' | 'failed' | 'outOfStep' {
  const { node, imsi, timers } = request;
  const { dialect } = node.settings;
  const error = request.errorFor(failure);
  const cause = error.cause ?? 0;

  if (failure.reason === 'cancelled') {
    // The purge or cancellation that has overtaken the update will clean up the subscriber's state.
    node.send(error);
    return 'failed';
  }
  if (dialect.emptyInsertBefore.includes(cause)) {
    const answer = node.ask(timers.node, insertRequest(imsi), error);
    unheardIf(answer, ['away', 'silent'], request);
    // OsmoSGSN's detach has the type "IMSI detach", whose cause a phone ignores (TS 24.008 §4.7.4.2.2). The
    // denial is therefore remembered, and repeated at the phone's next authentication.
    const subscriber = request.subscribers.find(imsi);
    if (subscriber) subscriber.denial = { failure, cause };
    return 'denied';
  }
  node.send(error);
  if (dialect.cancelAfterError) return 'outOfStep';
  if (!isDenial(cause)) return 'failed';
  request.subscribers.denialSent(imsi);
  return 'denied';
}

type Kinds = GsupOutcome['kind'][];

/**
 * Reports the event `unheard` if the node's answer is of one of these kinds. The answer is awaited outside the
 * subscriber's lock, so that their next procedure can begin.
 */
function unheardIf(answer: Promise<GsupOutcome>, kinds: Kinds, request: ServiceRequest): void {
  const noting = answer.then(({ kind }) => {
    if (kinds.includes(kind)) request.subscribers.notify(request.imsi, 'unheard');
  });
  request.context.work.track(noting);
}
