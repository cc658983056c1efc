/** Reads one or more files as a single trace, in timestamp order. */
import { describeFileError } from '../../files/text-file.js';
import { InputError } from '../../foundation/errors.js';
import { printable } from '../../foundation/text.js';
import { Dissector } from '../layers/dissector.js';
import type { Signal } from '../layers/signal.js';
import type { Frame } from './reader.js';
import { recogniser, type TextOptions } from './recognise.js';
import { framesIn } from './source.js';

export interface TraceFile {
  readonly name: string;
  open(): AsyncIterable<Buffer>;
  /** False for a pipe. */
  readonly canReopen?: boolean;
  /** Whether the file was found in a folder rather than named by the user, and so may not be a trace. */
  readonly isOptional?: boolean;
}

interface ReadOptions extends Omit<TextOptions, 'recognise'> {
  readonly signal: (signal: Signal) => void;
  /** Called after each chunk. Reading waits for it. */
  readonly pause?: () => Promise<void>;
}

export interface ReadSummary {
  readonly frames: number;
  readonly passedOver: ReadonlyMap<string, number>;
  /** Each warning starts with the name of its file. */
  readonly warnings: readonly string[];
}

/** A read position in one file. */
class Cursor {
  /** How many frames have been taken. */
  taken = 0;
  private frames: AsyncGenerator<Frame[], string | undefined> | undefined;
  private batch: Frame[] = [];
  private index = 0;
  /** The timestamp of the next frame. Frames without a timestamp sort first. */
  time = -Infinity;

  constructor(
    readonly file: TraceFile,
    private readonly options: TextOptions,
    private readonly warn: (warning: string) => void,
  ) {}

  get needsFilling(): boolean {
    return this.index === this.batch.length;
  }

  /** Returns false at the end of the file. */
  async fill(): Promise<boolean> {
    const name = printable(this.file.name);
    try {
      const next = await (this.frames ??= framesIn(this.file.open(), this.options)).next();
      if (next.done && next.value) this.warn(`${name}: ${next.value}`);
      if (next.done) return false;
      [this.batch, this.index] = [next.value, 0];
      this.time = this.batch[0]?.time ?? this.time;
      return true;
    } catch (error) {
      const isSystemError = error instanceof Error && 'syscall' in error;
      if (!isSystemError && !(error instanceof InputError)) throw error;
      const problem = isSystemError ? `cannot be read: ${describeFileError(error)}` : error.message;
      if (!this.file.isOptional) throw new InputError(`${name}: ${problem}`);
      this.warn(`${name} is left out: ${problem}`);
      return false;
    }
  }

  take(): Frame | undefined {
    const frame = this.batch[this.index++];
    this.time = this.batch[this.index]?.time ?? this.time;
    this.taken++;
    return frame;
  }

  /** Closes the file, but keeps the timestamp of its first frame. */
  async rewind(): Promise<void> {
    await this.frames?.return(undefined);
    [this.frames, this.batch, this.index] = [undefined, [], 0];
  }
}

/** Throws InputError if a file that the user named is not a trace at all. */
export async function readTrace(
  files: readonly TraceFile[],
  options: ReadOptions,
): Promise<ReadSummary> {
  const warnings: string[] = [];
  const dissector = new Dissector(options.signal, { ...options, recognise: recogniser(options) });
  const isMerged = files.length > 1;

  // A capture's ring buffer can have many files, so each stays closed until the merge reaches its first
  // frame.
  const waiting: Cursor[] = [];
  for (const file of files) {
    const cursor = new Cursor(file, options, (warning) => warnings.push(warning));
    if (!(await cursor.fill())) continue;
    if (isMerged && file.canReopen) await cursor.rewind();
    waiting.push(cursor);
  }
  waiting.sort((a, b) => Number(a.time > b.time) - Number(a.time < b.time)).reverse();

  const open: Cursor[] = [];
  let count = 0;
  for (;;) {
    let cursor = open[0];
    for (const other of open) if (cursor && other.time < cursor.time) cursor = other;
    const next = waiting.at(-1);
    if (next && (!cursor || next.time < cursor.time)) {
      open.push((cursor = next));
      waiting.pop();
    }
    if (!cursor) break;
    if (!cursor.needsFilling) {
      const { time, contents = '', isCut } = cursor.take() ?? {};
      const origin = isMerged ? { file: cursor.file.name, frame: cursor.taken } : undefined;
      dissector.frame({ frame: ++count, time, origin }, contents, isCut);
    }
    if (cursor.needsFilling) {
      await options.pause?.();
      if (!(await cursor.fill())) open.splice(open.indexOf(cursor), 1);
    }
  }
  dissector.end();
  return { frames: count, passedOver: dissector.passedOver, warnings };
}
