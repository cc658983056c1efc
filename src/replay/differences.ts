import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import { flatten, type Json, presentParameter, type Words } from '../trace/views/values.js';
import { componentsIn, type Side } from './recordings.js';

export interface Difference {
  readonly field: string;
  /** A value is undefined where that side does not have the field. */
  readonly expected?: string;
  readonly actual?: string;
  readonly expectedWords?: string;
  readonly actualWords?: string;
}

export function differences(expected: Json, actual: Json): Difference[] {
  const [theirs, ours] = [flatten(expected), flatten(actual)];
  return [...new Set([...theirs.keys(), ...ours.keys()])]
    .map((field) => ({ field, expected: theirs.get(field), actual: ours.get(field) }))
    .filter(({ expected, actual }) => expected !== actual);
}

export const inWords = (value: string, words?: string): string =>
  words ? `${value} (${words})` : value;

export function describeDifference(difference: Difference, other: string): string {
  const { field, expected = 'absent', actual = 'absent', expectedWords, actualWords } = difference;
  const told = (value: string, words?: string): string =>
    actualWords === expectedWords ? value : inWords(value, words);
  return `${field}: ${told(actual, actualWords)} (${other}: ${told(expected, expectedWords)})`;
}

export const isEmptyBegin = ({ message, components }: TracedTcap): boolean =>
  message.type === 'begin' && components.length === 0;

/** Compares each side's first message. */
export function handshakeDifference(recorded: TracedTcap, ours = recorded): Difference[] {
  const [expected, actual] = [recorded, ours].map((one) =>
    isEmptyBegin(one) ? 'an empty Begin' : undefined,
  );
  return expected === actual ? [] : [{ field: 'handshake', expected, actual }];
}

export function componentDifferences(theirs: Side, ours: Side, showKeys: boolean): Difference[] {
  const [theirWords, ourWords]: [Words, Words] = [{}, {}];
  const expected = componentsByName(theirs, showKeys, theirWords);
  return differences(expected, componentsByName(ours, showKeys, ourWords)).map((one) => ({
    ...one,
    expectedWords: theirWords[one.field],
    actualWords: ourWords[one.field],
  }));
}

/** One side's components, named so that two sides can be laid beside each other. */
function componentsByName(messages: Side, showKeys: boolean, words: Words): Json {
  const named: Record<string, Json> = {};
  const counts = new Map<string, number>();
  for (const component of componentsIn(messages)) {
    const kind = component.type.replace(/^invoke/, '').replace(/^returnResult.*/, 'result');
    const name = `${component.name ?? ''} ${kind}`.trim();
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    const key = count > 1 ? `${name} ${count}` : name;
    const parameter = presentParameter(component, { showKeys, words }, key);
    named[key] = flatten(parameter).size > 0 ? parameter : 'sent without fields';
  }
  return named;
}
