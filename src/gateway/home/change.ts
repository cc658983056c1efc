/** Tells a node abroad of changed subscriber data, in stand-alone inserts and a delete (TS 29.002 §8.8). */
import { encodeAddressString } from '../../foundation/digits.js';
import type { DataField, ServingNode } from '../../register/hlr-record.js';
import type { InsertSubscriberDataArg } from '../../ss7/generated/MAP-SubscriberData.js';
import { type Conversation, invoke } from '../dialogues/initiator.js';
import { failed, type Outcome } from '../dialogues/outcome.js';
import { inEachVersion } from '../service/initiator.js';
import type { HlrResources } from './resources.js';
import { FORWARDING, unsupportedBarringIn, withdrawnCodeOf, withServices } from './services.js';

/**
 * Returns the unconfirmed fields that the next message is to carry. Forwardings go by themselves, so that no
 * insert needs XUDT. Withdrawals go last, so that there is no gap when one barring replaces another.
 */
export function nextFieldsOf({ unconfirmed, services }: ServingNode): readonly DataField[] {
  const inserted = unconfirmed.filter((field) => !withdrawnCodeOf(field, services));
  const first = inserted.filter((field) => !(field in FORWARDING));
  return [first, inserted].find(({ length }) => length > 0) ?? unconfirmed;
}

/** `fields` come from `nextFieldsOf`. */
export async function sendChange(
  { initiator, timers }: HlrResources,
  imsi: string,
  node: ServingNode,
  fields: readonly DataField[],
  isStillDue: () => Promise<boolean>,
): Promise<Outcome> {
  const { role, services } = node;
  const timeout = timers.locationUpdate;
  const withdrawnServices = fields.flatMap((field) => withdrawnCodeOf(field, services) ?? []);
  if (withdrawnServices.length > 0) {
    const sources = { gsup: { imsi }, gateway: { withdrawnServices } };
    return initiator.ask(node, 'home-delete', sources, timeout, inEachVersion(isStillDue));
  }

  const msisdn = fields.includes('msisdn') ? encodeAddressString(node.msisdn) : undefined;
  const sources = { gsup: { imsi, msisdn } };
  let unsupported: string | undefined;
  const insert: Conversation = async (attempt) => {
    const { request, operation } = attempt.version;
    const argument = request.apply(sources).map as InsertSubscriberDataArg;
    attempt.parameter = operation?.argument?.encode(withServices(argument, services, fields));
    const outcome = await invoke(attempt);
    if (outcome.kind === 'result')
      unsupported = unsupportedBarringIn(outcome.parameters, role, services);
    return outcome;
  };
  const converse = inEachVersion(isStillDue, insert);
  const outcome = await initiator.ask(node, 'home-change', sources, timeout, converse);
  return unsupported ? failed('barringNotSupported', unsupported) : outcome;
}
