import { randomUUID } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeFileError } from '../files/text-file.js';
import { InputError } from '../foundation/errors.js';
import { linesOf } from '../foundation/lines.js';

/** A backup that can be read more than once, also if it comes through a pipe. */
export class BackupInput {
  private constructor(
    private readonly file: FileHandle,
    readonly octets: number,
  ) {}

  /** "-" is standard input. `check` reads it for the first time. */
  static async read<T>(
    path: string,
    check: (lines: AsyncIterable<string>) => Promise<T>,
  ): Promise<[BackupInput, T]> {
    const isFile = path !== '-' && statSync(path).isFile();
    const file = isFile ? await open(path) : await namelessFile();
    try {
      const pipe = (): AsyncIterable<string> =>
        (path === '-' ? process.stdin : createReadStream(path)).setEncoding('utf8');
      const result = await check(linesOf(isFile ? textOf(file) : copiedTo(file, pipe())));
      return [new BackupInput(file, (await file.stat()).size), result];
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  lines(): AsyncIterable<string> {
    return linesOf(textOf(this.file));
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

const textOf = (file: FileHandle): AsyncIterable<string> =>
  file.createReadStream({ start: 0, autoClose: false, encoding: 'utf8' });

function noCopy(error: unknown): never {
  const problem = describeFileError(error);
  throw new InputError(
    `no copy can be kept in ${tmpdir()}: ${problem}; set TMPDIR, or name a file`,
  );
}

/** It goes when the process ends, however that happens. */
async function namelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `gsup-map-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600).catch(noCopy);
  await rm(path);
  return file;
}

async function* copiedTo(file: FileHandle, texts: AsyncIterable<string>): AsyncIterable<string> {
  for await (const text of texts) {
    await file.appendFile(text).catch(noCopy);
    yield text;
  }
}
