/** Reads a peer's parameter as far as a table needs it. What no row reads cannot be wrong. */
import { type Selection, selectionOf } from '../asn1/codec.js';
import { DecodeError, ifReadable, tryDecode } from '../foundation/errors.js';
import type { GsupFields } from '../gsup/elements.js';
import { errorByCode } from '../ss7/map/catalogue.js';
import type { MapErrorOutcome } from '../ss7/map/dialogue.js';
import type { Table, TableVersion } from './table.js';
import type { Translated } from './translation.js';

export interface Reading {
  /** The parameter, with only the elements that rows read. */
  readonly value: unknown;
  readonly translated: Translated;
}

/** The argument of an operation from the network, through the `request` rows. */
export const readArgument = readInAnyVersion.bind(undefined, 'argument');

/** The parts of the result of an operation of ours, through the `result` rows. */
export function readResult(
  table: Table,
  version: TableVersion,
  parameters: readonly Buffer[],
): Translated[] | DecodeError {
  const parts = [];
  for (const parameter of version.selection ? parameters : []) {
    const reading = readInAnyVersion('result', table, version, parameter);
    if (reading instanceof DecodeError) return reading;
    parts.push(reading.translated);
  }
  return parts;
}

/** What an error's parameter adds to the GSUP error. One that cannot be read adds nothing. */
export function readError(
  { errorParameters }: TableVersion,
  { code, parameter }: MapErrorOutcome,
): GsupFields | undefined {
  const rows = errorParameters.get(code);
  if (!rows || !parameter) return undefined;
  const selection = selectionOf(rows.pathsOn('map'));
  const codec = errorByCode(code)?.parameter;
  return ifReadable(() => rows.apply({ map: codec?.decode(parameter, selection) }).gsup);
}

type Part = 'argument' | 'result';

/** Some peers send an operation's parameter in the form of another version than the dialogue's. */
function readInAnyVersion(
  part: Part,
  { versions }: Table,
  version: TableVersion,
  parameter: Buffer | undefined,
): Reading | DecodeError {
  const reading = read(version, part, parameter);
  if (!(reading instanceof DecodeError)) return reading;
  const own = version.operation;
  for (const other of versions) {
    // With the same type, fewer rows would only pass over the fault.
    if (other.operation?.code !== own?.code || other.operation?.[part] === own?.[part]) continue;
    const second = other.selection && read(other, part, parameter);
    if (second && !(second instanceof DecodeError)) return second;
  }
  return reading;
}

function read(version: TableVersion, part: Part, parameter?: Buffer): Reading | DecodeError {
  const decode = (selection: Selection): unknown =>
    parameter && tryDecode(() => version.operation?.[part]?.decode(parameter, selection));
  let value = decode(version.selection ?? {});
  if (value instanceof DecodeError) value = decode(version.essentials);
  if (value instanceof DecodeError) return value;
  const rows = part === 'argument' ? version.request : version.result;
  return { value, translated: rows.apply({ map: value }) };
}
