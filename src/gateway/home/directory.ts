/** Finds the subscriber who has an MSISDN. GSUP cannot ask that, so OsmoHLR's control port does. */
import type { SubscriberInfo } from '../../gsup/ctrl.js';
import type { HlrRecord } from '../../register/hlr-record.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { HomeContext } from './context.js';

export interface Listed extends SubscriberInfo {
  readonly msisdn: string;
  /** What the register has, corrected by what OsmoHLR has just said. */
  readonly record: HlrRecord;
}

/** A number is unknown only once every source has said so. Rejects while the register is away. */
export async function withMsisdn(context: HomeContext, msisdn: string): Promise<Outcome<Listed>> {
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
