import type { Unwrapped } from '../layers/layer.js';

export interface Frame {
  /** Milliseconds since 1970. */
  readonly time?: number;
  readonly contents: Unwrapped;
  /** Whether the frame was truncated when it was captured. */
  readonly isCut?: boolean;
}

export type Deliver = (frame: Frame) => void;

/** Turns the chunks of one format into frames. Throws DecodeError where the file is damaged. */
export interface Reader {
  push(chunk: Buffer): void;
  /** Returns false if the file ends in the middle of a frame. */
  end(): boolean;
}
