import { EncodeError } from '../../foundation/errors.js';
import type { TableVersion } from '../../mapping/table.js';
import type { Sources } from '../../mapping/translation.js';
import { errorByCode, type Operation } from '../../ss7/map/catalogue.js';
import type { Response } from '../../ss7/map/dialogue.js';
import type { Failed } from './outcome.js';

const NONE: Response = { kind: 'none' };

/** Builds the MAP result from the table's `result` rows. If they produce no value, it has no parameter. */
export function resultOf(version: TableVersion, sources: Sources): Response {
  const { map } = version.result.apply(sources);
  try {
    const parameter = map === undefined ? undefined : version.operation?.result?.encode(map);
    return { kind: 'result', parameter };
  } catch (error) {
    // A list copied from the request may exceed the result's size limit, so retry without the request's data.
    if (!(error instanceof EncodeError) || sources.request === undefined) throw error;
    return resultOf(version, { ...sources, request: undefined });
  }
}

/** Returns the table's response for the first of the failure's keys that the table has, or else for `other`. */
export function errorOf(version: TableVersion, { keys, gsup }: Failed): Response {
  const { errors, errorParameters } = version;
  const response = errors.get(keys.find((key) => errors.has(key)) ?? 'other') ?? NONE;
  if (response.kind !== 'error' || !gsup) return response;
  const [rows, codec] = [errorParameters.get(response.code), errorByCode(response.code)?.parameter];
  if (!rows || !codec) return response;
  const { map } = rows.apply({ gsup }, response.parameter && codec.decode(response.parameter));
  try {
    return map === undefined ? response : { ...response, parameter: codec.encode(map) };
  } catch (error) {
    // The fields from the node's error cannot be encoded in MAP, so the error is sent without them.
    if (error instanceof EncodeError) return response;
    throw error;
  }
}

/** Returns the response to an operation that belongs to the dialogue's context but has no table. */
export function unservedResponse({ errors, result }: Operation): Response {
  if (!errors && !result) return NONE;
  const error = errors?.find(({ name }) => name === 'facilityNotSupported');
  return error
    ? { kind: 'error', code: error.code }
    : { kind: 'reject', problem: { invokeProblem: 'unrecognizedOperation' } };
}
