import { ControlClient } from '../daemon/control/client.js';
import { keyword } from '../files/scalars.js';
import { REGISTRATION_STATES } from '../operator/registration.js';
import type { ListedSubscriber } from '../operator/subscriber-status.js';
import { readFlag } from './flags.js';
import { printListing } from './output.js';
import type { FlagsOf } from './program.js';
import { REGISTRATION_HEADING, registrationRow } from './subscriber-text.js';

export default async function subscribers(flags: FlagsOf<'subscribers'>): Promise<void> {
  const { config, node, hlr, json } = flags;
  const state = readFlag('--state', keyword(REGISTRATION_STATES).optional(), flags.state);
  const gateway = await ControlClient.require(config);
  const rowOf = (one: ListedSubscriber): string[] => [one.imsi, ...registrationRow(one)];
  const table = { heading: ['IMSI', ...REGISTRATION_HEADING], rowOf, noun: 'registration' };
  await printListing(gateway.batches('subscribers', { node, hlr, state }), table, json);
}
