/** The simulated HLR also plays the EIR, a service centre and a USSD application. */
import { digitsOfAddressString } from '../foundation/digits.js';
import { packGsm7, unpackGsm7 } from '../sms/gsm7.js';
import { printable } from '../foundation/text.js';
import { checkIMEI, type EquipmentStatus } from '../ss7/generated/MAP-Authentication.js';
import { ss_NotAvailable, unexpectedDataValue } from '../ss7/generated/MAP-Errors.js';
import * as phase2 from '../ss7/generated/MAP-Phase2.js';
import {
  mo_ForwardSM,
  type MO_ForwardSM_Arg,
  readyForSM,
} from '../ss7/generated/MAP-ShortMessage.js';
import * as ss from '../ss7/generated/MAP-Supplementary.js';
import type { Response } from '../ss7/map/dialogue.js';
import {
  error,
  type Home,
  invoke,
  type Request,
  result,
  type Service,
  service,
} from './operations.js';

/** TS 23.038: the default alphabet, in no particular language. */
export function ussd(text: string): ss.USSD_Res {
  return { 'ussd-DataCodingScheme': Buffer.of(0x0f), 'ussd-String': packGsm7(text) };
}

/** This status is provisioned, but neither registered nor active. */
const PROVISIONED = { 'ss-Status': Buffer.of(4) };

function statusOf({ subscribers }: Home, imei: string): EquipmentStatus {
  return subscribers.isBlacklisted(imei) ? 'blackListed' : 'whiteListed';
}

function submit({ home, argument }: Request<MO_ForwardSM_Arg>): Response {
  const sender = argument['sm-RP-OA'].msisdn;
  const msisdn = sender && digitsOfAddressString(sender);
  home.log.info({ msisdn, tpdu: argument['sm-RP-UI'].toString('hex') }, 'short message submitted');
  return result(mo_ForwardSM);
}

/** `*#100#` tells the subscriber's number. `*101#` is a menu: it asks, then repeats the answer. */
async function application({ home, dialogue, argument }: Request<ss.USSD_Arg>): Promise<Response> {
  const reply = (text: string): Response => result(ss.processUnstructuredSS_Request, ussd(text));
  const reference = dialogue.openInfo()?.destinationReference;
  const subscriber = reference && home.subscribers.find(digitsOfAddressString(reference));
  const code = unpackGsm7(argument['ussd-String']);
  home.log.info({ imsi: subscriber?.imsi, code: printable(code) }, 'USSD received');
  if (subscriber && code === '*#100#')
    return reply(`Your number is ${subscriber.msisdn ?? 'unknown'}`);
  if (!subscriber || code !== '*101#') return error(unexpectedDataValue);

  const outcome = await invoke(dialogue, ss.unstructuredSS_Request, ussd('Choose 1 or 2'));
  const [answer] = outcome.kind === 'result' ? outcome.parameters : [];
  const choice = answer && ss.USSD_Res.decode(answer);
  return choice
    ? reply(`You chose ${unpackGsm7(choice['ussd-String']).slice(0, 100)}`)
    : error(unexpectedDataValue);
}

export const OTHER_SERVICES: Service[] = [
  service(checkIMEI, ({ home, argument }) =>
    result(checkIMEI, { equipmentStatus: statusOf(home, argument.imei) }),
  ),
  service(phase2.checkIMEI, ({ home, argument }) =>
    result(phase2.checkIMEI, statusOf(home, argument)),
  ),
  service(mo_ForwardSM, submit),
  service(phase2.forwardSM, submit),
  service(readyForSM, ({ home, argument: { imsi, alertReason } }) => {
    home.log.info({ imsi, alertReason }, 'ready for short messages');
    return result(readyForSM);
  }),
  service(ss.processUnstructuredSS_Request, application),
  service(ss.interrogateSS, () => result(ss.interrogateSS, PROVISIONED)),
  ...[ss.registerSS, ss.eraseSS, ss.activateSS, ss.deactivateSS].map((operation): Service => [
    operation,
    () => result(operation),
  ]),
  service(ss.registerPassword, () => error(ss_NotAvailable)),
];
