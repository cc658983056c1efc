import { randomUUID } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Defer } from '../daemon/process.js';
import { describeFileError } from '../files/text-file.js';
import { InputError } from '../foundation/errors.js';
import { linesOf } from '../foundation/lines.js';
import { printable } from '../foundation/text.js';
import { checkBackup, checkRenaming, type NewNames } from '../register/backup.js';

/** A backup that can be read more than once, also if it comes through a pipe. */
export interface BackupInput {
  readonly createdAt: string;
  readonly octets: number;
  lines(): AsyncIterable<string>;
}

/** Reads a backup for the first time, and checks it. "-" is standard input. */
export async function openBackup(
  path: string,
  names: NewNames,
  defer: Defer,
): Promise<BackupInput> {
  try {
    const isFile = path !== '-' && statSync(path).isFile();
    const file = isFile ? await open(path) : await namelessFile().catch(noCopyOfPipe);
    defer(() => file.close());
    const lines = (): AsyncIterable<string> => linesOf(textOf(file));
    const summary = await checkBackup(isFile ? lines() : linesOf(copiedTo(file, path)));
    checkRenaming(summary, names);
    return { createdAt: summary.createdAt, octets: (await file.stat()).size, lines };
  } catch (error) {
    const problem = error instanceof InputError ? error.message : describeFileError(error);
    throw new InputError(
      printable(`${path}: cannot be restored: ${problem}. Nothing has been changed.`),
    );
  }
}

const textOf = (file: FileHandle): AsyncIterable<string> =>
  file.createReadStream({ start: 0, autoClose: false, encoding: 'utf8' });

export function noCopy(error: unknown, remedy = 'set TMPDIR'): never {
  throw new InputError(
    `no copy can be kept in ${tmpdir()}: ${describeFileError(error)}; ${remedy}`,
  );
}

const noCopyOfPipe = (error: unknown): never => noCopy(error, 'set TMPDIR, or name a file');

/** Opens a temporary file that goes when the process ends, however that happens. */
export async function namelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `gsup-map-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await rm(path);
  return file;
}

async function* copiedTo(file: FileHandle, path: string): AsyncIterable<string> {
  const pipe = path === '-' ? process.stdin : createReadStream(path);
  for await (const text of pipe.setEncoding('utf8') as AsyncIterable<string>) {
    await file.appendFile(text).catch(noCopyOfPipe);
    yield text;
  }
}
