import { EncodeError } from '../../foundation/errors.js';
import type { TableVersion } from '../../mapping/table.js';
import type { Sources } from '../../mapping/translation.js';
import { errorByCode, type Operation } from '../../ss7/map/catalogue.js';
import type { Response } from '../../ss7/map/dialogue.js';
import type { Failed } from './outcome.js';

const NONE: Response = { kind: 'none' };

/** A result that has nothing to say has no parameter. */
export function resultOf(version: TableVersion, sources: Sources): Response {
  const { map } = version.result.apply(sources);
  try {
    return {
      kind: 'result',
      parameter: map === undefined ? undefined : version.operation?.result?.encode(map),
    };
  } catch (error) {
    // A request may have a longer list than its result can return.
    if (!(error instanceof EncodeError) || sources.request === undefined) throw error;
    return resultOf(version, { ...sources, request: undefined });
  }
}

/** The table's response to the first of the failure's keys that it names. */
export function errorOf(
  { errors, errorParameters }: TableVersion,
  { keys, gsup }: Failed,
): Response {
  const response = errors.get(keys.find((key) => errors.has(key)) ?? 'other') ?? NONE;
  if (response.kind !== 'error' || !gsup) return response;
  const [rows, codec] = [errorParameters.get(response.code), errorByCode(response.code)?.parameter];
  if (!rows || !codec) return response;
  const { map } = rows.apply({ gsup }, response.parameter && codec.decode(response.parameter));
  try {
    return map === undefined ? response : { ...response, parameter: codec.encode(map) };
  } catch (error) {
    // What the node has added does not fit MAP. The error then goes without it.
    if (error instanceof EncodeError) return response;
    throw error;
  }
}

/** For an operation of the dialogue's context that has no table. */
export function unservedResponse({ errors, result }: Operation): Response {
  if (!errors && !result) return NONE;
  const error = errors?.find(({ name }) => name === 'facilityNotSupported');
  return error
    ? { kind: 'error', code: error.code }
    : { kind: 'reject', problem: { invokeProblem: 'unrecognizedOperation' } };
}
