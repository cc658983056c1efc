/** What a PBX is told of a subscriber's calls, which do not pass through the gateway. */
import { encodeAddressString } from '../foundation/digits.js';
import type { Gateway } from '../gateway/gateway.js';
import { barringOf } from '../gateway/subscribers/authorisation.js';
import { NO_BARRING } from '../gateway/subscribers/barring.js';
import { withMsisdn } from './subscriber-status.js';

/** This shape is the JSON of `/barring/MSISDN`. */
export interface CallBarringStatus {
  readonly msisdn: string;
  readonly node: string;
  readonly imsi: string;
  /** Whether calls are barred. Outgoing: to the number that was asked about, or else a national one. */
  readonly outgoing: boolean;
  readonly incoming: boolean;
  readonly callBarring: readonly string[];
  readonly operatorDeterminedBarring: readonly string[];
  readonly camel: boolean;
}

/** `called` is an international number. */
export async function callBarringOf(
  gateway: Gateway,
  msisdn: string,
  called: string | undefined,
): Promise<CallBarringStatus | undefined> {
  const mscs = gateway.nodes.all.filter(({ settings }) => settings.role === 'msc');
  const latest = await withMsisdn(gateway, msisdn, mscs);
  const subscription = latest?.entry.subscription;
  if (!latest || !subscription) return undefined;
  const { node, imsi } = latest;
  const { speech, odb, hasCamel } = subscription.barring ?? NO_BARRING;
  const use = {
    service: 'speech',
    called: called === undefined ? undefined : encodeAddressString(called),
  } as const;
  const isBarred = (direction: 'outgoing' | 'incoming'): boolean =>
    barringOf({ ...use, direction }, subscription, node.settings.number) !== undefined;
  return {
    msisdn,
    node: node.name,
    imsi,
    outgoing: isBarred('outgoing'),
    incoming: isBarred('incoming'),
    callBarring: speech,
    operatorDeterminedBarring: odb,
    camel: hasCamel,
  };
}
