/**
 * A backup is a file of JSON lines: a header, the records, and the SHA-256 of all preceding lines. A record
 * consists of its collection, its key, and its value in base64 (null for a deletion). If two records have the
 * same key, the later one wins.
 */
import { createHash } from 'node:crypto';
import { InputError } from '../foundation/errors.js';
import { hlrRecordOfEntry, holdsHlrRecord } from './format.js';
import { HLR_RECORD } from './hlr-record.js';
import { decode } from './layout.js';
import { MESSAGE, QUEUE } from './messages.js';
import { ENTRY, FORMAT_VERSION, keyOf, RESETS, RESETS_OF, splitKey } from './records.js';
import type { StoredRecord } from './snapshot.js';
import type { Items } from './store.js';

const BACKUP_FORMAT = 1;

const SIGNATURE = '{"gsupMapBackup":';
const NO_BACKUP = 'it is no file of "gsup-map backup", or it is compressed';

/** These are the collections whose records belong to no node, each with its layout. */
const OF_NO_NODE = { hlr: HLR_RECORD, queues: QUEUE, messages: MESSAGE };
const isOfNoNode = (name: string): name is keyof typeof OF_NO_NODE =>
  Object.hasOwn(OF_NO_NODE, name);

interface Header {
  readonly gsupMapBackup: number;
  readonly registerFormat: number;
  readonly createdAt: string;
}

export interface BackupSummary {
  readonly createdAt: string;
  readonly nodes: ReadonlySet<string>;
}

/** Maps the old name of a node to its new name. */
export type NewNames = ReadonlyMap<string, string>;

export async function* linesOfBackup(
  records: AsyncIterable<StoredRecord>,
  date: number,
): AsyncIterable<string> {
  const hash = createHash('sha256');
  const counted = (value: unknown): string => {
    const line = JSON.stringify(value);
    hash.update(`${line}\n`);
    return line;
  };
  const createdAt = new Date(date).toISOString();
  yield counted({ gsupMapBackup: BACKUP_FORMAT, registerFormat: FORMAT_VERSION, createdAt });
  for await (const [collection, key, octets] of records)
    yield counted([collection, key, octets?.toString('base64') ?? null]);
  yield JSON.stringify({ sha256: hash.digest('hex') });
}

/**
 * Yields the records of a backup. Throws InputError if the backup is damaged, truncated or from a newer
 * release. Damage may be detected only after the last record has been yielded.
 */
export async function* recordsOfBackup(
  lines: Items<string>,
  onHeader: (createdAt: string) => void = () => undefined,
): AsyncIterable<StoredRecord> {
  const hash = createHash('sha256');
  let isWhole = false;
  let count = 0;
  for await (const written of lines) {
    const line = written.trim();
    if (++count === 1 && !line.startsWith(SIGNATURE)) throw new InputError(NO_BACKUP);
    if (line === '') continue;
    let record;
    try {
      if (isWhole) throw new Error('it follows the end');
      const value: unknown = JSON.parse(line);
      if (count === 1) {
        onHeader(readHeader(value as Header));
      } else if (Array.isArray(value)) {
        record = readRecord(value as [string, string, string | null]);
      } else {
        isWhole = (value as { sha256: unknown }).sha256 === hash.copy().digest('hex');
        if (!isWhole) throw new InputError('it is damaged: its checksum is wrong');
      }
    } catch (error) {
      throw error instanceof InputError ? error : new InputError(`it is damaged in line ${count}`);
    }
    hash.update(`${line}\n`);
    if (record) yield record;
  }
  if (count === 0) throw new InputError('it is empty');
  if (!isWhole) throw new InputError(`it is cut short after line ${count}`);
}

function readHeader({ gsupMapBackup, registerFormat, createdAt }: Header): string {
  if (gsupMapBackup > BACKUP_FORMAT || registerFormat > FORMAT_VERSION)
    throw new InputError('a newer release has written it; restore it with that release');
  return new Date(createdAt).toISOString();
}

function readRecord([collection, key, text]: [string, string, string | null]): StoredRecord {
  const octets = Buffer.from(text ?? '', 'base64');
  if (collection === 'meta') {
    decode(RESETS, octets);
    return ['meta', RESETS_OF + key.replace(RESETS_OF, ''), octets];
  }
  const stored = text === null ? undefined : octets;
  if (isOfNoNode(collection)) {
    if (stored) decode<unknown>(OF_NO_NODE[collection], stored);
    return [collection, key, stored];
  }
  if (holdsHlrRecord(key)) return ['hlr', splitKey(key).imsi, stored && hlrRecordOfEntry(stored)];
  if (stored) decode(ENTRY, stored);
  return ['entries', key, stored];
}

/** Returns the name of the node that a record belongs to, or undefined if it belongs to none. */
function nodeOf([collection, key]: StoredRecord): string | undefined {
  if (isOfNoNode(collection)) return undefined;
  return collection === 'meta' ? key.slice(RESETS_OF.length) : splitKey(key).node;
}

/** Validates a whole backup without keeping its records. Throws the same errors as `recordsOfBackup`. */
export async function checkBackup(lines: Items<string>): Promise<BackupSummary> {
  const summary = { createdAt: '', nodes: new Set<string>() };
  for await (const record of recordsOfBackup(lines, (date) => (summary.createdAt = date))) {
    const node = nodeOf(record);
    if (node !== undefined) summary.nodes.add(node);
  }
  return summary;
}

/** Throws InputError if a node to be renamed is not in the backup, or if two nodes would get the same name. */
export function checkRenaming({ nodes }: BackupSummary, names: NewNames): void {
  for (const [old, name] of names) {
    if (!nodes.has(old))
      throw new InputError(`it has no node "${old}", only: ${[...nodes].join(', ') || 'none'}`);
    if ([...nodes].some((other) => other !== old && (names.get(other) ?? other) === name))
      throw new InputError(`two nodes would be called "${name}"`);
  }
}

export async function* withNodesRenamed(
  records: AsyncIterable<StoredRecord>,
  names: NewNames,
): AsyncIterable<StoredRecord> {
  for await (const record of records) {
    const [collection, key, octets] = record;
    const name = names.get(nodeOf(record) ?? '');
    if (name === undefined) yield record;
    else if (collection === 'meta') yield [collection, RESETS_OF + name, octets];
    else yield [collection, keyOf(name, splitKey(key).imsi), octets];
  }
}
