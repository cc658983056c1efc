import { setFlagsFromString } from 'node:v8';

/** Stops Node 24 from collecting the whole heap, and holding requests up, after every few megabytes. */
export function tuneV8(): void {
  setFlagsFromString('--heap-growing-percent=100');
}

/** Node 24 would otherwise spend over 100 MB more on a long run of short-lived objects. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
