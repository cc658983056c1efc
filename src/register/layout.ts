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
export const plain = <T>(): Layout<T> => ({ write: same, read: same });
export const number = plain<number>();
export const string = plain<string>();
export const octets = plain<Buffer>();

export const optional = <T>(of: Layout<T>): Layout<T> & Optional => ({ ...of, isOptional: true });
export const flag = optional(plain<true>());

export const listOf = <T>({ write, read }: Layout<T>): Layout<readonly T[]> => ({
  write: (items) => items.map(write),
  read: (stored) => (stored as unknown[]).map(read),
});

/** Both directions are compiled, because V8 makes `record[name]` in a loop far slower. */
export function row<F extends Fields>(fields: F): Layout<RecordOf<F>> {
  const columns = Object.entries(fields).map(([name, { write, isOptional, width }], index) => {
    const call = (method: string, value: string): string => {
      const result = write === same ? value : `layouts[${index}].${method}(${value})`;
      return isOptional ? `${value} == null ? undefined : ${result}` : result;
    };
    const places = Array.from({ length: width ?? 1 }, (_, at) => `${name}_${at}`).join();
    const written = `${width ? '...' : ''}${call('write', `record.${name}`)}`;
    return { places, written, read: `${name}: ${call('read', width ? `[${places}]` : places)}` };
  });
  const all = (part: keyof (typeof columns)[0]): string => columns.map((one) => one[part]).join();
  const body = `return { write: (record) => [${all('written')}], read: ([${all('places')}]) => ({ ${all('read')} }) };`;
  const make = compileFunction(body, ['layouts']) as (layouts: unknown) => Layout<RecordOf<F>>;
  return make(Object.values(fields));
}

/** The fields of this record are stored among those of the enclosing row. */
export function inline<F extends Fields>(fields: F): Layout<RecordOf<F>> {
  return { ...row(fields), width: Object.keys(fields).length };
}

/** This record has the fields of `base` too, whose row is the first item of its own. */
export function extending<Base extends object, F extends Fields>(
  base: Layout<Base>,
  fields: F,
): Layout<Base & RecordOf<F>> {
  const own = row(fields);
  return {
    write: (record) => [base.write(record), ...(own.write(record) as unknown[])],
    read: (stored) => {
      const items = stored as unknown[];
      return Object.assign(own.read(items.slice(1)), base.read(items[0]));
    },
  };
}
