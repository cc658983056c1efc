import { setImmediate } from 'node:timers/promises';

/** So many small items take about a millisecond. */
const SLICE = 250;

/** Gives the items a slice at a time. Signalling has its turn between two slices. */
export async function* slicesOf<T>(items: Iterable<T>): AsyncIterable<T[]> {
  let slice: T[] = [];
  for (const item of items) {
    if (slice.push(item) < SLICE) continue;
    yield slice;
    slice = [];
    await setImmediate();
  }
  if (slice.length > 0) yield slice;
}
