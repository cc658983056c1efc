import { type Stamp, whereOf } from '../../trace/layers/signal.js';

/** A value, and the frame that it came from. */
export interface Seen<T> {
  readonly value: T;
  readonly where: string;
  /** Of a number that was taken from a global title. */
  readonly mayBeFilled?: boolean;
}

export const seen = <T>(value: T | undefined, stamp: Stamp): Seen<T> | undefined =>
  value === undefined ? undefined : { value, where: whereOf(stamp) };
