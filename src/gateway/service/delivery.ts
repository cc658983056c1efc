/**
 * The delivery of a short message to a phone. However it has travelled, a failure has the keys that the
 * `errors` of the table mt-forward-sm have.
 */
import { ifReadable } from '../../foundation/errors.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import { absentSubscriberSM } from '../../ss7/generated/MAP-Errors.js';
import { SSN } from '../../ss7/sccp/address.js';
import {
  type Failed,
  failed,
  type Outcome,
  type Performed,
  succeeded,
} from '../dialogues/outcome.js';
import type { Called, HomeInitiator } from './initiator.js';

export interface ShortMessage {
  readonly imsi: string;
  /** The service centre's address, as an AddressString. */
  readonly centre: Buffer;
  readonly tpdu: Buffer;
  /** The global title from which the message is sent over MAP. By default it is our HLR's. */
  readonly title?: string;
  /** Returns false once the sender has stopped waiting, and so will send the message again. */
  isAwaited?(): boolean;
}

/** How a delivery has ended, and at which node. */
export interface Delivery {
  readonly outcome: Performed;
  readonly node?: string;
  readonly partner?: string;
}

/** The most messages that wait behind the one that a phone is being sent. */
export const MAX_WAITING_MESSAGES = 8;

/** TS 29.002 §17.6.5 allows a node between one and ten minutes. */
const DELIVERED_WITHIN = 120_000;

export const DETACHED: Failed = failed('absent', 'detached', ['detached', 'unregistered']);

export const MEMORY_FULL = 'smRpCause.22';

/** TS 29.002 §23.3.1: a node that does not know the subscriber counts as one at which they are absent. */
const ABSENCES = ['unregistered', 'detached', 'silent', 'cause.2', 'cause.17'];

export const isAbsence = (outcome: Outcome): boolean =>
  outcome.kind === 'failed' && outcome.keys.some((key) => ABSENCES.includes(key));

const KEY_OF_ERROR: Partial<Record<string, string>> = {
  absentSubscriber: 'detached',
  absentSubscriberSM: 'detached',
  unidentifiedSubscriber: 'detached',
  'subscriberBusyForMT-SMS': 'busy',
  'sm-DeliveryFailure.memoryCapacityExceeded': MEMORY_FULL,
  'sm-DeliveryFailure': 'smRpCause',
  facilityNotSupported: 'barred',
  illegalSubscriber: 'barred',
  illegalEquipment: 'barred',
  teleserviceNotProvisioned: 'barred',
  callBarred: 'barred',
  unknownSubscriber: 'unknown',
  dataMissing: 'incomplete',
  unexpectedDataValue: 'incomplete',
};

/** The values of absentSubscriberDiagnosticSM for "no paging response", at an MSC and at an SGSN. */
const NO_PAGING_RESPONSE: readonly unknown[] = [0, 5];

/** Gives the error of a node or an HLR the keys of a delivery. */
export function asUndelivered(failure: Failed): Failed {
  const { code, parameter } = failure.mapError ?? {};
  const absence =
    code === absentSubscriberSM.code &&
    parameter &&
    ifReadable(() => absentSubscriberSM.parameter.decode(parameter));
  const isSilent = absence && NO_PAGING_RESPONSE.includes(absence.absentSubscriberDiagnosticSM);
  return {
    ...failure,
    keys: isSilent ? ['silent'] : failure.keys.flatMap((key) => KEY_OF_ERROR[key] ?? []),
  };
}

/** Makes the MT-ForwardSM Request, whose fields the tables also read for mt-ForwardSM. */
export const deliveryRequest = ({ imsi, centre, tpdu }: ShortMessage): GsupMessage => ({
  type: requestType('MT-ForwardSM'),
  imsi,
  smRpMr: 0,
  smRpDa: { imsi },
  smRpOa: { serviceCentre: centre },
  smRpUi: tpdu,
});

/** Sends mt-ForwardSM to the MSC or the SGSN with this number. */
export async function deliverOverMap(
  initiator: HomeInitiator,
  node: Called,
  message: ShortMessage,
): Promise<Performed> {
  const from = { number: message.title, ssn: SSN.msc };
  const called = { ...node, ssn: node.role === 'sgsn' ? SSN.sgsn : SSN.msc, from };
  const sources = { gsup: deliveryRequest(message) };
  const outcome = await initiator.ask(called, 'home-sm-delivery', sources, DELIVERED_WITHIN);
  return outcome.kind === 'failed'
    ? asUndelivered(outcome)
    : succeeded({ gsup: outcome.value.parts[0]?.gsup });
}
