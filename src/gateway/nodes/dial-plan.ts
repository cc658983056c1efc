/** Reads telephone numbers as a phone dials them, and as a PBX passes them on. */
import { countryCodeOf } from '../../foundation/country-codes.js';

export interface DialPlan {
  readonly countryCode: string;
  /** 00 is always taken as one too. */
  readonly internationalPrefix: string;
  readonly nationalPrefix: string;
  readonly emergencyNumbers: readonly string[];
}

/** Where a country's own differ from the 00 and 0 of ITU-T E.164. */
const PREFIXES: Partial<Record<string, [international: string, national: string]>> = {
  1: ['011', '1'],
  7: ['810', '8'],
  39: ['00', ''],
  61: ['0011', '0'],
  81: ['010', '0'],
};

/** TS 22.101 §10.1.1: those that every phone knows. */
const EMERGENCY_NUMBERS = ['112', '911', '000', '08', '110', '999', '118', '119'];
/** osmo-sip-connector calls this for an emergency setup, which has no number. */
const EMERGENCY_SETUP = 'emergency';
/** No number that reaches another country is this short. */
const MAX_SHORT_CODE = 6;

export function dialPlanFor(number: string, written: Partial<DialPlan> = {}): DialPlan {
  const countryCode = countryCodeOf(number) ?? number;
  const [international, national] = PREFIXES[countryCode] ?? ['00', '0'];
  const { internationalPrefix = international, nationalPrefix = national } = written;
  const { emergencyNumbers = EMERGENCY_NUMBERS } = written;
  return { countryCode, internationalPrefix, nationalPrefix, emergencyNumbers };
}

export type TelephoneNumber =
  | { readonly kind: 'emergency' }
  /** It has a meaning only in this network or country, as an extension or a service code has. */
  | { readonly kind: 'short'; readonly digits: string }
  | { readonly kind: 'international'; readonly digits: string };

/** What digits without any prefix are. A phone dials national numbers so, and a trunk sends international ones. */
export type BareDigits = 'national' | 'international';

/** None if the text is no telephone number. */
export function readNumber(
  text: string,
  plan: DialPlan,
  bare: BareDigits,
): TelephoneNumber | undefined {
  const written = withoutSeparators(text);
  if (written.toLowerCase() === EMERGENCY_SETUP || plan.emergencyNumbers.includes(written))
    return { kind: 'emergency' };
  const international = (digits: string): TelephoneNumber | undefined =>
    /^[1-9]\d{0,19}$/.test(digits) ? { kind: 'international', digits } : undefined;

  const prefix = ['+', plan.internationalPrefix, '00'].find((one) => written.startsWith(one));
  // An international prefix such as 810 may also begin an international number.
  const isBareInternational = bare === 'international' && /^[1-9]/.test(written);
  if (prefix && !isBareInternational) return international(written.slice(prefix.length));
  if (written.length <= MAX_SHORT_CODE)
    return /^[\d*#]+$/.test(written) ? { kind: 'short', digits: written } : undefined;
  if (isBareInternational) return international(written);
  const { countryCode, nationalPrefix } = plan;
  return international(
    countryCode + written.slice(written.startsWith(nationalPrefix) ? nationalPrefix.length : 0),
  );
}

/** RFC 3966 §5.1.1: separators in a number are only for the eye. */
export const withoutSeparators = (text: string): string => text.replace(/[-.() ]/g, '');
