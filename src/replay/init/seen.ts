import { type Stamp, whereOf } from '../../trace/layers/signal.js';

/** A value, and the frame that it came from. */
export interface Seen<T> {
  readonly value: T;
  readonly where: string;
  /** Whether the last digit of a number that was taken from a global title may be a filler. */
  readonly mayBeFilled?: boolean;
}

export const seen = <T>(value: T | undefined, stamp: Stamp): Seen<T> | undefined =>
  value === undefined ? undefined : { value, where: whereOf(stamp) };

export const from = <T>(source: { where: string } | undefined, value?: T): Seen<T> | undefined =>
  source && value !== undefined ? { value, where: source.where } : undefined;

/** Adds an entry, unless the key already has one or the map is full. */
export function keepFirst<T>(map: Map<string, T>, key: string, value: T, limit = Infinity): void {
  if (!map.has(key) && map.size < limit) map.set(key, value);
}
