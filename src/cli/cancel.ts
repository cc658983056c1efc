import { reasonInWords } from '../operator/reasons.js';
import { ControlClient } from '../daemon/control/client.js';
import { RequestError } from '../foundation/errors.js';
import { printable } from '../foundation/text.js';
import type { Cancellation } from '../gateway/service/cancellation.js';
import { isConfirmed } from './confirm.js';
import { readSubscriber } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';

interface Flags {
  readonly config: string;
  readonly yes?: true;
}

export default async function cancel(written: string, flags: Flags): Promise<ExitCode> {
  const wanted = readSubscriber(written);
  const gateway = await ControlClient.require(flags.config);
  const { imsi, msisdn, nodes } = await gateway.one('holders', wanted);
  const absence = new RequestError(`${wanted.digits} is not registered.`);
  if (nodes.length === 0) throw absence;
  const warning =
    `This detaches IMSI ${imsi}${msisdn ? ` (MSISDN ${msisdn})` : ''} from ` +
    `${nodes.join(' and ')}, and tells the HLR.`;
  if (!(await isConfirmed(printable(warning), flags))) return EXIT.failure;

  const cancellations = await gateway.all('cancel', { imsi, nodes });
  if (cancellations.length === 0) throw absence;
  await print(cancellations.flatMap((one) => describe(imsi, one)).map(printable));
  const isDone = cancellations.every(
    ({ hasNodeObeyed, purge, wasDenied, isAbroad }) =>
      wasDenied ?? (hasNodeObeyed && (isAbroad ?? purge?.outcome === 'success')),
  );
  return isDone ? EXIT.success : EXIT.failure;
}

function describe(
  imsi: string,
  { node, hasNodeObeyed, purge, wasDenied, isAbroad }: Cancellation,
): string[] {
  if (wasDenied)
    return [`The denial of ${imsi} at ${node} is forgotten. The HLR will be asked anew.`];
  const atNode = hasNodeObeyed
    ? `${node} has detached ${imsi}.`
    : `${node} has not confirmed the cancellation of ${imsi}. The gateway keeps trying.`;
  if (isAbroad) return [atNode];
  return [
    atNode,
    purge?.outcome === 'success'
      ? 'The HLR has taken the purge.'
      : `The purge has failed. ${reasonInWords(purge?.outcome ?? 'unsupportedGsup')}`,
  ];
}
