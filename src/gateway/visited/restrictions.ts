/** Finds the parts of the HLR's subscriber data that deny a node's service, or that the node cannot apply. */
import type { NodeSettings, PbxService } from '../../config/settings.js';
import { decodeApn } from '../../foundation/apn.js';
import { printable } from '../../foundation/text.js';
import type { PdpInfo } from '../../gsup/elements.js';
import type { Restriction } from '../../mapping/causes.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts, Role } from '../../mapping/vocabulary.js';
import type { Barring, Rat, Subscription } from '../../register/records.js';
import type { InsertSubscriberDataArg } from '../../ss7/generated/MAP-SubscriberData.js';
import { CALL_BARRING_CATEGORIES } from '../subscribers/authorisation.js';
import { BARRING_PROGRAMMES, FORWARDINGS, SS_CODES } from '../subscribers/ss-codes.js';
import type { Subject } from './context.js';

/** The HLR applies unconditional forwarding itself, so the PBX needs no support for it. */
const CFU = 0x21;

const PBX_CODES: Record<PbxService, readonly number[]> = {
  barring: BARRING_PROGRAMMES.flatMap((name) => SS_CODES[name]),
  forwarding: [CFU, ...FORWARDINGS.flatMap((name) => SS_CODES[name])],
  clir: SS_CODES.clir.slice(0, 1),
};

/**
 * Returns the insert's argument without the services that the PBX applies, for the table's `result` rows. The
 * result lists the services that the node does not support, and those of its PBX count as supported.
 */
export function notAppliedIn(argument: unknown, pbxApplies: readonly PbxService[]): unknown {
  if (pbxApplies.length === 0 || !argument) return argument;
  const { provisionedSS, 'odb-Data': odb, ...rest } = argument as Partial<InsertSubscriberDataArg>;
  const codes = pbxApplies.flatMap((service) => PBX_CODES[service]);
  const categories = pbxApplies.includes('barring') ? CALL_BARRING_CATEGORIES : [];
  const general = (odb as Partial<typeof odb>)?.['odb-GeneralData'];
  return {
    ...rest,
    provisionedSS: provisionedSS?.filter(({ forwardingInfo, callBarringInfo, 'ss-Data': data }) => {
      const [code = -1] = (forwardingInfo ?? callBarringInfo ?? data)?.['ss-Code'] ?? [];
      return !codes.includes(code);
    }),
    'odb-Data': odb && {
      ...odb,
      'odb-GeneralData': general?.filter((name) => !categories.includes(String(name))),
    },
  };
}

const RESTRICTED_RATS = {
  geran: 'geranNotAllowed',
  utran: 'utranNotAllowed',
  eutran: 'wb-e-utranNotAllowed',
} as const;

/**
 * Returns the first restriction that denies this node's service to the subscriber altogether. `rat` is the
 * radio access type that the node has reported. Without it, the phone may be on any of the node's.
 */
export function restrictionIn(
  { node, context }: Subject,
  facts: GatewayFacts,
  { barring }: Subscription,
  rat?: Rat,
): Restriction | undefined {
  const { role, rat: rats } = node.settings;
  if (facts.roamingRestricted) return 'roamingRestriction';
  if (facts.networkAccessMode === (role === 'sgsn' ? 'onlyCircuit' : 'onlyPacket'))
    return 'networkAccessMode';
  const isRestricted = (one: Rat): boolean | undefined =>
    facts.accessRestriction?.includes(RESTRICTED_RATS[one]);
  if (rat ? isRestricted(rat) : rats.every(isRestricted)) return 'accessRestriction';
  const isStrict = context.hlr?.settings.unenforceable === 'deny';
  return isStrict && unenforceableIn(barring, node.settings).length > 0
    ? 'unenforceable'
    : undefined;
}

/**
 * The categories of operator-determined barring that the gateway cannot enforce, because they bar a service
 * of the node that never passes through the gateway.
 */
const UNENFORCEABLE_ODB: Record<Role | 'pbx', RegExp> = {
  sgsn: /^(plmn-Specific|roamerAccess)/,
  msc: /^plmn-Specific|(OG|IC)-?Calls/,
  pbx: /^(plmn-Specific|premiumRate)/,
};

type Unenforceable = 'callBarring' | 'operatorDeterminedBarring' | 'camel';

function unenforceableIn(barring: Barring | undefined, node: NodeSettings): Unenforceable[] {
  if (!barring) return [];
  const hasPbx = node.pbxApplies.includes('barring');
  const found: Unenforceable[] = [];
  if (barring.speech.length > 0 && !hasPbx) found.push('callBarring');
  if (barring.odb.some((name) => UNENFORCEABLE_ODB[hasPbx ? 'pbx' : node.role].test(name)))
    found.push('operatorDeterminedBarring');
  if (barring.hasCamel) found.push('camel');
  return found;
}

/** Reports each kind of unenforceable restriction that the new subscription has, and the old one lacked. */
export function reportUnenforced(subject: Subject, next: Subscription, old?: Subscription): void {
  const { node, imsi, context } = subject;
  const hlr = context.hlr?.settings.name;
  for (const restriction of unenforceableIn(next.barring, node.settings)) {
    if (unenforceableIn(old?.barring, node.settings).includes(restriction)) continue;
    context.reporter.unenforced({ node: node.name, hlr, imsi, restriction });
  }
}

export function logLeftOut({ node, imsi, context }: Subject, { leftOut }: Translated): void {
  for (const { pdpContextId, apn } of leftOut as PdpInfo[]) {
    const fields = { node: node.name, imsi, pdpContextId, apn: apn && printable(decodeApn(apn)) };
    context.log.warn(fields, 'PDP context left out: GSUP cannot carry it');
  }
}
