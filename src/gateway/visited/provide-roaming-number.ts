/** The flow `roaming-number`. The node takes no part, but must be there to take the call. */
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import type { NetworkProcedure } from './indication.js';
import { failed, succeeded } from '../dialogues/outcome.js';
import { entryFor } from './restore-data.js';

export const provideRoamingNumber: NetworkProcedure = async (indication) => {
  const { node, imsi } = indication;
  const subscription = (await entryFor(indication, 'restore'))?.subscription;
  const pool = node.settings.roamingNumbers;
  if (!pool) return failed('noNumber');
  if (!subscription) return failed('unregistered');
  if (!node.connection) return failed('away');
  const { msisdn } = subscription;
  const number = node.roamingNumbers.lease(pool, imsi, msisdn && digitsOfAddressString(msisdn));
  return number
    ? succeeded({ gateway: { roamingNumber: encodeAddressString(number) } })
    : failed('noNumber');
};
