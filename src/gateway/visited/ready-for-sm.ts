/**
 * The flag MNRF (TS 23.040 §3.2.6) records that a short message could not be delivered because the phone was
 * absent. At the next radio contact, the HLR is told with readyForSM (TS 29.002 §23.4.2.1).
 */
import { requestType } from '../../gsup/message-types.js';
import { ServiceRequest } from '../service/request.js';
import { askPeer, singleOperation } from './ask-peer.js';
import type { NodeFlow, Subject } from './context.js';

/**
 * Sets MNRF. Returns false instead if the phone made contact during the delivery, or if an update has been
 * accepted since the one at `confirmedAt`. Rejects if the register cannot store the flag.
 */
export function markNotReachable(subject: Subject, confirmedAt: number): Promise<boolean> {
  return subject.subscribers.withLock(subject.imsi, async (subscriber) => {
    const entry = subscriber.requireEntry();
    if (entry?.subscription && (subscriber.wasHeard || entry.confirmedAt > confirmedAt))
      return false;
    await subscriber.setNotReachable(true);
    if (subscriber.alert) subscriber.alert.isStale = true;
    // Check again, because a contact during the write would not have seen the flag, and so sent no alert.
    return !(entry?.subscription && subscriber.wasHeard);
  });
}

/**
 * Sends readyForSM if MNRF is set. Must be called at each radio contact, because OsmoMSC itself reports only
 * that memory is available.
 */
export function alertIfWaiting(subject: Subject): void {
  const { node, imsi, context } = subject;
  if (node.settings.role !== 'msc') return;
  const subscriber = subject.subscribers.find(imsi);
  if (subscriber) subscriber.wasHeard = true;
  const tellHlr = async (): Promise<boolean> => {
    if (node.contacts.current(imsi)) {
      // A service centre may deliver as soon as it is alerted.
      await node.contacts.untilPageable(imsi);
      if (!(await isWaiting(subject))) return false;
    }
    const message = { type: requestType('ReadyForSM'), imsi, alertReason: 'msPresent' } as const;
    const request = ServiceRequest.ofGateway(context, node, message);
    if (!request) return false;
    const outcome = await askPeer(request, request.timers.request);
    request.conclude(outcome);
    // After a transient failure the flag stays set, so the phone's next contact triggers another attempt.
    return outcome.kind === 'success' || (!!outcome.mapError && outcome.reason !== 'systemFailure');
  };
  context.work.track(clearNotReachable(subject, tellHlr));
}

async function isWaiting({ imsi, subscribers }: Subject): Promise<boolean> {
  const entry = await subscribers.read(imsi).catch(() => undefined);
  return entry?.mnrf === true && entry.subscription !== undefined;
}

/** If MNRF is set, calls `tellHlr`, and clears the flag if that returns true. */
async function clearNotReachable(subject: Subject, tellHlr: () => Promise<boolean>): Promise<void> {
  const { imsi, subscribers } = subject;
  if (!(await isWaiting(subject))) return;
  const subscriber = subscribers.get(imsi);
  if (subscriber.alert?.isStale === false) return;
  const alert = (subscriber.alert = { isStale: false as boolean });
  try {
    if (!(await tellHlr())) return;
    await subscribers.withLock(imsi, async (current) => {
      if (!alert.isStale) await current.setNotReachable(undefined);
    });
  } finally {
    if (subscriber.alert === alert) {
      subscriber.alert = undefined;
      subscribers.release(subscriber);
    }
  }
}

/** Forwards the node's own readyForSM. Its success clears MNRF, since the HLR then needs no second alert. */
export const readyForSm: NodeFlow = {
  ...singleOperation,
  showsPresence: undefined,
  timer: ({ timers }) => timers.submission,

  async run(request, timeout) {
    const outcome = await singleOperation.run(request, timeout);
    const wasTold = Promise.resolve(outcome.kind === 'success');
    request.context.work.track(clearNotReachable(request, () => wasTold));
    return outcome;
  },
};
