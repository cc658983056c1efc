import { digits, keyword } from '../files/scalars.js';
import { TurnoverMap } from '../foundation/turnover-map.js';
import { PROCEDURES } from '../gsup/message-types.js';
import { COMMANDS } from '../smpp/codec.js';
import { OPERATIONS, operationsCalled } from '../trace/dialogues/components.js';
import type { TracedDialogue, TracedMessage } from '../trace/dialogues/dialogue.js';
import { SubscriberFilter } from '../trace/dialogues/subscriber-filter.js';
import { jsonOf } from '../trace/views/json-lines.js';
import { Ladders } from '../trace/views/ladder.js';
import { Summary } from '../trace/views/summary.js';
import type { View } from '../trace/views/view.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, print, terminalWidth } from './output.js';
import { type Consumer, tellOf, type TraceFlags, TraceInput } from './trace-input.js';

interface Flags extends TraceFlags {
  readonly imsi?: string;
  readonly msisdn?: string;
  readonly operation?: string;
  readonly json?: true;
  readonly summary?: true;
  readonly showKeys?: true;
}

export default async function decode(paths: string[], flags: Flags): Promise<ExitCode> {
  const others = Object.keys({ ...PROCEDURES, ...COMMANDS });
  const names = keyword([...OPERATIONS.map(({ name }) => name), ...others]);
  const operation = /^\d+$/.test(flags.operation ?? '')
    ? flags.operation
    : readFlag('--operation', names.optional(), flags.operation);
  const isMapOperation = operationsCalled(operation ?? '').length > 0;
  const input = new TraceInput(paths, flags, isMapOperation ? operation : undefined);

  const subscribers = (['imsi', 'msisdn'] as const).flatMap((kind) => {
    const written = flags[kind]?.replace(/^\+|[ -]/g, '');
    const prefix = readFlag(`--${kind}`, digits(1, 15).optional(), written);
    return prefix === undefined ? [] : new SubscriberFilter(kind, prefix);
  });
  // A subscriber's first dialogues come before the one that ties their number to their IMSI.
  if (subscribers.length > 0 && input.canReread) {
    await input.read({
      task: 'Searching',
      message: (message) => subscribers.forEach((filter) => filter.learn(message)),
    });
  }

  const view = viewFor(flags);
  const decoding = new Decoding(view, subscribers, operation);
  const summary = await input.read(decoding);
  await print(view.lastLines?.() ?? []);

  const { messages, management, unreadable, shown } = decoding;
  const andManagement = management > 0 ? ` and ${management} of management` : '';
  tellOf(summary, `${messages} messages${andManagement}`);
  if (messages + management === 0) {
    console.error(
      'Nothing was found: the trace has no ITU TCAP, GSUP, SMPP, or management of M3UA or SCCP.',
    );
    return EXIT.failure;
  }
  if (shown === 0) console.error('No dialogue matches the filters.');
  return unreadable === messages + management ? EXIT.badInput : EXIT.success;
}

function viewFor({ json, summary, showKeys }: Flags): View<unknown> {
  if (summary) return new Summary(json ?? false, terminalWidth());
  if (!json) return new Ladders(showKeys ?? false, terminalWidth());
  return {
    isStreamed: true,
    itemOf: (message) => JSON.stringify(jsonOf(message, showKeys ?? false)),
    linesOf: (_, lines) => lines as string[],
  };
}

/** Keeps a dialogue's items until they can be shown, or are known to be unwanted. */
class Decoding implements Consumer {
  readonly task = 'Reading';
  messages = 0;
  management = 0;
  unreadable = 0;
  shown = 0;
  private readonly kept = new TurnoverMap<TracedDialogue, unknown[]>();

  constructor(
    private readonly view: View<unknown>,
    private readonly subscribers: readonly SubscriberFilter[],
    private readonly operation: string | undefined,
  ) {}

  message(message: TracedMessage): string[] | undefined {
    const { dialogue, protocol } = message;
    const { view, subscribers } = this;
    if (protocol === 'm3ua' || protocol === 'scmg') this.management++;
    else this.messages++;
    if (message.mistake) this.unreadable++;
    for (const filter of subscribers) filter.learn(message);
    if (subscribers.some((filter) => filter.excludes(dialogue))) return undefined;
    if (view.isStreamed && !this.hasOperation(dialogue)) return undefined;

    const items = this.kept.get(dialogue) ?? [];
    items.push(view.itemOf(message));
    if (view.isStreamed && this.isWanted(dialogue)) return this.show(dialogue, items);
    this.kept.set(dialogue, items);
    return undefined;
  }

  finished(dialogue: TracedDialogue): string[] | undefined {
    const items = this.kept.get(dialogue);
    this.kept.delete(dialogue);
    return items && this.isWanted(dialogue) ? this.show(dialogue, items) : undefined;
  }

  private show(dialogue: TracedDialogue, items: unknown[]): string[] {
    this.shown++;
    this.kept.delete(dialogue);
    return this.view.linesOf(dialogue, items);
  }

  private isWanted(dialogue: TracedDialogue): boolean {
    return this.hasOperation(dialogue) && this.subscribers.every((one) => one.wants(dialogue));
  }

  /** GSUP and MAP spell a few names alike but for their capitals. */
  private hasOperation({ operations }: TracedDialogue): boolean {
    const wanted = this.operation?.toLowerCase();
    return !wanted || [...operations].some((name) => name.toLowerCase() === wanted);
  }
}
