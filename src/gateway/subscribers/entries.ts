/** What the register holds for a subscriber in each state, and the state that an entry stands for. */
import { digitsOfAddressString } from '../../foundation/digits.js';
import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { State } from './transitions.js';

/** The fields of the entry that an event sets. */
export type EntryData = Partial<Entry>;

type EntryRule = (
  old: Entry | undefined,
  data: EntryData,
  now: number,
  node: Node,
) => Entry | undefined;

/** Keeps only the fields that screening and waiting short messages still need once the subscription is gone. */
const withoutSubscription = (old: Entry | undefined, confirmedAt: number): Entry => ({
  confirmedAt,
  hlr: old?.hlr,
  servedBy: old?.servedBy,
  hlrNumber: hlrNumberIn(old),
  mnrf: old?.mnrf,
});

export function hlrNumberIn(entry: Entry | undefined): string | undefined {
  const number = entry?.subscription?.hlrNumber;
  return number ? digitsOfAddressString(number) : entry?.hlrNumber;
}

/** Whether a reload has removed the entry's route, or has moved its IMSI from MAP to GSUP or back. */
export function isOfOtherProtocol(
  entry: Pick<Entry, 'protocol'>,
  route: Pick<Entry, 'protocol'>,
): boolean {
  return !!entry.protocol && entry.protocol !== route.protocol;
}

/**
 * An MSC keeps an entry for a detached subscriber: without one, a call would restore the subscriber from the
 * HLR and get a roaming number. If there are several SGSNs, an SGSN keeps an entry too, because the HLR still
 * lists that SGSN, and will cancel it at the next update.
 */
const detached: EntryRule = (old, { isPurged = old?.isPurged }, now, node) =>
  node.settings.role === 'msc' || (node.hasSibling && old?.hlr !== undefined)
    ? { ...withoutSubscription(old, now), isPurged }
    : undefined;

const withData =
  (owed: Entry['owed']): EntryRule =>
  (old, data, now) => ({ ...(old ?? { confirmedAt: now }), ...data, owed });

/** Returns what an accepted update keeps of the old entry: the flag for a waiting short message. */
export const beforeUpdate = (old: Entry | undefined): Entry | undefined =>
  old && { confirmedAt: old.confirmedAt, mnrf: old.mnrf };

/** A state that is not listed leaves the entry as it is. */
export const ENTRY_IN: Partial<Record<State, EntryRule>> = {
  absent: () => undefined,
  registered: withData(undefined),
  changing: withData('data'),
  // The cancellation is written before the wait, so that a crash does not forget it.
  stranded: (old, ...rest) => withData(old?.owed ?? 'withdrawn')(old, ...rest),
  cancelling: (old, { owed = 'withdrawn', isCancelledByHlr, isPurged = old?.isPurged }, now) => ({
    ...withoutSubscription(old, now),
    owed,
    isCancelledByHlr,
    isPurged,
  }),
  // After our own cancellation, the HLR still lists this node, and may still send calls to it.
  cancelled: (old, ...rest) => (old && !old.isCancelledByHlr ? detached(old, ...rest) : undefined),
  purging: (old, _, ...rest) => detached(old, { isPurged: true }, ...rest),
  detached,
};

export function stateOf(entry: Entry | undefined): State {
  if (!entry) return 'absent';
  if (!entry.subscription) return entry.owed ? 'cancelling' : 'detached';
  if (!entry.owed) return 'registered';
  return entry.owed === 'data' ? 'changing' : 'stranded';
}
