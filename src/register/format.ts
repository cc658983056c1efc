/** Reads and writes the register's format version. */
import { InputError } from '../foundation/errors.js';
import { FORMAT_VERSION } from './records.js';
import type { Records, Store } from './store.js';

/** The `restore` command of release 1.1.0 stores this value as the format version while it runs. */
export const RESTORING = 'restoring';

export function writeFormat(store: Records, format: number): Promise<unknown> {
  return store.put('meta', 'format', Buffer.from(String(format)));
}

/**
 * Returns the format version, or undefined for a new register. Throws InputError for a register that this
 * release must not read.
 */
export async function formatOf(store: Store): Promise<number | undefined> {
  const written = (await store.get('meta', 'format'))?.toString();
  if (written === undefined) return undefined;
  if (written === RESTORING)
    throw new InputError(
      `The register at ${store.description} is incomplete, because a restore was cut short. Run "gsup-map restore" again.`,
    );
  const found = Number(written);
  if (found >= 1 && found <= FORMAT_VERSION) return found;
  throw new InputError(
    `The register at ${store.description} has format ${found}, and this release reads formats ` +
      `up to ${FORMAT_VERSION}. Run the newer release that wrote it, or start an empty register.`,
  );
}
