/** The file that `replay --record` writes and `--expect` reads. */
import { z } from 'zod';
import { readTextFile } from '../files/text-file.js';
import { InputError, messageOf } from '../foundation/errors.js';
import { printable } from '../foundation/text.js';
import type { JsonObject } from '../trace/views/values.js';

export const FORMAT = 1;

const schema = z.object({
  format: z.literal(FORMAT),
  dialogues: z.array(
    z.object({ frame: z.number(), gsup: z.array(z.record(z.string(), z.json())) }),
  ),
});

export function readExpectations(path: string): Map<number, JsonObject[]> {
  const text = readTextFile(path);
  try {
    return new Map(
      schema.parse(JSON.parse(text)).dialogues.map(({ frame, gsup }) => [frame, gsup]),
    );
  } catch (error) {
    const problem =
      error instanceof z.ZodError ? `it is not in format ${FORMAT}` : printable(messageOf(error));
    throw new InputError(`${path}: ${problem}; write it with "replay --record"`);
  }
}
