import { setFlagsFromString } from 'node:v8';

/** Stops Node 24 from collecting the whole heap, and holding requests up, after every few megabytes. */
export function tuneV8(): void {
  setFlagsFromString('--heap-growing-percent=100');
}
