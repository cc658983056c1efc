/** Reads a file in any supported format, chunk by chunk, and yields its frames. */
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { DecodeError, InputError, messageOf } from '../../foundation/errors.js';
import { exportReader } from './exports.js';
import { EDITCAP, foreignFormat } from './foreign.js';
import { captureReader } from './pcap.js';
import type { Frame, Reader } from './reader.js';
import type { TextOptions } from './recognise.js';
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
