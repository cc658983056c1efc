/** Says whether our HLR has served a partner's request as it must. */
import { isInternational } from '../../foundation/country-codes.js';
import { encodeAddressString } from '../../foundation/digits.js';
import type { GatewaySettings } from '../../gateway/settings.js';
import type { TracedTcap } from '../../trace/dialogues/dialogue.js';
import { componentsIn, hasComponent } from '../recordings.js';
import { hasVerdict, isAddressOf, isFirstContact } from '../roles.js';
import type { Sandbox } from '../sandbox.js';
import { type HlrRequest, valuesIn } from './request.js';

/**
 * What OsmoHLR holds must reach the partner's node. This list is kept apart from the tables on purpose: it is
 * how replay notices that one of their rows is broken.
 */
const ESSENTIALS: Partial<Record<string, readonly string[]>> = {
  'home-authentication': ['rand', 'sres', 'kc', 'xres', 'ck', 'ik', 'autn'],
  'home-update': ['msisdn', 'apn'],
  'home-restoration': ['msisdn'],
  'home-call-routing': ['imsi', 'roamingNumber'],
  'home-sm-routing': ['imsi', 'networkNode-Number'],
};

/** With these outcomes our HLR refuses what OsmoHLR has no service for, whatever the configuration says. */
const OWN_VERDICTS = ['teleservice', 'bearerService', 'forwarding'];

const BY_PROFILE = ['notAllowed', 'barringNotSupported', 'operatorBarring', 'callBarring'];

/** `withheld` names what our HLR rightly keeps from this sender, or cannot have for this subscriber. */
export function missingFrom(
  ours: readonly TracedTcap[],
  request: HlrRequest,
  withheld: readonly string[],
): string[] {
  const { fromHlr, table, invoke, msisdn } = request;
  if (hasComponent([...ours, ...fromHlr], 'returnError')) return [];
  const hasKeys = valuesIn(fromHlr, 'kc', 'ck').length > 0;
  const isHeld = (name: string): boolean => {
    if (table.source.flow === 'home-authentication') return hasKeys;
    if (name === 'apn') return table.role === 'sgsn';
    return name === 'msisdn' ? isInternational(msisdn) : !withheld.includes(name);
  };
  return (ESSENTIALS[table.source.flow] ?? []).filter(isHeld).flatMap((name) => {
    const [recorded] = valuesIn(fromHlr, name);
    const wanted = name === 'msisdn' ? recorded && encodeAddressString(msisdn ?? '') : recorded;
    const hasArrived = !wanted || valuesIn(ours, name).some((one) => one.equals(wanted));
    return hasArrived ? [] : `${invoke.name ?? ''} ${name} does not reach the partner's node`;
  });
}

export function problemsIn(
  { reports, refusals }: Sandbox,
  ours: readonly TracedTcap[],
  request: HlrRequest,
  { home }: GatewaySettings,
): string[] {
  const { fromPartner, fromHlr, error, imsi } = request;
  // No node serves a subscriber whom the recorded HLR has refused, so our HLR refuses that node's later requests.
  const isRefusalRight =
    error !== undefined && !isFirstContact(request) && componentsIn(ours).length > 0;
  const problems = (isRefusalRight ? [] : refusals).map((refusal) =>
    refusal === 'untrustedSender'
      ? `screening refuses it: ${remedyFor(request)}`
      : `the gateway refuses it: ${refusal}`,
  );
  if (hasComponent(ours, 'reject'))
    problems.push(...componentsIn(fromPartner).flatMap(({ mistake }) => mistake ?? []));
  const nodeHasFailed = hasComponent(fromPartner, 'returnError', 'reject');
  const profile = home?.profiles.find(({ imsis }) => imsis.includes(imsi))?.name;
  for (const { outcome, detail } of reports) {
    const isFault = ['other', 'incomplete'].includes(outcome);
    if (outcome === 'success' || OWN_VERDICTS.includes(outcome)) continue;
    if (!isFault && (error !== undefined || nodeHasFailed)) continue;
    const isByProfile = BY_PROFILE.includes(outcome) && profile;
    const verdict = isByProfile ? `the profile ${profile} refuses it:` : 'the procedure ends in';
    problems.push(`${verdict} ${outcome}${detail ? ` (${detail})` : ''}`);
  }
  if (problems.length === 0 && !hasVerdict(ours) && fromHlr.length > 0)
    problems.push('the gateway does not answer');
  return [...new Set(problems)];
}

function remedyFor({ title, nodeNumbers, isFromNode, table }: HlrRequest): string {
  if (title === undefined)
    return 'its sender has no global title, and our HLR knows a sender only by that';
  if (isFromNode)
    return `one partner's titles must cover ${[...new Set([title, ...nodeNumbers])].join(' and ')}`;
  if (table.source.flow !== 'home-call-routing') return `add ${title} to home.serviceCentres`;
  return `add ${title} to home.trustedTitles, if it is your own gateway MSC`;
}

/** Names a difference with which the partner would not reach our HLR, or would not know it. */
export function wrongAddress(
  { begin, hlrNumber, fromHlr }: HlrRequest,
  { home, ss7 }: GatewaySettings,
): string[] {
  const number = home?.number ?? '';
  if (begin.called?.routeOn === 'ssn' && (begin.dpc ?? ss7.pointCode) !== ss7.pointCode)
    return [
      `the partner calls point code ${begin.dpc ?? ''}, and ours is ${ss7.pointCode}; check ss7.pointCode`,
    ];
  // A front end may answer from another title than the HLR's number, so only a named number is held against ours.
  if (hlrNumber === undefined || hlrNumber === number || isAddressOf(fromHlr[0]?.calling, number))
    return [];
  return [`our HLR's number is ${number}, and the capture has ${hlrNumber}; check home.number`];
}
