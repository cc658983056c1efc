/** Delivers a short message to one of our subscribers, at whichever node has them. */
import { sleep } from '../../foundation/clock.js';
import { countryCodeOf } from '../../foundation/country-codes.js';
import { messageOf } from '../../foundation/errors.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { HlrRecord, ServingNode } from '../../register/hlr-record.js';
import { DONE, failed, type Outcome } from '../dialogues/outcome.js';
import { TMSI_REALLOCATION } from '../nodes/radio-contacts.js';
import {
  deliverOverMap,
  type Delivery,
  DETACHED,
  isAbsence,
  type ShortMessage,
} from '../service/delivery.js';
import type { SenderAbroad, SubmissionClaim } from '../service/own-phones.js';
import { findListed } from '../service/subscriber-source.js';
import type { HomeContext } from './context.js';
import { servingAs } from './locations.js';
import { incomingBarringIn, NOT_SERVING, servingSender } from './screening.js';
import { whenPresent } from './waiting.js';

/** Tries the VLR abroad or else our MSCs, and then the SGSN abroad. Rejects while the register is unavailable. */
export async function deliverAnywhere(
  context: HomeContext,
  message: ShortMessage,
  atHome: () => Promise<Delivery>,
): Promise<Delivery> {
  const { records, reconciler } = context;
  const { imsi } = message;
  let record = await records.read(imsi);
  const listed = record.serving.length > 0 ? await reconciler.lookUp(imsi) : undefined;
  if (listed?.kind === 'success') record = reconciler.corrected(imsi, record, listed.value);

  const [vlr, sgsn] = [servingAs('msc', record), servingAs('sgsn', record)];
  const first = await (vlr ? deliverAbroad(context, message, vlr, record) : atHome());
  if (first.outcome.kind === 'success') await notePresence(context, imsi, 'msc', true);
  const isUntried = first.node === undefined || (!vlr && first.outcome === DETACHED);
  if (!sgsn || !(isAbsence(first.outcome) || isUntried)) return first;
  const second = await deliverAbroad(context, message, sgsn, record);
  if (second.outcome.kind === 'success') await notePresence(context, imsi, 'sgsn', true);
  // A barring abroad must not end a message that can still reach the phone when it is back at home.
  return second.outcome.kind === 'success' || isUntried ? second : first;
}

async function deliverAbroad(
  { screening, initiator, clock }: HomeContext,
  message: ShortMessage,
  { role, partner, pointCode, isPurged, number: node, mscNumber = node }: ServingNode,
  { updatedAt }: HlrRecord,
): Promise<Delivery> {
  const failure = incomingBarringIn(screening.servicesOf(message.imsi)) ?? (isPurged && DETACHED);
  if (failure) return { outcome: failure, node, partner };
  const age = clock.date() - updatedAt;
  if (age >= 0 && age < TMSI_REALLOCATION) await sleep(clock, TMSI_REALLOCATION - age);
  const outcome =
    message.isAwaited?.() === false
      ? failed('busy')
      : await deliverOverMap(initiator, { role, partner, pointCode, number: mscNumber }, message);
  return { outcome, node, partner };
}

/** Clears the flags that a phone's presence disproves, so that the waiting centres are alerted. */
export async function notePresence(
  { records }: HomeContext,
  imsi: string,
  role: Role,
  hasMemory: boolean,
): Promise<Outcome<undefined>> {
  try {
    const { flags, centres } = await records.read(imsi);
    if (flags.length + centres.length > 0)
      await records.updateIfRoom(imsi, (record) => whenPresent(record, role, !hasMemory));
    return DONE;
  } catch (error) {
    return failed('registerFailure', messageOf(error));
  }
}

/**
 * Screens a short message that one of our subscribers sends from abroad.
 * Only the node that serves the subscriber may send for them. Rejects while the register is unavailable.
 */
export async function senderAbroad(
  context: HomeContext,
  { path, imsi, msisdn, centre }: SubmissionClaim,
): Promise<SenderAbroad> {
  const { screening, records, reconciler } = context;
  const node = screening.senderOn(path);
  if (node?.partner === undefined || !msisdn) return { outcome: NOT_SERVING };
  if (!node.peer.bucket.take())
    return { outcome: { ...failed('storeFull'), refusal: 'rateLimit' } };
  const named = screening.digitsOf(msisdn);
  const listed = await (imsi === undefined
    ? findListed(context.sources(), { msisdn: named }, context.routeOf)
    : reconciler.lookUp(imsi));
  if (listed.kind === 'failed') return { outcome: listed };
  if (listed.value === 'deleted') return { outcome: NOT_SERVING };

  const subscriber = listed.value;
  const stored = await records.read(subscriber.imsi);
  const record = reconciler.corrected(subscriber.imsi, stored, subscriber);
  const serving = servingSender('msc', record, node) ?? servingSender('sgsn', record, node);
  if (!serving) return { outcome: NOT_SERVING };
  // TS 22.088: for a short message, the centre's address decides whether it is international.
  const { outgoing, baoc, boic } = screening.servicesOf(subscriber.imsi);
  const isBarred =
    outgoing ?? baoc ?? (boic && countryCodeOf(serving.number) !== countryCodeOf(centre));
  return {
    outcome: isBarred
      ? failed(outgoing ? 'operatorDeterminedBarring' : 'callBarred', undefined, ['barred'])
      : DONE,
    sender: { imsi: subscriber.imsi, msisdn: serving.msisdn, partner: node.partner },
  };
}
