/**
 * A layout declares a stored value once, and gives its type, its encoder and its decoder. A record is stored
 * as a MessagePack array of its fields, in the order of their declaration. An absent field is stored as nil.
 */
import { compileFunction } from 'node:vm';
import { Packr } from 'msgpackr';

export interface Layout<T, Written = T> {
  readonly write: (value: Written) => unknown;
  readonly read: (stored: unknown) => T;
  readonly isOptional?: true;
  /** If this is set, the stored value is an array whose items take this many places in the enclosing row. */
  readonly width?: number;
}

export type ValueOf<L extends Layout<unknown, never>> = ReturnType<L['read']>;

type Fields = Record<string, Layout<unknown, never>>;
type Optional = { readonly isOptional: true };
type RecordOf<F extends Fields> = {
  readonly [Name in keyof F as F[Name] extends Optional ? never : Name]: ValueOf<F[Name]>;
} & { readonly [Name in keyof F as F[Name] extends Optional ? Name : never]?: ValueOf<F[Name]> };

const packr = new Packr({ useRecords: false, encodeUndefinedAsNil: true });

export const unpack = (octets: Buffer): unknown => packr.unpack(octets);
export const encode = <T>({ write }: Layout<T>, value: T): Buffer => packr.pack(write(value));
export const decode = <T>({ read }: Layout<T, never>, octets: Buffer): T => read(unpack(octets));

const same = (value: unknown): never => value as never;

/** MessagePack stores a value of this type as it is. */
export const required = <T>(): Layout<T> => ({ write: same, read: same });

export function optional<T>(layout = required<T>()): Layout<T> & Optional {
  return { ...layout, isOptional: true };
}

export const listOf = <T>({ write, read }: Layout<T>): Layout<readonly T[]> => ({
  write: (items) => items.map(write),
  read: (stored) => (stored as unknown[]).map(read),
});

/**
 * The record has the fields of `base` too, whose row is the first item of its own. Both directions are
 * compiled, because V8 makes `record[name]` in a loop far slower.
 */
export function extending<Base, F extends Fields>(
  base: Layout<Base> | undefined,
  fields: F,
): Layout<Base & RecordOf<F>> {
  // These are pieces of source code: the items that `write` returns, and the names that `read` gives to them.
  const items = base ? ['base.write(record)'] : [];
  const places = base ? ['baseRow'] : [];
  const properties = Object.entries(fields).map(([name, { write, isOptional, width }], index) => {
    const call = (method: string, value: string): string => {
      const result = write === same ? value : `layouts[${index}].${method}(${value})`;
      return isOptional ? `${value} == null ? undefined : ${result}` : result;
    };
    const own = Array.from({ length: width ?? 1 }, (_, at) => `${name}_${at}`).join();
    items.push(`${width ? '...' : ''}${call('write', `record.${name}`)}`);
    places.push(own);
    return `${name}: ${call('read', width ? `[${own}]` : own)}`;
  });
  if (base) properties.push('...base.read(baseRow)');
  const body = `return { write: (record) => [${items.join()}], read: ([${places.join()}]) => ({ ${properties.join()} }) };`;
  const make = compileFunction(body, ['layouts', 'base']) as (...parts: unknown[]) => never;
  return make(Object.values(fields), base);
}

export const row = <F extends Fields>(fields: F): Layout<RecordOf<F>> =>
  extending(undefined, fields);

/** The fields of this record are stored among those of the enclosing row. */
export function inline<F extends Fields>(fields: F): Layout<RecordOf<F>> {
  return { ...row(fields), width: Object.keys(fields).length };
}
