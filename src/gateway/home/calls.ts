/** Routes a call to one of our own subscribers (TS 29.002 §21.2.1). */
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import type { ErrorKey } from '../../mapping/errors.js';
import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { Services, ServingNode } from '../../register/hlr-record.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { HomeContext, HomeProcedure } from './context.js';
import { type FoundSubscriber, withMsisdn } from './directory.js';
import { kindOfCall } from './kind-of-call.js';
import { holdersAs, localNodesOf } from './local-nodes.js';
import { servingAs } from './locations.js';
import { absent, incomingBarringIn } from './screening.js';
import { FORWARDING_OPTIONS } from './services.js';

/** A gateway MSC waits 15 s at the least, and the VLR's answer must be passed on before that. */
const ROAMING_NUMBER_WITHIN = 12_000;

/** The key in a table's `errors` for each absentSubscriberReason that a VLR may give. */
const ABSENCES: Partial<Record<string, ErrorKey>> = {
  imsiDetach: 'detached',
  purgedMS: 'purged',
  restrictedArea: 'restrictedArea',
  noPageResponse: 'noPageResponse',
};

type Forwarding = 'unconditional' | 'notReachable';

/** Where a call goes. The number is an AddressString: a roaming number, or else the forwarded-to number. */
export interface CallRoute {
  readonly number: Buffer;
  readonly forwarding?: Forwarding;
}

/** Routes a call to a subscriber abroad, as their profile and their VLR say. */
export async function routeAbroad(
  context: HomeContext,
  vlr: ServingNode,
  subscriber: FoundSubscriber,
  timeout: number,
  call: HomeFacts = {},
): Promise<Outcome<CallRoute>> {
  const services = context.screening.servicesOf(subscriber.imsi);
  const forwarded = (forwarding: Forwarding): Outcome<CallRoute> | undefined => {
    const digits = services[forwarding];
    const isUsable = digits && digits !== subscriber.msisdn && !isBarred(services, digits, context);
    return isUsable ? succeeded({ number: encodeAddressString(digits), forwarding }) : undefined;
  };
  const decided = incomingBarringIn(services) ?? forwarded('unconditional');
  if (decided) return decided;
  const outcome = await roamingNumberAt(context, vlr, subscriber, timeout, call);
  if (outcome.kind === 'success') return succeeded({ number: outcome.value });
  return (outcome.reason === 'absent' && forwarded('notReachable')) || outcome;
}

/** A forwarding is a call of the subscriber's own, which the HLR makes from the home country. */
function isBarred(services: Services, number: string, { screening }: HomeContext): boolean {
  const { outgoing, baoc, boic, boicExHC } = services;
  return outgoing ?? baoc ?? (!!(boic ?? boicExHC) && !number.startsWith(screening.country));
}

/** Asks a VLR abroad for a roaming number, and returns it as an AddressString. */
async function roamingNumberAt(
  context: HomeContext,
  vlr: ServingNode,
  { imsi, msisdn }: FoundSubscriber,
  timeout: number,
  call: HomeFacts,
): Promise<Outcome<Buffer>> {
  if (vlr.isPurged) return absent('purged');
  const gateway = {
    ...call,
    mscNumber: encodeAddressString(vlr.mscNumber ?? vlr.number),
    msisdn: encodeAddressString(msisdn),
    lmsi: vlr.lmsi,
  };
  const sources = { gsup: { imsi }, gateway };
  const outcome = await context.initiator.ask(vlr, 'home-roaming-number', sources, timeout);
  if (outcome.kind === 'failed')
    return outcome.reason === 'absentSubscriber'
      ? absent(ABSENCES[outcome.mapError?.diagnostics[0] ?? ''])
      : { ...outcome, keys: [] };
  const number = outcome.value.parts[0]?.gateway.roamingNumber;
  if (!number) return failed('malformed', 'no roaming number');
  const digits = context.screening.digitsOf(number);
  // TBCD can also encode characters other than digits, which must not get into a request to a PBX.
  return /^\d{1,15}$/.test(digits)
    ? succeeded(encodeAddressString(digits))
    : failed('malformed', `the roaming number ${digitsOfAddressString(number)}`);
}

/** Returns a number that routes the call to our MSC: a roaming number, or the MSISDN if the MSC has no pool. */
async function numberAtHome(
  context: HomeContext,
  { imsi, msisdn: digits }: FoundSubscriber,
): Promise<Outcome<CallRoute>> {
  const msisdn = encodeAddressString(digits);
  const [own] = holdersAs('msc', await localNodesOf(context, imsi));
  if (!own) return failed('absent');
  const { node, entry } = own;
  const pool = node.settings.roamingNumbers;
  if (!pool) return succeeded({ number: msisdn });
  const holder = { imsi, subscription: entry?.subscription, msisdn };
  const number = node.roamingNumbers.lease(pool, holder);
  return number ? succeeded({ number: encodeAddressString(number) }) : failed('noNumber');
}

export const sendRoutingInfo: HomeProcedure = async (indication) => {
  const { context, facts } = indication;
  if (!facts.msisdn) return failed('incomplete');
  const listed = await withMsisdn(context, context.screening.digitsOf(facts.msisdn));
  if (listed.kind === 'failed') return listed;
  const { imsi, allows, record } = listed.value;
  [indication.imsi, indication.msisdn] = [imsi, listed.value.msisdn];
  if (!allows.cs) return failed('barred');
  if (facts.isForwardingInterrogation) return failed('forwarding');
  const kind = kindOfCall(facts);
  if (kind !== 'speech') return failed(kind);
  const vlr = servingAs('msc', record);
  const route = await (vlr
    ? routeAbroad(context, vlr, listed.value, ROAMING_NUMBER_WITHIN, facts)
    : numberAtHome(context, listed.value));
  if (route.kind === 'failed') return route;
  const { number, forwarding } = route.value;
  const gateway = forwarding
    ? { forwardedToNumber: number, forwardingOptions: Buffer.of(FORWARDING_OPTIONS[forwarding]) }
    : { roamingNumber: number };
  return succeeded({ gsup: { imsi }, gateway });
};
