/** The flow `roaming-number`. The node takes no part, but must be there to take the call. */
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import type { NetworkProcedure } from './indication.js';
import { failed, succeeded } from '../dialogues/outcome.js';
import { type RestorationServices, settledEntry } from './restore-data.js';

export const provideRoamingNumber: NetworkProcedure<RestorationServices> = async (
  indication,
  services,
) => {
  const { node, imsi } = indication;
  const subscription = (await settledEntry(indication, services, 'restore'))?.subscription;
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
