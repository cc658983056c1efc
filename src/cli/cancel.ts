import { buffer } from 'node:stream/consumers';
import { ControlClient } from '../daemon/control/client.js';
import { decodeText } from '../files/text-file.js';
import { printable } from '../foundation/text.js';
import type { Report } from '../gateway/dialogues/report.js';
import type { Cancellation } from '../gateway/service/cancellation.js';
import { CAUSES } from '../gsup/causes.js';
import type { Holders } from '../operator/cancel.js';
import { reasonInWords } from '../operator/reasons.js';
import { isConfirmed, readSubscriber, type Wanted } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';
import type { FlagsOf } from './program.js';
import { unlocatedText } from './subscriber-text.js';

type Flags = FlagsOf<'cancel <subscribers...>'>;

/** Nobody is cancelled until the whole list has been read, and the operator has agreed. */
export default async function cancel(written: string[], flags: Flags): Promise<ExitCode> {
  const listed = written.includes('-') ? await readList() : [];
  const wanted = written.flatMap((one) => (one === '-' ? listed : readSubscriber(one)));
  const gateway = await ControlClient.require(flags.config);
  let exitCode: ExitCode = EXIT.success;
  const fail = (problem: string): void => {
    console.error(printable(problem));
    exitCode = EXIT.failure;
  };
  const absence = (digits: string, holders?: Holders): string =>
    (holders && unlocatedText(holders)[0]) ?? `${digits} is not registered.`;

  const found = new Map<string, Holders & { written: string }>();
  for await (const { given, items, problem } of gateway.each('holders', wanted)) {
    const [holders] = items;
    if (holders?.nodes[0]) found.set(holders.imsi, { ...holders, written: given.digits });
    else fail(problem ? `${given.digits}: ${problem}` : absence(given.digits, holders));
  }
  const all = [...found.values()];
  if (all[0] && !(await isConfirmed(printable(warningOf(all[0], all)), flags))) return EXIT.failure;

  for await (const { given, items, problem } of gateway.each('cancel', all)) {
    if (items.length === 0) {
      fail(problem ? `${given.imsi}: ${problem}` : absence(given.written, given));
      continue;
    }
    const unlocated = unlocatedText(given);
    const lines = [...items.flatMap((one) => describe(given.imsi, one)), ...unlocated];
    await print(lines.map(printable));
    if (unlocated.length > 0 || !items.every(isDone)) exitCode = EXIT.failure;
  }
  return exitCode;
}

/** The list has one subscriber to a line. Empty lines are allowed, and `#` starts a comment. */
async function readList(): Promise<Wanted[]> {
  const lines = decodeText(await buffer(process.stdin)).split('\n');
  return lines.flatMap((line, at) => {
    const text = line.replace(/#.*/, '').trim();
    return text ? readSubscriber(text, `line ${at + 1} of standard input`) : [];
  });
}

function warningOf({ imsi, msisdn }: Holders, all: readonly Holders[]): string {
  const nodes = [...new Set(all.flatMap(({ nodes }) => nodes))];
  const whom =
    all.length > 1
      ? `${all.length} subscribers`
      : `IMSI ${imsi}${msisdn ? ` (MSISDN ${msisdn})` : ''}`;
  return `This detaches ${whom} from ${nodes.length > 4 ? `${nodes.length} nodes` : nodes.join(' and ')}, and tells the HLR.`;
}

const isDone = ({ hasNodeObeyed, purge, wasDenied, isAbroad }: Cancellation): boolean =>
  wasDenied ??
  (hasNodeObeyed && (isAbroad ?? (purge?.outcome === 'success' || isUnknownToHlr(purge))));

/** An HLR that has deleted the subscriber needs no purge. */
const isUnknownToHlr = (purge: Report | undefined): boolean =>
  purge?.outcome === 'unknownSubscriber' ||
  (purge?.outcome === 'hlrError' && purge.cause === CAUSES.imsiUnknownInHlr);

function describe(imsi: string, cancellation: Cancellation): string[] {
  const { node, hasNodeObeyed, purge, wasDenied, isAbroad, outcome } = cancellation;
  if (wasDenied)
    return [`The denial of ${imsi} at ${node} is forgotten. The HLR will be asked anew.`];
  const atNode = hasNodeObeyed
    ? `${node} has detached ${imsi}.`
    : `${node} has not confirmed the cancellation of ${imsi}${outcome ? ` (${outcome})` : ''}. The gateway keeps trying.`;
  if (isAbroad) return [atNode];
  if (isUnknownToHlr(purge)) return [atNode, 'The HLR does not have the subscriber.'];
  if (purge?.outcome === 'success') return [atNode, 'The HLR has taken the purge.'];
  return [atNode, `The purge has failed. ${reasonInWords(purge?.outcome ?? 'unsupportedGsup')}`];
}
