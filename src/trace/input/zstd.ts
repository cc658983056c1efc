/** Decompresses zstd (RFC 8878) with libzstd as WebAssembly. Node has built-in zstd only from version 22.15. */
import { DecodeError } from '../../foundation/errors.js';

/** Node's type definitions do not declare WebAssembly; only the DOM library does. */
declare const WebAssembly: {
  Instance: new (module: object, imports: object) => { exports: Libzstd };
};

/** Every number is an address in `memory`, or a size. */
interface Libzstd {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  ZSTD_createDCtx(): number;
  /** Returns 0 at the end of a frame, or a negated error code on failure. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const MAGIC = 0xfd2fb528;
const INPUT_SIZE = 16_384;
const OUTPUT_SIZE = 131_072;

/** The keys are the error codes in zstd_errors.h. */
const PROBLEMS: Partial<Record<number, string>> = {
  10: 'no frame begins here',
  16: 'its window is over 128 MiB; unpack it with "zstd -d --long=31"',
  22: 'its checksum is wrong, so any part of it may have been misread',
  32: 'it needs a dictionary; unpack it with "zstd -d -D DICTIONARY"',
};

/** A file may also begin with a skippable frame. */
export const isZstdMagic = (magic: number): boolean => magic === MAGIC || magic >>> 4 === 0x184d2a5;

let compiled: Promise<object> | undefined;

/** zstddec's streaming API cannot wait for input and hides errors, so only its compiled module is used. */
async function compile(): Promise<object> {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  let module = {};
  decoder._init = (result: { module: object }): void => void (module = result.module);
  await decoder.init();
  return module;
}

/**
 * Each stream gets its own WebAssembly instance, so its memory is garbage-collected however the stream ends.
 */
export async function* unzstd(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const imports = { env: { emscripten_notify_memory_growth: (): void => undefined } };
  const zstd = new WebAssembly.Instance(await (compiled ??= compile()), imports).exports;
  const context = zstd.ZSTD_createDCtx();
  // ZSTD_inBuffer and ZSTD_outBuffer are three 32-bit words each: the data's address, size and position.
  const [input, output] = [zstd.malloc(12), zstd.malloc(12)];
  const [inData, outData] = [zstd.malloc(INPUT_SIZE), zstd.malloc(OUTPUT_SIZE)];
  // A view becomes invalid when the WebAssembly memory grows, so each use makes a new one.
  const octets = (at: number, length: number): Buffer =>
    Buffer.from(zstd.memory.buffer, at, length);
  const words = (at: number): Uint32Array => new Uint32Array(zstd.memory.buffer, at, 3);
  const positionOf = (buffer: number): number => words(buffer)[2] ?? 0;
  let result = 0;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += INPUT_SIZE) {
      const length = chunk.copy(octets(inData, INPUT_SIZE), 0, start);
      words(input).set([inData, length, 0]);
      do {
        words(output).set([outData, OUTPUT_SIZE, 0]);
        result = zstd.ZSTD_decompressStream(context, output, input);
        if (result < 0)
          throw new DecodeError(`zstd: ${PROBLEMS[-result] ?? 'its data are corrupt'}`);
        if (positionOf(output) > 0) yield Buffer.from(octets(outData, positionOf(output)));
      } while (positionOf(input) < length || (result > 0 && positionOf(output) === OUTPUT_SIZE));
    }
  }
  if (result > 0) throw new DecodeError('zstd: it is cut short');
}
