import { INTERNATIONAL_E164 } from '../../foundation/digits.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Subscription } from '../../register/records.js';
import { NO_SUBSCRIPTION, withInsert } from './subscription.js';

/** TS 29.002: maxNumOfPDP-Contexts */
const MAX_CONTEXTS = 50;

/** Applies a GSUP server's insert, or its result for an update, to the subscription that the register keeps. */
export function withServersInsert(
  old: Subscription | undefined = NO_SUBSCRIPTION,
  { msisdn, hlrNumber, pdpInfos, pdpInfoComplete }: GsupMessage,
): Subscription {
  if (!msisdn && !hlrNumber && !pdpInfos && !pdpInfoComplete) return old;
  const gsup = { msisdn: msisdn && addressIn(msisdn), hlrNumber, pdpInfos, pdpInfoComplete };
  const next = withInsert(old, { gsup, gateway: {}, leftOut: [] });
  const { length } = next.pdpInfos;
  return length > MAX_CONTEXTS ? { ...next, pdpInfos: next.pdpInfos.slice(0, MAX_CONTEXTS) } : next;
}

/** OsmoHLR puts a length where an MSISDN's type of number belongs. */
function addressIn(msisdn: Buffer): Buffer | undefined {
  if (msisdn.length <= 1) return undefined;
  const address = Buffer.from(msisdn);
  if ((address[0] ?? 0) < 0x80) address[0] = INTERNATIONAL_E164;
  return address;
}
