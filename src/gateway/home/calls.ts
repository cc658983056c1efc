/** Routes a call to one of our own subscribers (TS 29.002 §21.2.1). */
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import type { ErrorKey } from '../../mapping/errors.js';
import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { ServingNode } from '../../register/hlr-record.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { ANSWER_WITHIN, type HomeContext, type HomeProcedure } from './context.js';
import { absent, type FoundSubscriber, withMsisdn } from './directory.js';
import { kindOfCall } from './kind-of-call.js';
import { holdersAs, localNodesOf } from './local-nodes.js';
import { servingAs } from './locations.js';

/** The key in a table's `errors` for each absentSubscriberReason that a VLR may give. */
const ABSENCES: Partial<Record<string, ErrorKey>> = {
  imsiDetach: 'detached',
  purgedMS: 'purged',
  restrictedArea: 'restrictedArea',
  noPageResponse: 'noPageResponse',
};

/** Asks a VLR abroad for a roaming number, and returns it as an AddressString. */
export async function roamingNumberAt(
  context: HomeContext,
  vlr: ServingNode,
  { imsi, msisdn }: FoundSubscriber,
  timeout: number,
  call: HomeFacts = {},
): Promise<Outcome<Buffer>> {
  if (vlr.isPurged) return absent('purged');
  const gateway = {
    ...call,
    mscNumber: encodeAddressString(vlr.mscNumber ?? vlr.number),
    msisdn: encodeAddressString(msisdn),
    lmsi: vlr.lmsi,
  };
  const outcome = await context.initiator.askNode(
    vlr,
    'home-roaming-number',
    { gsup: { imsi }, gateway },
    timeout,
  );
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
): Promise<Outcome<Buffer>> {
  const msisdn = encodeAddressString(digits);
  const [own] = holdersAs('msc', await localNodesOf(context, imsi));
  if (!own) return failed('absent');
  const { node, entry } = own;
  const pool = node.settings.roamingNumbers;
  if (!pool) return succeeded(msisdn);
  const number = node.roamingNumbers.lease(pool, {
    imsi,
    subscription: entry?.subscription,
    msisdn,
  });
  return number ? succeeded(encodeAddressString(number)) : failed('noNumber');
}

export const sendRoutingInfo: HomeProcedure = {
  audience: 'trusted',

  async run(indication) {
    const { context, facts } = indication;
    if (!facts.msisdn) return failed('incomplete');
    const listed = await withMsisdn(context, context.screening.digitsOf(facts.msisdn));
    if (listed.kind === 'failed') return listed;
    const { imsi, allows, record } = listed.value;
    indication.imsi = imsi;
    if (!allows.cs) return failed('barred');
    if (facts.isForwardingInterrogation) return failed('forwarding');
    const kind = kindOfCall(facts);
    if (kind !== 'speech') return failed(kind);
    const vlr = servingAs('msc', record);
    const number = await (vlr
      ? roamingNumberAt(context, vlr, listed.value, ANSWER_WITHIN, facts)
      : numberAtHome(context, listed.value));
    return number.kind === 'failed'
      ? number
      : succeeded({ gsup: { imsi }, gateway: { roamingNumber: number.value } });
  },
};
