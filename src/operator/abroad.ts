/** Answers operator and PBX requests about our own subscribers abroad. The result types are sent as JSON. */
import { decodeApn } from '../foundation/apn.js';
import { InputError } from '../foundation/errors.js';
import type { Gateway } from '../gateway/gateway.js';
import { routeAbroad } from '../gateway/home/calls.js';
import { LocalNodes } from '../gateway/home/local-nodes.js';
import { servingAs } from '../gateway/home/locations.js';
import { isUnlocated } from '../gateway/home/reconcile.js';
import { type Role, ROLES } from '../mapping/vocabulary.js';
import type { HlrRecord } from '../register/hlr-record.js';
import type { Registration } from './registration.js';

/** The shipped PBX configuration waits 3 s for the gateway, so the answer must come sooner. */
const PBX_ANSWERED_WITHIN = 2_500;

/** Lists the registrations abroad. A node that has purged the subscriber is omitted, as a local one is. */
export function registrationsAbroad(
  { routes, home }: Gateway,
  imsi: string,
  record: HlrRecord | undefined,
): Registration[] {
  const { serving = [], cancellations = [], centres = [] } = record ?? {};
  return [...serving.filter(({ isPurged }) => !isPurged), ...cancellations].map((node) => ({
    node: node.number,
    partner: home?.context.screening.partnerWith(node.number) ?? node.partner,
    role: node.role,
    state: 'apns' in node ? 'registered' : 'cancelled',
    owed: !('apns' in node) || node.unconfirmed.length > 0,
    unconfirmed: 'apns' in node && node.unconfirmed.length > 0 ? node.unconfirmed : undefined,
    since: new Date(node.since).toISOString(),
    hlr: routes.routeFor(imsi).profile.name,
    msisdn: 'apns' in node ? node.msisdn : record?.msisdn,
    contexts: 'apns' in node ? node.apns.map((apn) => ({ apn: decodeApn(apn) })) : [],
    messageWaiting: centres.length > 0 || undefined,
  }));
}

/** Returns the roles in which OsmoHLR shows the subscriber abroad, but the register has no serving node. */
export async function unlocatedAbroad(gateway: Gateway, imsi: string): Promise<Role[] | undefined> {
  const { home, routes } = gateway;
  if (!home || !routes.routeFor(imsi).source) return undefined;
  const observed = await home.context.reconciler.observe(imsi);
  if (observed.kind === 'failed') return undefined;
  const { record, subscriber, local } = observed.value;
  const roles = ROLES.filter((role) => isUnlocated(record, subscriber, role, local.updates));
  return roles.length > 0 ? roles : undefined;
}

/** The answer of `/routing/MSISDN`. */
export interface CallRouting {
  readonly msisdn: string;
  readonly imsi: string;
  /** A subscriber who is not registered anywhere also counts as `home`. Our own MSC then refuses the call. */
  readonly location: 'home' | 'abroad';
  /** `partner` and `node` are absent if OsmoHLR shows the subscriber abroad but the register has no VLR. */
  readonly partner?: string;
  readonly node?: string;
  /** The roaming number in international format. It is absent if the subscriber cannot be reached. */
  readonly roamingNumber?: string;
  /** Set if the subscriber's profile bars the call. */
  readonly barred?: true;
  /** Set if the subscriber's profile forwards the call. `clir` says that their own number must be withheld. */
  readonly forwarded?: { condition: string; number: string; clir: boolean };
}

/** Returns undefined if the number does not belong to one of our own subscribers that the gateway knows. */
export async function callRoutingOf(
  { home }: Gateway,
  number: string,
): Promise<CallRouting | undefined> {
  const msisdn = /^\+?(\d{1,15})$/.exec(number)?.[1];
  if (!msisdn) throw new InputError('the number cannot be read');
  if (!home) return undefined;
  const { context } = home;
  const deadline = context.clock.now() + PBX_ANSWERED_WITHIN;
  const listed = await context.reconciler.find(msisdn);
  if (listed.kind === 'failed' && listed.reason !== 'unknown') throw new Error(listed.detail);
  if (listed.kind === 'failed') return undefined;
  const { imsi, record } = listed.value;
  const vlr = servingAs('msc', record);
  if (!vlr) {
    const local = await LocalNodes.read(context, imsi);
    const isLost = isUnlocated(record, listed.value, 'msc', local.updates);
    return { msisdn, imsi, location: isLost ? 'abroad' : 'home' };
  }
  const { partner, number: node } = vlr;
  const abroad = { msisdn, imsi, location: 'abroad', partner, node } as const;
  const timeout = deadline - context.clock.now();
  const outcome = await routeAbroad(context, { to: listed.value, vlr, timeout });
  const hlr = context.routeOf(imsi).profile.name;
  const call = { event: 'call', imsi, msisdn, partner, hlr, node } as const;
  if (outcome.kind === 'success') {
    const { digits: number, forwarding: condition } = outcome.value;
    context.reporter.happened({ ...call, outcome: 'success', detail: condition });
    const { clir = 'temporaryDefaultAllowed' } = context.screening.servicesOf(imsi);
    return condition
      ? { ...abroad, forwarded: { condition, number, clir: clir !== 'temporaryDefaultAllowed' } }
      : { ...abroad, roamingNumber: number };
  }
  context.reporter.happened({ ...call, outcome: outcome.reason });
  if (outcome.keys.includes('barred')) return { ...abroad, barred: true };
  if (outcome.reason === 'absent') return abroad;
  throw new Error(`the VLR has given no roaming number: ${outcome.reason}`);
}
