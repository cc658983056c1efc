/** The file that `replay --record` writes and `--expect` reads. */
import { z } from 'zod';
import { readTextFile } from '../files/text-file.js';
import { InputError, messageOf } from '../foundation/errors.js';
import { extendedGsm7 } from '../foundation/gsm7.js';
import { printable } from '../foundation/text.js';
import type { GsupMessage } from '../gsup/codec.js';
import { readComponent, STANDS_ALONE } from '../trace/dialogues/components.js';
import { berTree, isTree } from '../trace/views/ber-tree.js';
import { flatten, type Json, type JsonObject } from '../trace/views/values.js';
import type { DialogueRoles } from './roles.js';
import { type Difference, differences } from './differences.js';

export const FORMAT = 1;

const schema = z.object({
  format: z.literal(FORMAT),
  dialogues: z.array(
    z.object({ frame: z.number(), gsup: z.array(z.record(z.string(), z.json())) }),
  ),
});

/** Earlier releases skipped these dialogues, so their files say nothing of them. */
export function mayBeUnrecorded({ table, version, invoke }: DialogueRoles): boolean {
  const { flow } = table.source;
  return (
    !!invoke.isSalvaged ||
    flow === 'subscriber-info' ||
    (flow === 'delivery' && version.context.version === 1)
  );
}

/** `shown` is `delivered` as a file of today would have it. */
export function unmetExpectations(
  expected: readonly JsonObject[],
  shown: readonly JsonObject[],
  delivered: readonly GsupMessage[],
  showKeys: boolean,
): Difference[] {
  const comparable = shown.map((message, index) => {
    const [then, octets] = [
      expected[index]?.ssInfo as JsonObject | undefined,
      delivered[index]?.ssInfo,
    ];
    return then && octets
      ? { ...message, ssInfo: namedAs(then, message.ssInfo as JsonObject, octets, showKeys) }
      : message;
  });
  return differences({ gsup: [...expected] }, { gsup: comparable }).filter(
    // Release 1.0.0 left the escape of the GSM alphabet in the text.
    ({ expected: text, actual }) =>
      text?.replace(/\\u\{1b\}(.)/g, (_, character: string) => extendedGsm7(character)) !== actual,
  );
}

/**
 * A file has only the names that its release knew, and tags for the other elements of a component.
 * So today's component is shown in the same way, wherever the file has tags.
 */
function namedAs(then: JsonObject, now: JsonObject, octets: Buffer, showKeys: boolean): JsonObject {
  const { parameter, isSensitive } = readComponent(octets, STANDS_ALONE);
  const tree = parameter && berTree(parameter, { showKeys, isSensitive });
  const inTree = [...flatten(tree)].map(([, value]) => value).join(' ');
  const holds = (elements: Json): boolean =>
    [elements].flat().every((one) => inTree.includes([...flatten(one).values()].join(' ')));

  const shown = (old: Json, current: Json): Json => {
    if (isTree(old)) return tree;
    if (!isRecord(old) || !isRecord(current)) return current;
    if (old.unknown === undefined)
      return Object.fromEntries(
        Object.entries(current).map(([name, inner]) => [name, shown(old[name], inner)]),
      );
    const known = Object.keys(old).map((name): [string, Json] => [
      name,
      shown(old[name], current[name]),
    ]);
    return {
      ...Object.fromEntries(known),
      unknown: holds(old.unknown) ? old.unknown : current.unknown,
    };
  };
  return {
    ...now,
    operation: then.operation && now.operation,
    error: then.error && now.error,
    mistake: then.mistake && now.mistake,
    parameter: shown(then.parameter, now.parameter),
  };
}

const isRecord = (value: Json): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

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
