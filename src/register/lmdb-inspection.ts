import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../foundation/errors.js';
import { printable } from '../foundation/text.js';
import { type Census, EMPTY_CENSUS } from './census.js';

const READER = fileURLToPath(new URL('lmdb-reader.js', import.meta.url));
/** Reading takes this long only if corruption has linked the pages into a cycle. */
const READ_WITHIN = 600_000;
const CRASHES = ['SIGBUS', 'SIGSEGV', 'SIGABRT', 'SIGFPE'];

/**
 * Checks the database in a child process. LMDB maps its file into memory, so a damaged file crashes the
 * process that reads it, with no error to catch. Throws InputError if the file is damaged.
 */
export function inspectLmdb(path: string, access: 'read' | 'write'): Promise<Census> {
  if (!holdsData(path, access)) return Promise.resolve(EMPTY_CENSUS);
  return new Promise((resolve, reject) => {
    const options = { timeout: READ_WITHIN, maxBuffer: 2 ** 28 };
    execFile(process.execPath, [READER, path, access], options, (error, output) => {
      const isDamaged =
        error?.killed === true ||
        CRASHES.includes(error?.signal ?? '') ||
        (error?.code === 1 && output !== '');
      if (isDamaged)
        reject(damaged(path, output.trim() || `reading it ends in ${error?.signal ?? ''}`));
      // A child process that could not run is no evidence that the file is damaged.
      else resolve(error ? EMPTY_CENSUS : (JSON.parse(output) as Census));
    });
  });
}

/**
 * Returns whether there is data to inspect. A file that this user may not open is skipped, not called
 * damaged.
 */
function holdsData(path: string, access: 'read' | 'write'): boolean {
  const data = join(path, 'data.mdb');
  try {
    accessSync(path, access === 'read' ? constants.X_OK : constants.W_OK);
    accessSync(data, access === 'read' ? constants.R_OK : constants.R_OK | constants.W_OK);
    const lock = join(path, 'lock.mdb');
    if (statSync(lock, { throwIfNoEntry: false })) accessSync(lock, constants.W_OK);
    // A reader creates the lock file if it is missing, and one owned by root would lock the gateway out.
    else if (access === 'read' && statSync(data).uid !== process.getuid?.()) return false;
    return statSync(data).size > 0;
  } catch {
    return false;
  }
}

function damaged(path: string, problem: string): InputError {
  return new InputError(
    `register.path: ${join(path, 'data.mdb')} is damaged or cut short (${printable(problem)}). ` +
      'First move it away. Then restore a backup, or start with an empty register: subscribers ' +
      'stay attached, and are entered again at their next location update.',
  );
}
