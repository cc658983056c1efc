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

export interface Access {
  readonly node: Pick<NodeSettings, 'role' | 'rat' | 'pbxApplies'>;
  /** The radio access type that the node has reported. If undefined, the phone may be on any of the node's. */
  readonly rat: Rat | undefined;
  readonly unenforceable: 'allow' | 'deny' | undefined;
}

/** The first restriction that denies this node's service to the subscriber altogether. */
export function restrictionIn(
  facts: GatewayFacts,
  barring: Barring | undefined,
  { node, rat, unenforceable }: Access,
): Restriction | undefined {
  const { role } = node;
  if (facts.roamingRestricted) return 'roamingRestriction';
  if (facts.networkAccessMode === (role === 'sgsn' ? 'onlyCircuit' : 'onlyPacket'))
    return 'networkAccessMode';
  const isRestricted = (one: Rat): boolean | undefined =>
    facts.accessRestriction?.includes(RESTRICTED_RATS[one]);
  if (rat ? isRestricted(rat) : node.rat.every(isRestricted)) return 'accessRestriction';
  const isDenied = unenforceable === 'deny' && unenforceableIn(barring, node).length > 0;
  return isDenied ? 'unenforceable' : undefined;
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

function unenforceableIn(
  barring: Barring | undefined,
  { role, pbxApplies }: Pick<NodeSettings, 'role' | 'pbxApplies'>,
): Unenforceable[] {
  if (!barring) return [];
  const hasPbx = pbxApplies.includes('barring');
  const found: Unenforceable[] = [];
  if (barring.speech.length > 0 && !hasPbx) found.push('callBarring');
  if (barring.odb.some((name) => UNENFORCEABLE_ODB[hasPbx ? 'pbx' : role].test(name)))
    found.push('operatorDeterminedBarring');
  if (barring.hasCamel) found.push('camel');
  return found;
}

/** Reports each kind of unenforceable restriction that the new subscription has, and the old one lacked. */
export function reportUnenforced(
  { node, imsi, context: { hlr, reporter } }: Subject,
  old: Subscription | undefined,
  { barring }: Subscription,
): void {
  const { name, settings } = node;
  for (const restriction of unenforceableIn(barring, settings)) {
    if (unenforceableIn(old?.barring, settings).includes(restriction)) continue;
    reporter.unenforced({ node: name, hlr: hlr?.settings.name, imsi, restriction });
  }
}

export function logLeftOut(
  { node: { name: node }, imsi, context: { log } }: Subject,
  { leftOut }: Translated,
): void {
  for (const { pdpContextId, apn } of leftOut as PdpInfo[]) {
    const fields = { node, imsi, pdpContextId, apn: apn && printable(decodeApn(apn)) };
    log.warn(fields, 'PDP context left out: GSUP cannot carry it');
  }
}
