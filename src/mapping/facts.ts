/** Shapes that also carry the type of their values, so that each fact is declared only once. */
import type { Codec } from '../asn1/codec.js';
import type { Field, Shape } from '../foundation/shape.js';

/** `value` exists only for the compiler. */
export type Fact<T> = Shape & { readonly value?: T };
export type ValueOf<F extends Fact<unknown>> = NonNullable<F['value']>;

export const flag: Fact<true> = { kind: 'flag' };
export const boolean: Fact<boolean> = { kind: 'boolean' };
export const integer: Fact<number> = { kind: 'integer' };
export const digits: Fact<string> = { kind: 'digits' };
export const octets: Fact<Buffer> = { kind: 'octets' };

export const oneOf = <T extends string>(...names: T[]): Fact<T> => ({ kind: 'enumerated', names });
export const bitsOf = <T extends string>(...names: T[]): Fact<T[]> => ({ kind: 'bits', names });
export const listOf = <T>(item: Fact<T>): Fact<T[]> => ({ kind: 'list', item });
export const asInMap = <T>({ shape }: Codec<T>): Fact<T> => shape;

/** No table has to fill any of the fields. */
export function recordOf<T>(facts: { [Name in keyof T]: Fact<T[Name]> }): Fact<T> {
  const fields = Object.entries(facts).map(([name, shape]) => [name, { shape, optional: true }]);
  return { kind: 'record', fields: Object.fromEntries(fields) as Record<string, Field> };
}
