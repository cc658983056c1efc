import { compileFunction } from 'node:vm';

/** Gives a record's values in the order of `names`. V8 makes `record[name]` in a loop far slower. */
export function picker(names: readonly string[]): (record: object) => unknown[] {
  const values = names.map((name) => `record[${JSON.stringify(name)}]`);
  return compileFunction(`return [${values.join()}];`, ['record']) as (record: object) => unknown[];
}

export type Placer = (record: object, index: number, value: unknown) => void;

/** The other way: gives a record the value of the field at `index`. A list collects, and any other keeps its first. */
export function placer(fields: readonly { name: string; isList: boolean }[]): Placer {
  const cases = fields.map(({ name, isList }, index) => {
    const field = `record[${JSON.stringify(name)}]`;
    return `case ${index}: ${isList ? `(${field} ??= []).push(value)` : `${field} ??= value`}; break;`;
  });
  const body = `switch (index) { ${cases.join('\n')} }`;
  return compileFunction(body, ['record', 'index', 'value']) as Placer;
}
