import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { DecodeError, messageOf } from '../../foundation/errors.js';
import { isZstdMagic, unzstd } from './zstd.js';

type Chunks = AsyncIterable<Buffer>;

/** The chunks that the input holds, if it is compressed. They throw DecodeError where it is damaged. */
export function decompressed(head: Buffer, chunks: Chunks): Chunks | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return gunzip(chunks);
  const magic = head.length >= 4 ? head.readUInt32LE(0) : 0;
  return isZstdMagic(magic) ? unzstd(chunks) : undefined;
}

async function* gunzip(chunks: Chunks): Chunks {
  // Z_SYNC_FLUSH gives what a file that is cut short does hold, in place of an error.
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 65_536 });
  pipeline(Readable.from(chunks), stream, () => undefined);
  try {
    yield* stream as Chunks;
  } catch (error) {
    const isZlibError = String((error as NodeJS.ErrnoException).code).startsWith('Z_');
    throw isZlibError ? new DecodeError(`gzip: ${messageOf(error)}`) : error;
  }
}
