/** Short messages in both directions. They pass through us, so their barring is enforced here. */
import { messageOf } from '../../foundation/errors.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Sources } from '../../mapping/translation.js';
import { absentSubscriber, absentSubscriberSM } from '../../ss7/generated/MAP-Errors.js';
import { barringOf } from '../subscribers/authorisation.js';
import type { NetworkProcedure, ServiceIndication } from './indication.js';
import { type Failed, failed, type Outcome, outcomeAtNode } from '../dialogues/outcome.js';
import { alertIfWaiting } from './ready-for-sm.js';
import type { NodeProcedure, ServiceRequest } from '../service/request.js';
import { errorOf } from '../dialogues/responses.js';
import { type RestorationServices, restoreVisitor, settledEntry } from './restore-data.js';
import { answer, singleOperation } from './single-operation.js';

const MAX_WAITING_MESSAGES = 8;
const UNKNOWN_TYPE = Buffer.of(0x81);
const ABSENT: readonly unknown[] = [absentSubscriber.code, absentSubscriberSM.code];

/** The flow `request`, for a short message from a phone. */
export const moForwardSm: NodeProcedure<RestorationServices> = {
  async run(request, services) {
    const verdict = await checkSubmission(request, services);
    if (typeof verdict === 'object') {
      answer(request, verdict);
      return verdict;
    }
    const outcome = await singleOperation.run(request, services);
    // The MSC has a subscriber whom the register has lost. Their next message can be checked.
    if (verdict === 'unknown') restoreVisitor(request.node, request.imsi, services);
    return outcome;
  },
  refuse: answer,
};

async function checkSubmission(
  { node, imsi, message }: ServiceRequest,
  { subscribers, routes }: RestorationServices,
): Promise<Failed | 'allowed' | 'unknown'> {
  let entry;
  try {
    entry = await subscribers.at(node).read(imsi);
  } catch (error) {
    return failed('registerFailure', messageOf(error));
  }
  if (!entry) return 'unknown';
  if (!entry.subscription) return failed('cancelled');
  const centre = message.smRpDa?.serviceCentre;
  // An ANSI global title has no nature of address, so the type that the phone gave is lost.
  const called =
    centre && routes.settings.ss7.variant === 'ansi'
      ? Buffer.concat([UNKNOWN_TYPE, centre.subarray(1)])
      : centre;
  const use = { service: 'sms', direction: 'outgoing', called } as const;
  const reason = barringOf(use, entry.subscription, node.settings.number);
  return reason ? failed(reason) : 'allowed';
}

/** The flow `delivery`. The MSC answers with a reference of its own, so one message goes at a time. */
export const mtForwardSm: NetworkProcedure<RestorationServices> = async (indication, services) => {
  const { node, imsi, incoming, terms } = indication;
  const { clock } = services;
  const entry = await settledEntry(indication, services, 'restore');
  if (!entry?.subscription) return failed('unregistered');
  const reason = barringOf(
    { service: 'sms', direction: 'incoming' },
    entry.subscription,
    node.settings.number,
  );
  if (reason) return { ...failed(reason), keys: ['barred'] };
  const message = deliveryOf(indication);
  if (!message.smRpOa) return failed('incomplete');
  incoming.lastDelivery = message;

  if (node.deliveries.lengthOf(imsi) >= MAX_WAITING_MESSAGES) return failed('busy');
  const staleAt = clock.now() + terms.timers.delivery / 3;
  const outcome = await node.deliveries.run(imsi, async () =>
    // A service centre that has given up, or is about to, will send the message again.
    incoming.dialogue.isOpen && clock.now() <= staleAt
      ? deliver(indication, message, entry.confirmedAt, services)
      : failed('busy'),
  );
  incoming.staysOpen = outcome.kind === 'success' && message.moreMessages !== undefined;
  return outcome;
};

async function deliver(
  { node, imsi, version, terms }: ServiceIndication,
  message: GsupMessage,
  confirmedAt: number,
  services: RestorationServices,
): Promise<Outcome<Sources>> {
  const outcome = outcomeAtNode(await node.ask(terms.timers.delivery, message));
  // An RP cause comes from the phone itself.
  if (outcome.kind === 'success' || outcome.gsup?.smRpCause !== undefined) {
    alertIfWaiting(node, imsi, services);
    return outcome;
  }
  const response = errorOf(version, outcome);
  if (response.kind !== 'error' || !ABSENT.includes(response.code)) return outcome;
  // After "absent" the message would wait for an alert, and an update has already been that.
  const isAbsent = await services.subscribers.at(node).notReachable.set(imsi, confirmedAt);
  return isAbsent ? outcome : failed('busy', 'the phone has updated its location meanwhile');
}

/** TS 29.002 §12.9.3: the later messages of a dialogue leave out both addresses. */
function deliveryOf({ imsi, translated, incoming, table }: ServiceIndication): GsupMessage {
  const { smRpOa, smRpMr = -1 } = incoming.lastDelivery ?? {};
  return {
    smRpDa: { imsi },
    smRpOa,
    ...translated.gsup,
    type: table.gsupType ?? 0,
    imsi,
    smRpMr: (smRpMr + 1) & 255,
  };
}
