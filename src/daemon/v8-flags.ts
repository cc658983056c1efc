import { setFlagsFromString } from 'node:v8';

export function tuneV8(): void {
  // Stops Node 24 from collecting the whole heap, and holding requests up, after every few megabytes.
  setFlagsFromString('--heap-growing-percent=100');
  // Stops V8 from taking a dialogue's objects for long-lived ones. A burst soon after the start can
  // make it do so, and it keeps to that for the life of the process.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Stops V8 from shrinking an idle heap, which throws away the compiled code that the next burst needs.
  // `--no-memory-reducer` would do that too, but V8 reads it only before a program starts.
  setFlagsFromString(`--gc-memory-reducer-start-delay-ms=${2 ** 31 - 1}`);
}

/** Node 24 would otherwise spend over 100 MB more on a long run of short-lived objects. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
