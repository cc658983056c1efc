/**
 * Reads and writes the register's format version, and converts a register from an earlier format. Each step of
 * a conversion is idempotent, so an interrupted one is run again.
 */
import { InputError } from '../foundation/errors.js';
import { HLR_RECORD, oweReset } from './hlr-record.js';
import { decode, encode, unpack } from './layout.js';
import { HLR_INDEX_NODE, type MsisdnIndex, msisdnOf } from './msisdn-index.js';
import { ENTRY, FORMAT_VERSION, splitKey } from './records.js';
import { inBatches, type Records, type Store } from './store.js';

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

/** Format 3 stores each HLR record at this array index of an entry whose node name is empty. */
const HLR_ROW_AT = 12;
/** In format 3, this key of `meta` says that the nodes abroad have yet to be reset after a restore. */
const RESTORED = 'restored';

/** Throws InputError as `formatOf` does. The new version is written last, after every step has ended. */
export async function migrate(store: Store, msisdns: MsisdnIndex): Promise<void> {
  const format = await formatOf(store);
  if (format !== undefined && format < 3) await listAllMsisdns(store, msisdns);
  if (format === 3) await moveHlrRecords(store, msisdns);
  if (format === 3 && (await store.get('meta', RESTORED))) {
    await oweResets(store);
    await store.delete('meta', RESTORED);
  }
  if (format !== FORMAT_VERSION) await writeFormat(store, FORMAT_VERSION);
}

/** Builds the MSISDN index. Format 1 has none, and that of format 2 can lack IMSIs that share an MSISDN. */
function listAllMsisdns(store: Records, msisdns: MsisdnIndex): Promise<void> {
  return inBatches(store.scan('entries'), ([key, octets]) => {
    const { node, imsi } = splitKey(key);
    return msisdns.add(node, imsi, msisdnOf(decode(ENTRY, octets)));
  });
}

export const holdsHlrRecord = (entryKey: string): boolean => entryKey.startsWith('/');

function moveHlrRecords(store: Records, msisdns: MsisdnIndex): Promise<void> {
  return inBatches(store.scan('entries'), async ([key, old]) => {
    if (!holdsHlrRecord(key)) return;
    const { imsi } = splitKey(key);
    await store.put('hlr', imsi, hlrRecordOfEntry(old));
    await msisdns.add(HLR_INDEX_NODE, imsi, msisdnOf(decode(ENTRY, old)));
    await store.delete('owed', key);
    await store.delete('entries', key);
  });
}

/** Converts an encoded format 3 entry that holds an HLR record into an encoded HLR record. */
export function hlrRecordOfEntry(octets: Buffer): Buffer {
  const entry = decode(ENTRY, octets);
  const msisdn = msisdnOf(entry);
  const stored = (unpack(octets) as unknown[])[HLR_ROW_AT] as [unknown[][], ...unknown[]];
  const [nodes, cancellations, flags, centres] = stored;
  // In format 3, a serving node ends before its MSISDN, and the record ends before `updatedAt`.
  const serving = nodes.map((node) => [...node, msisdn ?? '', []]);
  const row = [serving, cancellations, flags, centres, entry.confirmedAt, msisdn, []];
  return encode(HLR_RECORD, HLR_RECORD.read(row));
}

/** Schedules a Reset for each serving node, because a backup may be out of date (TS 29.002 §19.3.2.2). */
export function oweResets(store: Records): Promise<void> {
  return inBatches(store.scan('hlr'), ([, octets]) =>
    Promise.all(decode(HLR_RECORD, octets).serving.map((node) => oweReset(store, node))),
  );
}
