/** Delivers to a number of another network, as an SMS gateway MSC does (TS 29.002 §23.3.1). */
import type { GatewaySettings, SmscSettings } from '../../config/settings.js';
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import { ifReadable } from '../../foundation/errors.js';
import { informServiceCentre } from '../../ss7/generated/MAP-ShortMessage.js';
import { SSN } from '../../ss7/sccp/address.js';
import { type Conversation, invoke, type MapResult } from '../dialogues/initiator.js';
import { failed, type Performed } from '../dialogues/outcome.js';
import {
  asUndelivered,
  deliverOverMap,
  isAbsence,
  MEMORY_FULL,
  type ShortMessage,
} from '../service/delivery.js';
import type { Called, HomeInitiator } from '../service/initiator.js';
import { isImsi } from '../service/request.js';

/** The numbers that begin with the same digits are taken to have one HLR, whose MAP version is learnt. */
const DIGITS_OF_NETWORK = 6;

export interface OverMapOptions extends Pick<GatewaySettings, 'timers'> {
  readonly smsc: SmscSettings;
  readonly initiator: HomeInitiator;
  /** Delivers without MAP if the number is that of one of our own MSCs, and otherwise returns undefined. */
  readonly deliverAt: (mscNumber: string, message: ShortMessage) => Promise<Performed> | undefined;
}

export async function deliverToNumber(
  { smsc: { pointCode, overMap }, timers, initiator, deliverAt }: OverMapOptions,
  number: string,
  message: Omit<ShortMessage, 'imsi'>,
): Promise<Performed> {
  if (pointCode === undefined || !overMap.some((prefix) => number.startsWith(prefix)))
    return failed('unknownRecipient', 'overMap no longer has the number', ['unknown']);
  const name = `${number.slice(0, DIGITS_OF_NETWORK)}*`;
  const from = { ssn: SSN.msc };
  const hlr: Called = { role: 'msc', name, number, ssn: SSN.hlr, pointCode, from };
  const parties = { msisdn: encodeAddressString(number), serviceCentre: message.centre };

  let waiting: readonly unknown[] | undefined;
  const converse: Conversation = (attempt) => {
    const { dialogue } = attempt;
    dialogue.user = {
      invoked(invocation) {
        const { parameter = Buffer.alloc(0) } = invocation;
        waiting = ifReadable(() => informServiceCentre.argument.decode(parameter))?.['mw-Status'];
        dialogue.respond(invocation, { kind: 'none' });
      },
    };
    return invoke(attempt);
  };
  const deliver = async ({ parts: [routing] }: MapResult): Promise<Performed> => {
    const { nodeNumber, roamingNumber, isAtSgsn } = routing?.gateway ?? {};
    const [imsi = '', address] = [routing?.gsup.imsi, nodeNumber ?? roamingNumber];
    const digits = address ? digitsOfAddressString(address) : '';
    if (!isImsi(imsi) || !/^\d{1,15}$/.test(digits))
      return failed('malformed', 'the HLR names no IMSI or no node');
    const node = { role: isAtSgsn ? 'sgsn' : 'msc', number: digits, pointCode } as const;
    const addressed = { ...message, imsi };
    return deliverAt(digits, addressed) ?? deliverOverMap(initiator, node, addressed);
  };
  // With priority, the HLR answers even while its flags are set. Our own timers already space the attempts.
  const sources = { gateway: { ...parties, hasPriority: true } };
  const routed = await initiator.ask(hlr, 'home-centre-routing', sources, timers.request, converse);
  const outcome = routed.kind === 'failed' ? asUndelivered(routed) : await deliver(routed.value);

  const isListed = waiting !== undefined && !waiting.includes('sc-AddressNotIncluded');
  const [deliveryOutcome, flag] =
    outcome.kind === 'success'
      ? (['successfulTransfer'] as const)
      : outcome.keys.includes(MEMORY_FULL)
        ? (['memoryCapacityExceeded', 'mcef-Set'] as const)
        : ([isAbsence(outcome) && 'absentSubscriber', 'mnrf-Set'] as const);
  const isNews = flag ? !(isListed && waiting?.includes(flag)) : waiting !== undefined;
  if (!deliveryOutcome || !isNews) return outcome;
  const report = { gateway: { ...parties, deliveryOutcome } };
  const reporting = initiator.ask(hlr, 'home-centre-report', report, timers.request);
  // A delivery is committed at once, since a crash before that would repeat it.
  if (outcome.kind === 'failed') await reporting;
  return outcome;
}
