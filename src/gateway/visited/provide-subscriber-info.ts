/** The flow `subscriber-info`. GSUP cannot ask a node where a phone is, so the register answers. */
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Entry } from '../../register/records.js';
import type { NetworkProcedure, ServiceIndication } from './indication.js';
import { succeeded } from '../dialogues/outcome.js';
import { presenceAtNode } from './presence.js';
import { entryFor } from './restore-data.js';

const MINUTE = 60_000;
/** TS 29.002 §17.7.8: the largest value of AgeOfLocationInformation, in minutes. */
const MAX_AGE = 32_767;

export const provideSubscriberInfo: NetworkProcedure = async (indication) => {
  const { node, translated, context } = indication;
  const { wantsLocation, wantsState } = translated.gateway;
  const entry = await entryFor(indication, 'accept');
  const gateway: GatewayFacts = {
    subscriberState: wantsState && (await stateOf(entry, indication)),
  };
  if (wantsLocation && entry?.subscription) {
    const minutes = Math.floor((context.clock.date() - entry.confirmedAt) / MINUTE);
    const { number, mscNumber } = node.facts;
    gateway.location = { age: Math.min(Math.max(0, minutes), MAX_AGE), number, mscNumber };
  }
  return succeeded({ gateway });
};

async function stateOf(
  entry: Entry | undefined,
  indication: ServiceIndication,
): Promise<GatewayFacts['subscriberState']> {
  if (!entry?.subscription) return entry && !entry.owed ? 'detached' : 'notRegistered';
  const presence = await presenceAtNode(indication);
  return presence === 'away' || presence === 'silent' ? 'notKnown' : presence;
}
