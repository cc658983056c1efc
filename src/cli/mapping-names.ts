/** `mappings --names` */
import { keyword } from '../files/scalars.js';
import { columns } from '../foundation/columns.js';
import { type CommonNames, commonNames, type FieldName } from '../mapping/names.js';
import { type OperationNames, operationNames, usesByName } from '../mapping/names.js';
import type { Tables } from '../mapping/tables.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, printJson, printText, terminalWidth } from './output.js';

export async function printNames(
  wanted: string | undefined,
  tables: Tables,
  asJson = false,
): Promise<ExitCode> {
  if (wanted === undefined) {
    const names = commonNames();
    await (asJson ? printJson(names) : printText(describeCommon(names)));
    return EXIT.success;
  }
  const uses = usesByName(tables);
  const name = readFlag('table or operation', keyword([...uses.keys()]), wanted);
  const operations = operationNames(uses.get(name) ?? []);
  await (asJson ? printJson({ operations }) : printText(operations.flatMap(describeOperation)));
  return EXIT.success;
}

function section(title: string, rows: string[][]): string[] {
  if (rows.length === 0) return [];
  // Fields nest too deeply for their kinds to line up, so each row is laid out by itself.
  const lines = rows.flatMap((row) => columns([row], terminalWidth() - 2));
  return [title, ...lines.map((line) => `  ${line}`), ''];
}

/** A field is indented under the one that holds it. */
function rowOf({ path, kind, itemKind, mandatory, values }: FieldName, depth: number): string[] {
  const names = path === '.' ? [path] : path.split('.');
  const type = itemKind ? `${kind} of ${itemKind}` : kind;
  return [
    '  '.repeat(depth + names.length - 1) + (names.at(-1) ?? ''),
    `${type}${mandatory ? ', mandatory' : ''}${values ? `: ${values.join(', ')}` : ''}`,
  ];
}

const rowsOf = (fields: readonly FieldName[], depth = 0): string[][] =>
  fields.map((field) => rowOf(field, depth));

function describeCommon({ procedures, flows, converters, contexts, sides }: CommonNames): string[] {
  const { homeGateway, ...others } = sides;
  return [
    ...section('Values of keys', [
      ['gsup', procedures.join(', ')],
      ['flow', flows.join(', ')],
      ['via', converters.join(', ')],
    ]),
    ...section(
      'MAP contexts and their operations',
      contexts.map(({ name, version, operations }) => [
        `${name} v${version}`,
        operations.join(', '),
      ]),
    ),
    ...Object.entries(others).flatMap(([side, fields]) =>
      section(`Fields of ${side}`, rowsOf(fields)),
    ),
    ...section('Fields of gateway, in the folder home', rowsOf(homeGateway)),
    'For the fields of map, add the name of a table or of an operation.',
  ];
}

function describeOperation(names: OperationNames): string[] {
  const { operation, contexts, argument, result, errors } = names;
  return [
    ...section(
      operation,
      contexts.map(({ name, version }) => [`in ${name} v${version}`]),
    ),
    ...section('Its argument', rowsOf(argument)),
    ...section('Its result', rowsOf(result)),
    ...section(
      'Its errors',
      errors.flatMap(({ name, parameter }) => [[name, ''], ...rowsOf(parameter, 1)]),
    ),
  ];
}
