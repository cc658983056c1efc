/** Message-waiting data (TS 23.040 §3.2.6; TS 29.002 §23.4, §23.5). Each function gives the changed record. */
import type { Role } from '../../mapping/vocabulary.js';
import type { HlrRecord, WaitingCentre, WaitingFlag } from '../../register/hlr-record.js';

const MAX_CENTRES = 8;

export const NOT_REACHABLE = { msc: 'mnrf', sgsn: 'mnrg' } as const;

export const isListed = ({ centres }: HlrRecord, address: Buffer): boolean =>
  centres.some((one) => one.address.equals(address));

/** If the list of waiting centres is full, the centre is not in the result. */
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

/** A phone whose memory is full is of no use to a service centre, however present it is. */
export function whenPresent(record: HlrRecord, role: Role, mayBeFull: boolean): HlrRecord {
  const flags = record.flags.filter(
    (flag) => flag !== NOT_REACHABLE[role] && (mayBeFull || flag !== 'mcef'),
  );
  if (flags.includes('mcef')) return { ...record, flags };
  const centres = record.centres.map((one) =>
    one.failedAlerts === 0 ? one : { ...one, failedAlerts: 0 },
  );
  return { ...record, flags, centres };
}

/** The other centres are alerted, since the phone is there and has room. */
export function whenDelivered(record: HlrRecord, role: Role, address: Buffer): HlrRecord {
  const centres = record.centres.filter((one) => !one.address.equals(address));
  return whenPresent({ ...record, centres }, role, false);
}
