/** Where a subscriber is abroad. Each function that changes a record gives a new one. */
import type { Role } from '../../mapping/vocabulary.js';
import type { ForeignNode, HlrRecord, ServingNode } from '../../register/hlr-record.js';
import type { OwedCancellation } from '../../register/hlr-record.js';

/** The most cancellations that one subscriber's record holds. */
const MAX_CANCELLATIONS = 8;

export const NO_RECORD: HlrRecord = {
  serving: [],
  cancellations: [],
  flags: [],
  centres: [],
  updatedAt: 0,
  withdrawn: [],
};

type NodeIdentity = Pick<ForeignNode, 'role' | 'number'>;

export const isSameNode = (one: NodeIdentity, other: NodeIdentity | undefined): boolean =>
  one.role === other?.role && one.number === other.number;

export const servingAs = (role: Role, { serving }: HlrRecord): ServingNode | undefined =>
  serving.find((node) => node.role === role);

/** The node as the record has it now, unless a newer update or a cancellation has been committed. */
export const stillServing = (node: ServingNode, record: HlrRecord): ServingNode | undefined =>
  record.serving.find((one) => isSameNode(one, node) && one.since === node.since);

export const isEmpty = ({ serving, cancellations, centres, withdrawn }: HlrRecord): boolean =>
  serving.length + cancellations.length + centres.length + withdrawn.length === 0;

/** Replaces the data of the node that serves in this node's role. */
export function withNode(record: HlrRecord, node: ServingNode): HlrRecord {
  return { ...record, serving: record.serving.map((one) => (one.role === node.role ? node : one)) };
}

/** The node takes the subscriber over, and the node that had them is owed a cancellation. */
export function movedTo(record: HlrRecord, node: ServingNode, date: number): HlrRecord {
  const { serving, cancellations, withdrawn } = cancelled(record, node.role, 'update', date);
  return {
    ...record,
    serving: [...serving, node],
    cancellations: cancellations.filter((one) => !isSameNode(one, node)),
    withdrawn: withdrawn.filter((role) => role !== node.role),
    msisdn: node.msisdn,
    updatedAt: date,
  };
}

/** The node that serves in this role loses the subscriber, and is owed a cancellation. */
export function cancelled(
  record: HlrRecord,
  role: Role,
  type: OwedCancellation['type'],
  since: number,
): HlrRecord {
  const old = servingAs(role, record);
  if (!old) return record;
  const { partner, number, pointCode, lmsi } = old;
  const owed = { role, partner, number, pointCode, lmsi, type, since };
  return {
    ...record,
    serving: record.serving.filter((node) => node !== old),
    cancellations: withinLimit([...record.cancellations, owed]),
  };
}

/** As `cancelled`, for a subscriber who has not gone anywhere else. */
export function withdrawnFrom(
  record: HlrRecord,
  role: Role,
  type: OwedCancellation['type'],
  date: number,
): HlrRecord {
  return nowhereAbroad(cancelled(record, role, type, date), role, date);
}

/** Notes that no node abroad has the subscriber in this role, unless one does. */
export function nowhereAbroad(record: HlrRecord, role: Role, date: number): HlrRecord {
  if (servingAs(role, record) || record.withdrawn.includes(role)) return record;
  return { ...record, withdrawn: [...record.withdrawn, role], updatedAt: record.updatedAt || date };
}

/** The partner that is owed the most loses its oldest, so that it cannot push out another partner's. */
function withinLimit(all: readonly OwedCancellation[]): readonly OwedCancellation[] {
  if (all.length <= MAX_CANCELLATIONS) return all;
  const counts = all.map(({ partner }) => all.filter((one) => one.partner === partner).length);
  return all.toSpliced(counts.indexOf(Math.max(...counts)), 1);
}

/** Forgets what has been owed or waiting since before this date. */
export function withoutOlderThan(date: number, record: HlrRecord): HlrRecord {
  const cancellations = record.cancellations.filter(({ since }) => since >= date);
  const isOld = record.updatedAt < date && record.centres.length + record.withdrawn.length > 0;
  if (isOld) return { ...record, cancellations, flags: [], centres: [], withdrawn: [] };
  return cancellations.length < record.cancellations.length ? { ...record, cancellations } : record;
}
