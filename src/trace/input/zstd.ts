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
 * Wraps libzstd's ZSTD_inBuffer or ZSTD_outBuffer: three 32-bit words for the data address, size and
 * position.
 */
class StreamBuffer {
  readonly address: number;
  private readonly data: number;

  constructor(
    private readonly zstd: Libzstd,
    capacity: number,
  ) {
    this.address = zstd.malloc(12);
    this.data = zstd.malloc(capacity);
  }

  get position(): number {
    return this.words()[2] ?? 0;
  }

  reset(size: number): void {
    this.words().set([this.data, size, 0]);
  }

  /** Returns a view of the data, which becomes invalid when the WebAssembly memory grows. */
  octets(length: number): Buffer {
    return Buffer.from(this.zstd.memory.buffer, this.data, length);
  }

  private words(): Uint32Array {
    return new Uint32Array(this.zstd.memory.buffer, this.address, 3);
  }
}

/**
 * Each stream gets its own WebAssembly instance, so its memory is garbage-collected however the stream ends.
 */
export async function* unzstd(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  const imports = { env: { emscripten_notify_memory_growth: (): void => undefined } };
  const zstd = new WebAssembly.Instance(await (compiled ??= compile()), imports).exports;
  const context = zstd.ZSTD_createDCtx();
  const [input, output] = [new StreamBuffer(zstd, INPUT_SIZE), new StreamBuffer(zstd, OUTPUT_SIZE)];
  let result = 0;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += INPUT_SIZE) {
      const length = chunk.copy(input.octets(INPUT_SIZE), 0, start);
      input.reset(length);
      do {
        output.reset(OUTPUT_SIZE);
        result = zstd.ZSTD_decompressStream(context, output.address, input.address);
        if (result < 0)
          throw new DecodeError(`zstd: ${PROBLEMS[-result] ?? 'its data are corrupt'}`);
        if (output.position > 0) yield Buffer.from(output.octets(output.position));
      } while (input.position < length || (result > 0 && output.position === OUTPUT_SIZE));
    }
  }
  if (result > 0) throw new DecodeError('zstd: it is cut short');
}
