/** Lines of YAML, each with a comment that says where its value came from, or that it is still to do. */
import { UNKNOWN_COUNTRY } from '../../foundation/country-codes.js';
import type { Seen } from './seen.js';

export type Line = readonly [text: string, comment?: string];

const COMMENT_COLUMN = 38;

export const todo = (what: string): string => `TODO: ${what}`;
export const doubt = (what: string): Line => [`# ${todo(what)}`];
export const quoted = (digits: string): string => `'${digits}'`;
export const indented = (lines: readonly Line[], first = '  ', others = first): Line[] =>
  lines.map(([text, comment], index) => [(index === 0 ? first : others) + text, comment]);
export const item = (lines: readonly Line[]): Line[] => indented(lines, '  - ', '    ');

/** The frame of a value and, for a number, what the frame leaves open about it. */
export function sourceOf({ value, where, mayBeFilled }: Seen<string | number>): string {
  if (typeof value === 'string' && value.startsWith(UNKNOWN_COUNTRY))
    return `${where}. ${todo(`it is a national number; put its country code in place of ${UNKNOWN_COUNTRY}`)}`;
  return mayBeFilled ? `${where}. ${todo('is the last 0 only a filler?')}` : where;
}

/** A key that must be there. Without a value from the trace, it gets an example and is marked. */
export function required(
  key: string,
  found: Seen<string | number> | undefined,
  example: string | number,
  what: string,
): Line {
  const { value = example } = found ?? {};
  const text = `${key}: ${typeof value === 'string' ? quoted(value) : value}`;
  return [text, found ? sourceOf(found) : todo(what)];
}

export function optional(key: string, found: Seen<string | number | boolean> | undefined): Line[] {
  return found ? [[`${key}: ${String(found.value)}`, found.where]] : [];
}

export const ADMIN: Line[] = [['admin:'], ['  listen: 127.0.0.1:9422', 'status and metrics']];

export function textOf(lines: readonly Line[]): string {
  return lines
    .map(([text, comment]) => (comment ? `${text.padEnd(COMMENT_COLUMN - 1)} # ${comment}` : text))
    .join('\n');
}
