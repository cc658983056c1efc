import QuickLRU from 'quick-lru';
import type { Tapped } from '../socket/taps.js';
import type { SccpVariant } from '../ss7/sccp/address.js';
import { type Part, SegmentGatherer } from '../trace/capture/segments.js';
import type { TracedDialogue, TracedMessage } from '../trace/dialogues/dialogue.js';
import { LiveDialogues } from '../trace/dialogues/live.js';
import type { TrafficEvent } from './traffic.js';

/** The most messages that are buffered per dialogue until its IMSI is known. An IMSI appears early or never. */
const MAX_HELD = 8;

type Timed = Tapped & { readonly time: number };

export interface Followed {
  readonly message: TracedMessage;
  /** The packets that carried the message: several, if it came in segments. */
  readonly packets: readonly [Timed, ...Timed[]];
}

/** Picks the messages of some subscribers out of a gateway's traffic. */
export class Follower {
  private readonly dialogues: LiveDialogues;
  private readonly gatherer: SegmentGatherer<Timed>;
  /** The IMSI of each dialogue, keyed by the transaction id of its Begin. */
  private readonly imsis = new QuickLRU<string, string>({ maxSize: 50_000 });
  /** Keeps one object per connection, because the capture writer tracks sequence numbers by object identity. */
  private readonly connections = new QuickLRU<string, Tapped['connection']>({ maxSize: 1024 });
  private readonly held = new WeakMap<TracedDialogue, Followed[]>();
  /** A part of the calling address of the network's last message, if that was a followed subscriber's. */
  lastCaller: string | undefined;

  constructor(
    variant: SccpVariant,
    private readonly prefix: string,
    private readonly deliver: (followed: Followed) => void,
  ) {
    this.dialogues = new LiveDialogues(variant);
    this.gatherer = new SegmentGatherer(variant, (parts) => this.read(parts));
  }

  add(event: TrafficEvent): void {
    if (event.kind === 'opened') this.imsis.set(event.transactionId, event.imsi);
    if (event.kind !== 'message') return;
    const key = JSON.stringify(event.connection);
    const connection = this.connections.get(key) ?? event.connection;
    this.connections.set(key, connection);
    this.gatherer.add({ ...event, connection, data: Buffer.from(event.base64, 'base64') });
  }

  private read(parts: Part<Timed>[]): void {
    const packets = parts.map(({ item }) => item) as [Timed];
    const message = packets.map((packet) => this.dialogues.add(packet)).at(-1);
    if (!message) return;
    const { dialogue } = message;
    if (packets[0].isSent) {
      const id = dialogue.sides[0].id ?? '';
      // The gateway's word comes first, since the dialogue itself may name a correlation id.
      dialogue.imsi = this.imsis.get(id) ?? dialogue.imsi;
      // A peer may use its id again, for another subscriber.
      this.imsis.delete(id);
    }
    const waiting = [...(this.held.get(dialogue) ?? []), { message, packets }];
    const isWanted = dialogue.imsi?.startsWith(this.prefix);
    if (!packets[0].isSent && message.protocol === 'tcap')
      this.lastCaller = isWanted ? (message.calling?.globalTitle?.digits ?? 'SSN') : undefined;
    this.held.set(dialogue, isWanted ? [] : waiting.slice(0, MAX_HELD));
    if (isWanted) waiting.forEach((one) => this.deliver(one));
  }
}
