import { setFlagsFromString } from 'node:v8';

/** Nearly all that a message allocates is garbage within milliseconds. These keep V8 of that mind. */
export function tuneV8(): void {
  // After one burst it would take such objects for long-lived, and stay slower.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Node 24 would collect the whole heap after every few megabytes, and hold requests up each time.
  setFlagsFromString('--heap-growing-percent=100');
}
