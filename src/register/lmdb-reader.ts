/** `inspectLmdb` runs this program, which reads a whole register and prints its census or the error. */
import { messageOf } from '../foundation/errors.js';
import { silentLog } from '../foundation/log.js';
import { censusOf } from './census.js';
import { LmdbStore } from './lmdb-store.js';

const [path = '', access] = process.argv.slice(2);
try {
  const store = new LmdbStore(path, silentLog, access === 'read');
  store.touchEveryPage();
  console.log(JSON.stringify(await censusOf(store, access === 'read')));
  await store.close();
} catch (error) {
  // A system error, such as a full disk, does not mean the file is damaged. LMDB's own error codes are
  // negative.
  const cause = (error as Error).cause ?? error;
  const { code, syscall } = cause as { code?: unknown; syscall?: string };
  if (!syscall && !(Number(code) > 0)) console.log(messageOf(cause));
  process.exitCode = 1;
}
