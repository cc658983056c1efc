import { LOG_LEVELS } from '../config/schema.js';
import { runDaemon } from '../daemon/daemon.js';
import { keyword } from '../files/scalars.js';
import { printable } from '../foundation/text.js';
import { ListenError } from '../socket/listen-error.js';
import { openCapture } from './capture.js';
import { readFlag } from './flags.js';
import { EXIT } from './output.js';
import type { FlagsOf } from './program.js';

export default async function run(flags: FlagsOf<'run'>): Promise<number> {
  const level = readFlag('--log-level', keyword(LOG_LEVELS).optional(), flags.logLevel);
  try {
    await runDaemon(flags.config, level, (variant, log) => openCapture(flags, variant, log));
    return EXIT.success;
  } catch (error) {
    if (!(error instanceof ListenError && error.mayPass)) throw error;
    console.error(printable(error.message));
    return EXIT.tryAgain;
  }
}
