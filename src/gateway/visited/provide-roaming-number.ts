/** The flow `roaming-number`. The gateway leases the number, if the MSC still has the phone. */
import { encodeAddressString } from '../../foundation/digits.js';
import { failed, succeeded } from '../dialogues/outcome.js';
import type { NetworkProcedure } from './indication.js';
import { presenceAtNode } from './presence.js';
import { entryFor, isLost, restoreLostEntry } from './restore-data.js';

export const provideRoamingNumber: NetworkProcedure = async (indication) => {
  const { node, imsi, candidates, translated, incoming } = indication;
  const pool = node.settings.roamingNumbers;
  if (!pool) return failed('noNumber');
  const wasLost = isLost(indication, candidates[0]?.entry);
  const subscription = wasLost ? undefined : (await entryFor(indication, 'accept'))?.subscription;
  if (!subscription && !wasLost) return failed('unregistered');
  const presence = await presenceAtNode(indication, wasLost);
  if (presence === 'detached') return failed('unregistered');
  // A custom table may have no entry for `silent`, so `away` is the fallback.
  if (presence !== 'attached') return { ...failed(presence), keys: [presence, 'away'] };
  // TS 29.002 §19.3.1.1: the roaming number is returned first, and the restoration follows.
  if (wasLost) incoming.responder.afterAnswer = () => void restoreLostEntry(indication);
  const msisdn = translated.gateway.calledMsisdn;
  const number = node.roamingNumbers.lease(pool, { imsi, subscription, msisdn });
  return number
    ? succeeded({ gateway: { roamingNumber: encodeAddressString(number) } })
    : failed('noNumber');
};
