import { LOG_LEVELS } from '../config/schema.js';
import { runDaemon } from '../daemon/daemon.js';
import { keyword } from '../files/scalars.js';
import { type CaptureFlags, openCapture } from './capture.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode } from './output.js';

interface Flags extends CaptureFlags {
  readonly config: string;
  readonly logLevel?: string;
}

export default async function run(flags: Flags): Promise<ExitCode> {
  await runDaemon({
    configPath: flags.config,
    logLevel: readFlag('--log-level', keyword(LOG_LEVELS).optional(), flags.logLevel),
    openCapture: (variant, log) => openCapture(flags, variant, log),
  });
  return EXIT.success;
}
