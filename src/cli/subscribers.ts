import { ControlClient } from '../daemon/control/client.js';
import { keyword } from '../files/scalars.js';
import { REGISTRATION_STATES } from '../operator/registration.js';
import type { ListedSubscriber } from '../operator/subscriber-status.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, printListing } from './output.js';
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
  const rowOf = (one: ListedSubscriber): string[] => [one.imsi, ...registrationRow(one)];
  const table = { heading: ['IMSI', ...REGISTRATION_HEADING], rowOf, noun: 'registration' };
  await printListing(
    gateway.batches('subscribers', { node, hlr, state }),
    json ? undefined : table,
  );
  return EXIT.success;
}
