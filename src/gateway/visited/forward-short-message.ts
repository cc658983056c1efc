/** Short messages in both directions. They pass through the gateway, which enforces their barring. */
import { endsWithin } from '../../foundation/clock.js';
import { messageOf } from '../../foundation/errors.js';
import { Queue } from '../../foundation/queue.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Binding } from '../../mapping/tables.js';
import type { Sources } from '../../mapping/translation.js';
import type { Entry } from '../../register/records.js';
import { absentSubscriber, absentSubscriberSM } from '../../ss7/generated/MAP-Errors.js';
import type { MapDialogue } from '../../ss7/map/dialogue.js';
import { failed, type Outcome, outcomeAtNode } from '../dialogues/outcome.js';
import { errorOf } from '../dialogues/responses.js';
import type { Node } from '../nodes/node.js';
import {
  deliveryRequest,
  DETACHED,
  MAX_WAITING_MESSAGES,
  type ShortMessage,
} from '../service/delivery.js';
import { answer } from '../service/request.js';
import { barringOf } from '../subscribers/authorisation.js';
import { singleOperation } from './ask-peer.js';
import type { NetworkProcedure, NodeFlow, Subject, VisitedContext } from './context.js';
import { alertIfWaiting, markNotReachable } from './ready-for-sm.js';
import { entryFor, restoreLostEntry } from './restore-data.js';

const UNKNOWN_TYPE = Buffer.of(0x81);
const ABSENT: readonly unknown[] = [absentSubscriber.code, absentSubscriberSM.code];
const BARRING_UNKNOWN = 'the barring is not known until the HLR has restored the subscriber';

type Recipient = Subject & Pick<Binding, 'version'>;
type Delivery = Promise<Outcome<Sources>>;

/** The flow `request`, for a short message from a phone. */
export const moForwardSm: NodeFlow = {
  ...singleOperation,

  timer: ({ timers }) => timers.submission,

  async run(request, timeout) {
    const { node, imsi, message, subscribers, context } = request;
    let entry;
    try {
      entry = await subscribers.read(imsi);
      if (!entry) {
        const restoring = restoreLostEntry(request);
        if (await endsWithin(context.clock, timeout / 2, restoring)) entry = await restoring;
      }
    } catch (error) {
      return answer(request, failed('registerFailure', messageOf(error)));
    }
    if (!entry) return answer(request, failed('unregistered', BARRING_UNKNOWN));
    if (!entry.subscription) return answer(request, failed('cancelled'));
    const centre = message.smRpDa?.serviceCentre;
    // An ANSI global title has no nature of address, so the type of number that the phone gave is lost.
    const called =
      centre && context.common.ss7.variant === 'ansi'
        ? Buffer.concat([UNKNOWN_TYPE, centre.subarray(1)])
        : centre;
    const use = { service: 'sms', direction: 'outgoing', called } as const;
    const reason = barringOf(use, entry.subscription, node.settings.number);
    if (reason) return answer(request, failed(reason));
    const elapsed = Math.floor(context.clock.now() - request.startedAt);
    return singleOperation.run(request, timeout - elapsed);
  },
};

/** The flow `delivery`. */
export const mtForwardSm: NetworkProcedure = async (indication) => {
  const { node, imsi, incoming, candidates, translated, table } = indication;
  const { clock, profile } = indication.context;
  const staleAt = clock.now() + profile.timers.delivery / 3;
  // Messages for an unknown IMSI share one restoration, and do not queue up behind each other.
  const isKnown = candidates[0]?.entry ?? node.contacts.current(imsi);
  if (!isKnown && !(await entryFor(indication, 'restore'))) return failed('unregistered');
  // TS 29.002 §12.9.3: the later messages of a dialogue leave out both addresses.
  const { smRpOa, smRpMr = -1 } = incoming.lastDelivery ?? {};
  const message: GsupMessage = {
    smRpDa: { imsi },
    smRpOa,
    ...translated.gsup,
    type: table.gsupType ?? 0,
    imsi,
    smRpMr: (smRpMr + 1) & 255,
  };
  if (!message.smRpOa) return failed('incomplete');
  incoming.lastDelivery = message;
  const outcome = await deliverInOrder(indication, message, staleAt, incoming.dialogue);
  incoming.responder.staysOpen = outcome.kind === 'success' && message.moreMessages !== undefined;
  return outcome;
};

/** Delivers a message of our own service centre, after the roamer's HLR has named this MSC. */
export async function deliverToRoamer(
  node: Node,
  context: VisitedContext,
  message: ShortMessage,
): Delivery {
  const { tables, timers } = context.profile;
  const [version] = tables.forFlow('msc', 'delivery')?.versions ?? [];
  if (!version) return failed('other', 'no table has the flow delivery');
  const subscribers = context.subscribersAt(node);
  const recipient = { node, imsi: message.imsi, context, subscribers, version };
  return deliverInOrder(recipient, deliveryRequest(message), context.clock.now() + timers.delivery);
}

/**
 * The MSC answers with its own message reference, which cannot be matched to the request, so each subscriber
 * is sent one message at a time.
 */
async function deliverInOrder(
  recipient: Recipient,
  message: GsupMessage,
  staleAt: number,
  dialogue?: MapDialogue,
): Delivery {
  const { node, imsi, subscribers } = recipient;
  const { clock } = recipient.context;
  const subscriber = subscribers.get(imsi);
  const queue = (subscriber.shortMessages ??= new Queue());
  if (queue.length > MAX_WAITING_MESSAGES) return failed('busy');
  const attempt = async (): Delivery => {
    if (!(await node.contacts.untilPageable(imsi, staleAt - clock.now()))) return failed('busy');
    const entry = await entryFor(recipient, 'restore');
    // Skip a message whose service centre has timed out or is about to, because the centre will resend it.
    const isStale = dialogue?.isOpen === false || clock.now() > staleAt;
    return isStale ? failed('busy') : deliver(recipient, message, entry);
  };
  return queue.run(attempt, () => subscribers.release(subscriber));
}

async function deliver(recipient: Recipient, message: GsupMessage, entry?: Entry): Delivery {
  const { node, imsi, version, context, subscribers } = recipient;
  if (!entry || entry.isCancelledByHlr) return failed('unregistered');
  let outcome: Outcome<Sources> = DETACHED;
  if (entry.subscription) {
    const use = { service: 'sms', direction: 'incoming' } as const;
    const reason = barringOf(use, entry.subscription, node.settings.number);
    if (reason) return failed(reason, undefined, ['barred']);

    subscribers.get(imsi).wasHeard = false;
    outcome = outcomeAtNode(await node.ask(context.profile.timers.delivery, message));
    // An RP cause comes from the phone itself, so the phone is reachable.
    if (outcome.kind === 'success' || outcome.gsup?.smRpCause !== undefined) {
      alertIfWaiting(recipient);
      return outcome;
    }
  }

  // MNRF is set only if the table answers this failure with "absent".
  const response = errorOf(version, outcome);
  if (response.kind !== 'error' || !ABSENT.includes(response.code)) return outcome;
  // If the phone made contact during the delivery, do not report it absent: the service centre would wait for
  // an alert that this contact can no longer trigger.
  const isAbsent = await markNotReachable(recipient, entry.confirmedAt);
  return isAbsent ? outcome : failed('busy', 'the phone has been heard meanwhile');
}
