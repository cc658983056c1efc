/** Reads a partner's request to an HLR, and what the recorded HLR answered. */
import { countryCodeOf, UNKNOWN_COUNTRY } from '../../foundation/country-codes.js';
import { internationalDigitsOf } from '../../foundation/digits.js';
import { isCentreFlow } from '../../mapping/home-vocabulary.js';
import type { Table } from '../../mapping/table.js';
import type { Tables } from '../../mapping/tables.js';
import { FLOWS } from '../../mapping/vocabulary.js';
import { planOf } from '../../ss7/sccp/address.js';
import type { TracedTcap } from '../../trace/dialogues/dialogue.js';
import { leavesIn } from '../essentials.js';
import { bySide, componentsIn, type Recording } from '../recordings.js';
import { type Covered, hlrNumberIn, openingOf, roleOf, titleOf } from '../roles.js';

export interface HlrRequest extends Covered {
  readonly fromPartner: readonly TracedTcap[];
  readonly fromHlr: readonly TracedTcap[];
  /** The international numbers of the recorded HLR: the one that it names, and the title that it answers from. */
  readonly hlrNumber: string | undefined;
  readonly hlrTitle: string | undefined;
  /** The sender's title, and the numbers that the request gives for its node. */
  readonly title: string | undefined;
  readonly nodeNumbers: readonly string[];
  readonly msisdn: string | undefined;
  /** Whether the sender is a partner's node, and not a service centre or a gateway MSC. */
  readonly isFromNode: boolean;
  /** The name of the error that the recorded HLR answered with. */
  readonly error: string | undefined;
}

const BY_NUMBER = ['home-sm-routing', 'home-sm-report', 'home-call-routing'];
const SUBSCRIBER_DATA = ['msisdn', 'gprsSubscriptionData'];

/** Returns the values of this name in the components, in their order. Those of EPS are left out. */
export function valuesIn(messages: readonly TracedTcap[], ...names: string[]): Buffer[] {
  return componentsIn(messages)
    .flatMap(leavesIn)
    .filter(({ name }) => names.includes(name))
    .filter(({ path }) => !path.some((step) => /^eps-/.test(String(step))))
    .filter(({ name, path }) => name !== 'msisdn' || SUBSCRIBER_DATA.includes(String(path[0])))
    .map(({ octets }) => octets);
}

/** A string says why the dialogue is not one for our HLR. */
export function hlrRequestOf(recording: Recording, tables: Tables): HlrRequest | string {
  const opening = openingOf(recording, tables.home);
  if (typeof opening === 'string') return opening;
  const { begin, invoke, uncovered } = opening;
  const isRequest = (flow: Table['source']['flow']): boolean =>
    FLOWS[flow].openedBy === 'network' && !isCentreFlow(flow);
  const bindings = opening.bindings.filter(({ table }) => isRequest(table.source.flow));
  const role = roleOf(begin.calling, invoke);
  const binding = bindings.find(({ table }) => table.role === role) ?? bindings[0];
  if (/forwardSM$/i.test(invoke.name ?? ''))
    return 'it carries a short message, and is no request to an HLR';
  if (invoke.name?.startsWith('unstructuredSS') || (!binding && opening.bindings.length > 0))
    return 'the recorded HLR has opened it, and ours opens a dialogue only when it has a cause of its own';
  if (!binding) return `${uncovered} for an HLR`;

  const [fromPartner, fromHlr] = bySide(recording, 0);
  const answering = fromHlr[0]?.calling;
  const hlrNumber = hlrNumberIn(fromHlr);
  const nodeNumbers = valuesIn(fromPartner, 'vlr-Number', 'msc-Number', 'sgsn-Number');
  const country = countryCodeOf(hlrNumber ?? titleOf(answering) ?? '') ?? UNKNOWN_COUNTRY;
  const digitsOf = (number: Buffer): string => internationalDigitsOf(number, country);
  const isFromNode = !BY_NUMBER.includes(binding.table.source.flow);
  const [msisdn] = valuesIn(isFromNode ? fromHlr : fromPartner, 'msisdn');
  const isE214 = answering?.globalTitle && planOf(answering.globalTitle) === 'E.214';
  return {
    ...binding,
    begin,
    invoke,
    nodeSide: 1,
    imsi: recording.dialogue.imsi ?? '',
    fromPartner,
    fromHlr,
    hlrNumber,
    hlrTitle: isE214 ? undefined : titleOf(answering, country),
    title: titleOf(begin.calling, country),
    nodeNumbers: nodeNumbers.map(digitsOf),
    msisdn: msisdn && digitsOf(msisdn),
    isFromNode,
    error: componentsIn(fromHlr).find(({ type }) => type === 'returnError')?.name,
  };
}
