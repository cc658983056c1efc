/** Decides whether a call or short message is barred. */
import { countryCodeOf } from '../../foundation/country-codes.js';
import { digitsOfAddressString } from '../../foundation/digits.js';
import type { BarringReason } from '../../mapping/causes.js';
import type { Subscription } from '../../register/records.js';

/** E.164 country codes, whose first digit is the world zone. An unknown country differs from all others. */
interface Countries {
  readonly visited: string;
  readonly home: string;
  /** The destination country of an outgoing call or short message. */
  readonly called: string;
}

type Condition = (countries: Countries) => boolean;

const always: Condition = () => true;
const international: Condition = ({ called, visited }) => called !== visited;
const internationalNotHome: Condition = (all) => international(all) && all.called !== all.home;
const interzonal: Condition = ({ called, visited }) => called[0] !== visited[0];
const abroad: Condition = ({ visited, home }) => visited !== home;

type Conditions = Readonly<Partial<Record<string, Condition>>>;

/** When each programme of call barring and each category of operator-determined barring applies. */
const OUTGOING: Conditions = {
  baoc: always,
  boic: international,
  boicExHC: internationalNotHome,
  'allOG-CallsBarred': always,
  internationalOGCallsBarred: international,
  'internationalOGCallsNotToHPLMN-CountryBarred': internationalNotHome,
  interzonalOGCallsBarred: interzonal,
  'interzonalOGCallsNotToHPLMN-CountryBarred': (all) => interzonal(all) && all.called !== all.home,
  'interzonalOGCallsAndInternationalOGCallsNotToHPLMN-CountryBarred': (all) =>
    interzonal(all) || internationalNotHome(all),
  'roamingOutsidePLMNOG-CallsBarred': abroad,
};

const INCOMING: Conditions = {
  baic: always,
  bicRoam: abroad,
  'allIC-CallsBarred': always,
  'roamingOutsidePLMNIC-CallsBarred': abroad,
  'roamingOutsidePLMNICountryIC-CallsBarred': ({ visited, home }) => visited[0] !== home[0],
};

/** The barring programmes and categories that `barringOf` can evaluate. */
export const CALL_BARRING_CATEGORIES = Object.keys({ ...OUTGOING, ...INCOMING });

const TELESERVICES = {
  speech: { outgoing: 'telephony', incoming: 'telephony' },
  sms: { outgoing: 'shortMessageMO-PP', incoming: 'shortMessageMT-PP' },
} as const;

/** One call or short message. */
export interface Use {
  readonly service: 'speech' | 'sms';
  readonly direction: 'outgoing' | 'incoming';
  /** An AddressString: the called party or, for a short message, the service centre. */
  readonly called?: Buffer;
}

/** Why the call or message is barred, if it is. `nodeNumber` says which country the subscriber is in. */
export function barringOf(
  { service, direction, called }: Use,
  { barring, hlrNumber, msisdn }: Subscription,
  nodeNumber: string,
): BarringReason | undefined {
  if (!barring) return undefined;
  if (barring.withheld.includes(TELESERVICES[service][direction]))
    return 'teleserviceNotProvisioned';
  const visited = countryCodeOf(nodeNumber) ?? 'visited';
  const home = countryOf(hlrNumber) ?? countryOf(msisdn) ?? 'home';
  const countries = { visited, home, called: countryCalled(called) ?? visited };
  const conditions = direction === 'outgoing' ? OUTGOING : INCOMING;
  const applies = (name: string): boolean => conditions[name]?.(countries) ?? false;
  if (barring.odb.some(applies)) return 'operatorDeterminedBarring';
  return barring[service].some(applies) ? 'callBarred' : undefined;
}

const TYPES = { international: 1, national: 2, subscriber: 4 };
const typeOf = ([octet = 0]: Buffer): number => (octet >> 4) & 7;

/** The country code, if the number is an international one. */
function countryOf(address: Buffer | undefined): string | undefined {
  const isInternational = address && typeOf(address) === TYPES.international;
  return isInternational ? countryCodeOf(digitsOfAddressString(address)) : undefined;
}

/** A number of unknown type may be routed as an international one, unless it has a trunk prefix. */
function countryCalled(address: Buffer | undefined): string | undefined {
  if (!address || [TYPES.national, TYPES.subscriber].includes(typeOf(address))) return undefined;
  const digits = digitsOfAddressString(address).replace(/^00/, '');
  return digits.startsWith('0') ? undefined : countryCodeOf(digits);
}
