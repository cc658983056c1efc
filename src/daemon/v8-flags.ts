import { setFlagsFromString } from 'node:v8';

export function tuneV8(): void {
  // After one burst, V8 would treat a message's short-lived objects as long-lived, and stay slower.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Node 24 would collect the whole heap after every few megabytes, and hold requests up each time.
  setFlagsFromString('--heap-growing-percent=100');
}
