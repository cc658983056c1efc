/**
 * Applies inserts and deletes of subscriber data to a subscription's barring (TS 29.002 §8.8.1.3, §8.8.2.3).
 */
import type { CallBarringFeature, GatewayFacts } from '../../mapping/vocabulary.js';
import type { Barring, CallBarring, Teleservice } from '../../register/records.js';
import { BARRING_PROGRAMMES, isNamedBy, isWithdrawn } from './ss-codes.js';

export const NO_BARRING: Barring = { odb: [], speech: [], sms: [], withheld: [], hasCamel: false };

/** §17.7.9: a code's high nibble is its group, and a low nibble of 0 means the whole group. */
const TELESERVICES: Record<Teleservice, number> = {
  telephony: 0x11,
  'shortMessageMT-PP': 0x21,
  'shortMessageMO-PP': 0x22,
};
export const ALL_TELESERVICES = Object.keys(TELESERVICES) as Teleservice[];

/** `within` has the codes that include the group: allTeleservices, and one compound group. */
const SPEECH = { group: 0x10, within: [0x00, 0x80] };
const SMS = { group: 0x20, within: [0x00, 0x70] };

function isIn(teleservice: Teleservice, [code = 0]: Buffer): boolean {
  const { group, within } = teleservice === 'telephony' ? SPEECH : SMS;
  return code === TELESERVICES[teleservice] || code === group || within.includes(code);
}

/** §8.8.1.4: a feature overwrites only the basic service groups that it names. */
function withFeatures(
  old: readonly CallBarring[],
  { group, within }: typeof SPEECH,
  features: readonly CallBarringFeature[],
): readonly CallBarring[] {
  const active = new Set(old);
  for (const { ssCode, teleservice, isActive } of features) {
    const [code = 0] = teleservice;
    if ((code & 0xf0) !== group && !within.includes(code)) continue;
    for (const name of BARRING_PROGRAMMES)
      if (isNamedBy(name, ssCode)) active[isActive ? 'add' : 'delete'](name);
  }
  return [...active];
}

export function barringAfterInsert(old: Barring, facts: GatewayFacts): Barring | undefined {
  const { subscriberStatus, barring, plmnSpecificBarring, callBarring, teleservices } = facts;
  const categories = barring && [...barring, ...(plmnSpecificBarring ?? [])].map(String);
  return ifAny({
    odb: subscriberStatus === 'serviceGranted' ? [] : (categories ?? old.odb),
    speech: callBarring ? withFeatures(old.speech, SPEECH, callBarring) : old.speech,
    sms: callBarring ? withFeatures(old.sms, SMS, callBarring) : old.sms,
    withheld: old.withheld.filter((name) => !teleservices?.some((code) => isIn(name, code))),
    hasCamel: old.hasCamel || facts.camel === true,
  });
}

export function barringAfterDelete(old: Barring, facts: GatewayFacts): Barring | undefined {
  const { withdrawnTeleservices: teleservices = [] } = facts;
  return ifAny({
    odb: old.odb,
    speech: old.speech.filter((name) => !isWithdrawn(name, facts)),
    sms: old.sms.filter((name) => !isWithdrawn(name, facts)),
    withheld: ALL_TELESERVICES.filter(
      (name) => old.withheld.includes(name) || teleservices.some((code) => isIn(name, code)),
    ),
    hasCamel: old.hasCamel && !facts.withdrawCamel,
  });
}

function ifAny(barring: Barring): Barring | undefined {
  const { odb, speech, sms, withheld, hasCamel } = barring;
  const count = odb.length + speech.length + sms.length + withheld.length;
  return count > 0 || hasCamel ? barring : undefined;
}

export function isPacketBarred(barring: Barring | undefined): boolean {
  return barring?.odb.includes('allPacketOrientedServicesBarred') ?? false;
}

export function barsMore(next = NO_BARRING, old = NO_BARRING): boolean {
  return (['odb', 'speech', 'sms', 'withheld'] as const).some((kind) =>
    next[kind].some((name) => !(old[kind] as readonly string[]).includes(name)),
  );
}
