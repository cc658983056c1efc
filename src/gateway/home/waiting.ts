/** Message-waiting data (TS 23.040 §3.2.6; TS 29.002 §23.4, §23.5). Each function gives the changed record. */
import type { Role } from '../../mapping/vocabulary.js';
import type { HlrRecord, WaitingCentre, WaitingFlag } from '../../register/hlr-record.js';

const MAX_CENTRES = 8;

export const NOT_REACHABLE = { msc: 'mnrf', sgsn: 'mnrg' } as const;

export const isListed = ({ centres }: HlrRecord, address: Buffer): boolean =>
  centres.some((one) => one.address.equals(address));

/** Sets the flags, and adds the centre to the waiting list unless that list is full. */
export function whenUndelivered(
  record: HlrRecord,
  flags: readonly WaitingFlag[],
  centre: WaitingCentre,
): HlrRecord {
  const others = record.centres.filter(({ address }) => !centre.address.equals(address));
  return {
    ...record,
    flags: [...new Set([...record.flags, ...flags])],
    centres: others.length < MAX_CENTRES ? [...others, centre] : others,
  };
}

/**
 * Clears the role's not-reachable flag, and also the memory-full flag unless `mayBeFull`. The waiting centres
 * become due for an alert, unless the phone's memory is still full.
 */
export function whenPresent(record: HlrRecord, role: Role, mayBeFull: boolean): HlrRecord {
  const flags = record.flags.filter(
    (flag) => flag !== NOT_REACHABLE[role] && (mayBeFull || flag !== 'mcef'),
  );
  const present = { ...record, flags, absenceDiagnostic: undefined };
  if (flags.includes('mcef')) return present;
  const centres = record.centres.map((one) =>
    one.failedAlerts === 0 ? one : { ...one, failedAlerts: 0 },
  );
  return { ...present, centres };
}

/**
 * Removes the centre that has delivered. The others are alerted, since the phone is reachable and has memory.
 */
export function whenDelivered(record: HlrRecord, role: Role, address: Buffer): HlrRecord {
  const centres = record.centres.filter((one) => !one.address.equals(address));
  return whenPresent({ ...record, centres }, role, false);
}
