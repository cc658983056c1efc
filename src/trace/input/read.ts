/** Reads one or more files as a single trace, in timestamp order. */
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { describeFileError } from '../../files/text-file.js';
import { DecodeError, InputError, messageOf } from '../../foundation/errors.js';
import { printable } from '../../foundation/text.js';
import { Dissector } from '../layers/dissector.js';
import type { Signal } from '../layers/signal.js';
import { exportReader } from './exports.js';
import { captureReader } from './pcap.js';
import { EDITCAP, foreignFormat, type Frame, type Reader } from './reader.js';
import { recogniser, type TextOptions } from './recognise.js';
import { TextReader } from './text.js';
import { isZstdMagic, unzstd } from './zstd.js';

type Chunks = AsyncIterable<Buffer>;

/** This many octets identify a capture or compression format. Waiting for more would delay a live capture. */
const MAGIC = 4;
/** This many octets identify every other format. */
const HEAD = 4096;
const MAX_COMPRESSIONS = 2;
/** A file may decompress to a thousand times its size plus this many octets. */
const UNPACKED_ALLOWANCE = 4 * 2 ** 30;

/**
 * Yields the frames in batches, and returns a warning if the file is truncated or damaged. Throws InputError
 * if the file is not a trace at all.
 */
export async function* framesIn(
  input: Chunks,
  options: TextOptions,
): AsyncGenerator<Frame[], string | undefined> {
  const frames: Frame[] = [];
  let count = 0;
  const deliver = (frame: Frame): void => {
    frames.push(frame);
    count++;
  };
  const iterator = input[Symbol.asyncIterator]();
  let reader: Reader | undefined;
  let warning;
  try {
    let [head, chunks] = await unpacked({ [Symbol.asyncIterator]: () => iterator });
    reader = captureReader(head, deliver);
    if (!reader) {
      [head, chunks] = await peek(chunks, HEAD);
      head = head.subarray(0, HEAD);
      const foreign = foreignFormat(head);
      if (foreign) throw new InputError(foreign);
      reader = exportReader(head, deliver) ?? new TextReader(head, options, deliver);
    }
    for await (const chunk of chunks) {
      reader.push(chunk);
      if (frames.length > 0) yield frames.splice(0);
    }
    if (!reader.end()) warning = `it is cut short after frame ${count}`;
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    if (!reader || reader instanceof TextReader)
      throw new InputError(`it cannot be decompressed: ${error.message}`);
    warning = `it is damaged after frame ${count}: ${error.message}`;
  } finally {
    await iterator.return?.();
  }
  while (frames.length > 0) yield frames.splice(0, 1000);
  // Some vendors use their own record layout under pcap's magic number, so reading fails in the first frames.
  return warning && count < 5 ? `${warning}. If Wireshark reads more, ${EDITCAP}` : warning;
}

async function unpacked(input: Chunks): Promise<[Buffer, Chunks]> {
  let allowance = UNPACKED_ALLOWANCE;
  async function* metered(chunks: Chunks, weight: number): Chunks {
    for await (const chunk of chunks) {
      if ((allowance += weight * chunk.length) < 0)
        throw new DecodeError('it unpacks to over a thousand times its size');
      yield chunk;
    }
  }
  let [head, chunks] = await peek(metered(input, 1000), MAGIC);
  for (let depth = 0, inner; (inner = decompressed(head, chunks)); depth++) {
    if (depth === MAX_COMPRESSIONS) throw new DecodeError('it is compressed more than twice');
    [head, chunks] = await peek(metered(inner, -1), MAGIC);
  }
  return [head, chunks];
}

/**
 * Returns the decompressed chunks, or undefined if the input is not compressed. Iterating over them throws
 * DecodeError where the input is damaged.
 */
function decompressed(head: Buffer, chunks: Chunks): Chunks | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return gunzip(chunks);
  const magic = head.length >= 4 ? head.readUInt32LE(0) : 0;
  return isZstdMagic(magic) ? unzstd(chunks) : undefined;
}

async function* gunzip(chunks: Chunks): Chunks {
  // With Z_SYNC_FLUSH, a truncated file yields the data that it has instead of an error.
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 65_536 });
  pipeline(Readable.from(chunks), stream, () => undefined);
  try {
    yield* stream as Chunks;
  } catch (error) {
    const isZlibError = String((error as NodeJS.ErrnoException).code).startsWith('Z_');
    throw isZlibError ? new DecodeError(`gzip: ${messageOf(error)}`) : error;
  }
}

/** Returns at least the first `length` octets (fewer if the input ends), and the whole input from its start. */
async function peek(input: Chunks, length: number): Promise<[Buffer, Chunks]> {
  const iterator = input[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next; head.length < length && !(next = await iterator.next()).done;)
    head = Buffer.concat([head, next.value]);
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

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
