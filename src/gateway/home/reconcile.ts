/** Compares what the nodes abroad were told with what OsmoHLR says now. Nothing here does any I/O. */
import { isInternational } from '../../foundation/country-codes.js';
import { CN_DOMAINS, type Role } from '../../mapping/vocabulary.js';
import type { DataField, HlrRecord, Services, ServingNode } from '../../register/hlr-record.js';
import { isNameAbroad, type Listed, PROBE_NAME } from '../service/subscriber-source.js';
import { amended, cancelled, servingAs, stillServing, withdrawnFrom } from './locations.js';
import { servicesFor } from './services.js';

/** What the configuration and our own nodes say of one subscriber at the time of a comparison. */
interface Circumstances {
  /** A registration from before this date has reached `register.maxAge`. */
  readonly expiresBefore: number;
  readonly services: Services;
  readonly localUpdates?: LocalUpdates;
  mayRoamAt(nodeNumber: string): boolean;
}

/** For each role, the date of the subscriber's latest registration at one of our own nodes. */
export type LocalUpdates = Partial<Record<Role, number>>;

type CancelReason = 'deleted' | 'homecoming' | 'barred' | 'extension' | 'expired' | 'notAllowed';

type NodeData = Pick<ServingNode, 'msisdn' | 'services'>;

export type Change = { readonly node: ServingNode } & (
  | { readonly kind: 'cancel'; readonly reason: CancelReason }
  | ({ readonly kind: 'insert' } & NodeData)
);

/**
 * Where OsmoHLR last saw an update begin. It stores a node before the update has succeeded, so `abroad`
 * does not prove that any node abroad has the subscriber.
 */
export function lastSeen(subscriber: Listed, role: Role): 'home' | 'abroad' | undefined {
  const name = subscriber === 'deleted' ? undefined : subscriber.nodeNames[CN_DOMAINS[role]];
  if (!name || name === PROBE_NAME) return undefined;
  return isNameAbroad(name) ? 'abroad' : 'home';
}

/** Whether OsmoHLR shows the subscriber abroad, and nothing in the register accounts for that. */
export function isUnlocated(
  record: HlrRecord,
  subscriber: Listed,
  role: Role,
  localUpdates: LocalUpdates,
): boolean {
  const isKnown = servingAs(role, record) ?? localUpdates[role];
  return lastSeen(subscriber, role) === 'abroad' && !isKnown && !record.withdrawn.includes(role);
}

/** The fields in which two sets of data differ. The time for "no reply" counts as a part of that forwarding. */
export function differences(one: NodeData, other: NodeData): DataField[] {
  const fields = Object.keys({ ...one.services, ...other.services }) as (keyof Services)[];
  const changed = fields
    .filter((field) => one.services[field] !== other.services[field])
    .map((field) => (field === 'noReplyTime' ? 'noReply' : field));
  return one.msisdn === other.msisdn ? changed : ['msisdn', ...changed];
}

/**
 * What the nodes must be told, so that they agree with OsmoHLR and the configuration. Without an answer from
 * OsmoHLR, `subscriber` is undefined, and only the configuration counts.
 */
export function reconcile(
  record: HlrRecord,
  subscriber: Listed | undefined,
  now: Circumstances,
): Change[] {
  return record.serving.flatMap((node): Change | [] => {
    const { role, since } = node;
    const cancel = (reason: CancelReason): Change => ({ kind: 'cancel', node, reason });
    if (subscriber === 'deleted') return cancel('deleted');
    const change = (msisdn: string, isPacketOnly: boolean): Change | [] => {
      if (!now.mayRoamAt(node.number)) return cancel('notAllowed');
      const data = { msisdn, services: servicesFor(role, now.services, isPacketOnly) };
      return differences(node, data).length > 0 ? { kind: 'insert', node, ...data } : [];
    };
    if (!subscriber) return change(node.msisdn, node.services.packetOnly === true);
    const { allows, msisdn } = subscriber;
    if (lastSeen(subscriber, role) === 'home' || (now.localUpdates?.[role] ?? 0) > since)
      return cancel('homecoming');
    if (!allows[CN_DOMAINS[role]]) return cancel('barred');
    if (!isInternational(msisdn)) return cancel('extension');
    if (since < now.expiresBefore) return cancel('expired');
    return change(msisdn, !allows.cs);
  });
}

/** The record with these changes owed. A change is left out if a newer update has been committed. */
export function withChanges(old: HlrRecord, changes: readonly Change[], date: number): HlrRecord {
  return changes.reduce((record, change) => {
    const node = stillServing(change.node, record);
    if (!node) return record;
    if (change.kind === 'insert') {
      const { msisdn, services } = change;
      // A node that has purged the subscriber gets all their data with its next update.
      const unconfirmed = node.isPurged
        ? []
        : [...new Set([...node.unconfirmed, ...differences(node, change)])];
      return amended({ ...record, msisdn }, node, () => ({ msisdn, services, unconfirmed }));
    }
    const { reason } = change;
    if (['barred', 'extension', 'notAllowed'].includes(reason))
      return withdrawnFrom(record, node.role, 'withdrawn', date);
    return cancelled(record, node.role, reason === 'deleted' ? 'withdrawn' : 'update', date);
  }, old);
}
