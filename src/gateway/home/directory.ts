/** Finds a subscriber by MSISDN. GSUP has no such query, so OsmoHLR's control port is used. */
import type { SubscriberInfo } from '../../gsup/ctrl.js';
import type { HlrRecord } from '../../register/hlr-record.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { findListed } from '../service/subscriber-source.js';
import type { HomeContext } from './context.js';

export interface FoundSubscriber extends SubscriberInfo {
  readonly msisdn: string;
  /** The register's record, corrected by OsmoHLR's answer. */
  readonly record: HlrRecord;
}

/** Rejects while the register is unavailable. */
export async function withMsisdn(
  context: HomeContext,
  msisdn: string,
): Promise<Outcome<FoundSubscriber>> {
  const listed = await findListed(context.sources(), { msisdn }, context.routeOf);
  if (listed.kind === 'failed') return listed;
  if (listed.value === 'deleted') return failed('unknown');
  const { imsi } = listed.value;
  const record = context.reconciler.corrected(imsi, await context.records.read(imsi), listed.value);
  return succeeded({ ...listed.value, msisdn, record });
}
