/** Finds a subscriber by MSISDN. GSUP has no such query, so OsmoHLR's control port is used. */
import type { SubscriberInfo } from '../../gsup/ctrl.js';
import type { HlrRecord, Services } from '../../register/hlr-record.js';
import type { ErrorKey } from '../../mapping/errors.js';
import { type Failed, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { HomeContext } from './context.js';

export interface FoundSubscriber extends SubscriberInfo {
  readonly msisdn: string;
  /** The register's record, corrected by OsmoHLR's answer. */
  readonly record: HlrRecord;
}

/** A number is unknown only if every source says so. Rejects while the register is unavailable. */
export async function withMsisdn(
  context: HomeContext,
  msisdn: string,
): Promise<Outcome<FoundSubscriber>> {
  const answers = await Promise.all(context.sources().map((one) => one.lookUp({ msisdn })));
  for (const answer of answers) {
    if (answer.kind === 'failed' || answer.value === 'deleted') continue;
    const { imsi } = answer.value;
    if (!context.routeOf(imsi).source) continue;
    const stored = await context.records.read(imsi);
    const record = context.reconciler.corrected(imsi, stored, answer.value);
    return succeeded({ ...answer.value, msisdn, record });
  }
  return answers.find((answer) => answer.kind === 'failed') ?? failed('unknown');
}

/** The failure for a subscriber who cannot be reached. A table that has no row for the reason uses `absent`. */
export const absent = (reason?: ErrorKey): Failed =>
  reason ? { ...failed('absent', reason), keys: [reason, 'absent'] } : failed('absent');

/** The failure for a call or a short message to a subscriber abroad, if their profile bars it. */
export function incomingBarringIn({ incoming, baic }: Services): Failed | undefined {
  if (!incoming && !baic) return undefined;
  const reason = incoming ? 'operatorBarring' : 'callBarring';
  return { ...failed(reason), keys: [reason, 'barred'] };
}
