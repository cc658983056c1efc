/** The flow `roaming-number`. The gateway leases the number, if the MSC still has the phone. */
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import type { NetworkProcedure } from './indication.js';
import { failed, succeeded } from '../dialogues/outcome.js';
import { presenceAtNode } from './presence.js';
import { entryFor } from './restore-data.js';

export const provideRoamingNumber: NetworkProcedure = async (indication) => {
  const { node, imsi } = indication;
  const subscription = (await entryFor(indication, 'restore'))?.subscription;
  const pool = node.settings.roamingNumbers;
  if (!pool) return failed('noNumber');
  if (!subscription) return failed('unregistered');
  const presence = await presenceAtNode(indication);
  if (presence === 'detached') return failed('unregistered');
  // A user's table may have no line for `silent`.
  if (presence !== 'attached') return { ...failed(presence), keys: [presence, 'away'] };
  const { msisdn } = subscription;
  const number = node.roamingNumbers.lease(pool, imsi, msisdn && digitsOfAddressString(msisdn));
  return number
    ? succeeded({ gateway: { roamingNumber: encodeAddressString(number) } })
    : failed('noNumber');
};
