import { LOG_LEVELS } from '../config/schema.js';
import { runDaemon } from '../daemon/daemon.js';
import { integer, keyword } from '../files/scalars.js';
import { printable } from '../foundation/text.js';
import { ListenError } from '../socket/listen-error.js';
import { ownersOfPort } from '../socket/port-owner.js';
import { type CaptureFlags, openCapture } from './capture.js';
import { readFlag } from './flags.js';
import { EXIT } from './output.js';

interface Flags extends CaptureFlags {
  readonly config: string;
  readonly logLevel?: string;
  readonly busyExitCode?: string;
}

export default async function run(flags: Flags): Promise<number> {
  const busyExitCode = readFlag('--busy-exit-code', integer(1, 125).optional(), flags.busyExitCode);
  try {
    await runDaemon({
      configPath: flags.config,
      logLevel: readFlag('--log-level', keyword(LOG_LEVELS).optional(), flags.logLevel),
      openCapture: (variant, log) => openCapture(flags, variant, log),
    });
    return EXIT.success;
  } catch (error) {
    if (!(error instanceof ListenError)) throw error;
    console.error(printable(`${error.message}.${await whoHasThePort(error)}`));
    return (error.mayPass ? busyExitCode : undefined) ?? EXIT.badInput;
  }
}

async function whoHasThePort({ message, tcpPort }: ListenError): Promise<string> {
  if (tcpPort === undefined || !message.includes('EADDRINUSE')) return '';
  const owners = (await ownersOfPort(tcpPort)).join(' and ');
  if (!owners)
    return ` Is osmo-hlr, or another gateway, running? "sudo ss -ltnp sport = :${tcpPort}" tells.`;
  const remedy = owners.includes('osmo-hlr')
    ? 'Give osmo-hlr another address, or run "sudo systemctl mask --now osmo-hlr".'
    : 'Stop that, or choose another address.';
  return ` The port belongs to ${owners}. ${remedy}`;
}
