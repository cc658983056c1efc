/** Screens a short message that one of our subscribers sends from abroad. */
import { countryCodeOf } from '../../foundation/country-codes.js';
import { DONE, failed } from '../dialogues/outcome.js';
import type { SenderAbroad, SubmissionClaim } from '../service/own-hlr.js';
import { findListed } from '../service/subscriber-source.js';
import type { HomeContext } from './context.js';
import { NOT_SERVING, servingSender } from './screening.js';

/** Only the node that serves the subscriber may send for them. Rejects while the register is unavailable. */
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
      ? { ...failed(outgoing ? 'operatorDeterminedBarring' : 'callBarred'), keys: ['barred'] }
      : DONE,
    sender: { imsi: subscriber.imsi, msisdn: serving.msisdn, partner: node.partner },
  };
}
