import { REGISTRATION_STATES } from '../operator/registration.js';
import { ControlClient } from '../daemon/control/client.js';
import { keyword } from '../files/scalars.js';
import { columns } from '../foundation/columns.js';
import { counted, printable } from '../foundation/text.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, print, terminalWidth } from './output.js';
import { REGISTRATION_HEADING, registrationRow } from './subscriber-text.js';

interface Flags {
  readonly config: string;
  readonly node?: string;
  readonly hlr?: string;
  readonly state?: string;
  readonly json?: true;
}

export default async function subscribers({
  config,
  node,
  hlr,
  json,
  ...flags
}: Flags): Promise<ExitCode> {
  const state = readFlag('--state', keyword(REGISTRATION_STATES).optional(), flags.state);
  const gateway = await ControlClient.require(config);
  const widths: number[] = [];
  let count = 0;
  for await (const batch of gateway.batches('subscribers', { node, hlr, state })) {
    if (json) {
      await print(batch.map((one) => JSON.stringify(one)));
    } else {
      const rows = batch.map((one) => [one.imsi, ...registrationRow(one)].map(printable));
      await print(
        columns(
          count === 0 ? [['IMSI', ...REGISTRATION_HEADING], ...rows] : rows,
          terminalWidth(),
          widths,
        ),
      );
    }
    count += batch.length;
  }
  if (!json) console.error(`${counted(count, 'registration')}.`);
  return EXIT.success;
}
