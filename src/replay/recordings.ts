import type { TracedDialogue, TracedMessage, TracedTcap } from '../trace/dialogues/dialogue.js';
import type { Signal, Stamp } from '../trace/layers/signal.js';

export interface Recording {
  readonly dialogue: TracedDialogue;
  /** Without copies. */
  readonly messages: TracedTcap[];
  /** The first frame after its own first that was cut by the snap length. */
  readonly cutFrame?: Stamp;
}

/** Keeps the TCAP messages of each dialogue until it has finished. */
export class Recordings {
  private readonly open = new Map<TracedDialogue, { messages: TracedTcap[]; cutFrame?: Stamp }>();
  /** The open ones that no cut frame has followed yet. */
  private readonly uncut = new Set<{ cutFrame?: Stamp }>();

  /** The first frame of the oldest dialogue that is still open. */
  get oldestFrame(): number {
    for (const { firstFrame } of this.open.keys()) return firstFrame;
    return Infinity;
  }

  /** A copy, so that what is kept does not hold on to the chunk that it was read in. */
  static admit(signal: Signal): Signal | undefined {
    if (signal.protocol === 'gsup' || signal.protocol === 'smpp') return undefined;
    if (signal.protocol === 'tcap' && signal.mistake) return undefined;
    return signal.protocol === 'tcap' ? { ...signal, data: Buffer.from(signal.data) } : signal;
  }

  add(message: TracedMessage): void {
    if (message.protocol !== 'tcap' || message.isCopy) return;
    let recording = this.open.get(message.dialogue);
    if (!recording) {
      this.open.set(message.dialogue, (recording = { messages: [] }));
      this.uncut.add(recording);
    }
    recording.messages.push(message);
  }

  cut(frame: Stamp): void {
    for (const recording of this.uncut) recording.cutFrame = frame;
    this.uncut.clear();
  }

  take(dialogue: TracedDialogue): Recording | undefined {
    const recording = this.open.get(dialogue);
    if (!recording) return undefined;
    this.open.delete(dialogue);
    this.uncut.delete(recording);
    return { dialogue, ...recording };
  }
}
