import { ControlClient } from '../daemon/control/client.js';
import { e164 } from '../files/scalars.js';
import { printable } from '../foundation/text.js';
import { isConfirmed, readFlag } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';
import type { FlagsOf } from './program.js';
import { foreignNodeText } from './subscriber-text.js';

type Flags = FlagsOf<'reset <partner>'>;

export default async function reset(partner: string, flags: Flags): Promise<ExitCode> {
  const { vlr = [], sgsn = [], pointCode } = flags;
  const named = [
    ...vlr.map((text) => ({ role: 'msc', number: readFlag('--vlr', e164, text) }) as const),
    ...sgsn.map((text) => ({ role: 'sgsn', number: readFlag('--sgsn', e164, text) }) as const),
  ];
  const gateway = await ControlClient.require(flags.config);
  const nodes = await gateway.all('partnerNodes', { partner, named, pointCode });
  const warning =
    `This asks ${nodes.map(foreignNodeText).join(', ')} to register each of your subscribers ` +
    "again, at the phone's next contact.";
  if (!(await isConfirmed(printable(warning), flags))) return EXIT.failure;

  const resets = await gateway.all('reset', { nodes });
  const lines = resets.map(({ node, outcome }) =>
    outcome === 'success'
      ? `${foreignNodeText(node)} has been sent a reset. MAP does not confirm one.`
      : `The reset of ${foreignNodeText(node)} has failed (${outcome}). The gateway keeps trying.`,
  );
  await print(lines.map(printable));
  return resets.every(({ outcome }) => outcome === 'success') ? EXIT.success : EXIT.failure;
}
