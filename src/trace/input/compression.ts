import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { DecodeError, messageOf } from '../../foundation/errors.js';
import { isZstdMagic, unzstd } from './zstd.js';

type Chunks = AsyncIterable<Buffer>;

/**
 * Returns the decompressed chunks, or undefined if the input is not compressed. Iterating over them throws
 * DecodeError where the input is damaged.
 */
export function decompressed(head: Buffer, chunks: Chunks): Chunks | undefined {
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
