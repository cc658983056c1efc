import { reasonInWords } from '../operator/reasons.js';
import { ControlClient } from '../daemon/control/client.js';
import { RequestError } from '../foundation/errors.js';
import { printable } from '../foundation/text.js';
import type { Cancellation } from '../gateway/service/cancellation.js';
import type { Report } from '../gateway/dialogues/report.js';
import { CAUSES } from '../gsup/causes.js';
import { isConfirmed } from './confirm.js';
import { readSubscriber } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';
import { unlocatedText } from './subscriber-text.js';

interface Flags {
  readonly config: string;
  readonly yes?: true;
}

export default async function cancel(written: string, flags: Flags): Promise<ExitCode> {
  const wanted = readSubscriber(written);
  const gateway = await ControlClient.require(flags.config);
  const holders = await gateway.one('holders', wanted);
  const { imsi, msisdn, nodes } = holders;
  const unlocated = unlocatedText(holders);
  const absence = new RequestError(unlocated[0] ?? `${wanted.digits} is not registered.`);
  if (nodes.length === 0) throw absence;
  const warning =
    `This detaches IMSI ${imsi}${msisdn ? ` (MSISDN ${msisdn})` : ''} from ` +
    `${nodes.join(' and ')}, and tells the HLR.`;
  if (!(await isConfirmed(printable(warning), flags))) return EXIT.failure;

  const cancellations = await gateway.all('cancel', { imsi, nodes });
  if (cancellations.length === 0) throw absence;
  await print(
    [...cancellations.flatMap((one) => describe(imsi, one)), ...unlocated].map(printable),
  );
  const isDone = cancellations.every(
    ({ hasNodeObeyed, purge, wasDenied, isAbroad }) =>
      wasDenied ??
      (hasNodeObeyed && (isAbroad ?? (purge?.outcome === 'success' || isUnknownToHlr(purge)))),
  );
  return isDone && unlocated.length === 0 ? EXIT.success : EXIT.failure;
}

/** An HLR that has deleted the subscriber needs no purge. */
const isUnknownToHlr = (purge: Report | undefined): boolean =>
  purge?.outcome === 'unknownSubscriber' ||
  (purge?.outcome === 'hlrError' && purge.cause === CAUSES.imsiUnknownInHlr);

function describe(
  imsi: string,
  { node, hasNodeObeyed, purge, wasDenied, isAbroad, outcome }: Cancellation,
): string[] {
  if (wasDenied)
    return [`The denial of ${imsi} at ${node} is forgotten. The HLR will be asked anew.`];
  const atNode = hasNodeObeyed
    ? `${node} has detached ${imsi}.`
    : `${node} has not confirmed the cancellation of ${imsi}${outcome ? ` (${outcome})` : ''}. The gateway keeps trying.`;
  if (isAbroad) return [atNode];
  if (isUnknownToHlr(purge)) return [atNode, 'The HLR does not have the subscriber.'];
  return [
    atNode,
    purge?.outcome === 'success'
      ? 'The HLR has taken the purge.'
      : `The purge has failed. ${reasonInWords(purge?.outcome ?? 'unsupportedGsup')}`,
  ];
}
