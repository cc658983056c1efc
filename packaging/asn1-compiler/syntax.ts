/** The part of X.680 and X.681 that the modules in asn1/ use. */

export interface Range {
  readonly min: number;
  readonly max: number;
}

export interface NamedNumber {
  readonly name: string;
  readonly value: number;
}

export interface NamedType {
  readonly name: string;
  readonly type: Type;
  readonly optional: boolean;
}

/** `range` bounds an INTEGER's value, and the size of anything else. */
export type Type = { readonly range?: Range } & (
  | { readonly kind: 'NULL' | 'BOOLEAN' | 'INTEGER' | 'OCTET STRING' | 'OBJECT IDENTIFIER' }
  | { readonly kind: 'open' | 'BIT STRING' }
  | { readonly kind: 'ENUMERATED' | 'named bits'; readonly names: readonly NamedNumber[] }
  | { readonly kind: 'SEQUENCE' | 'CHOICE'; readonly components: readonly NamedType[] }
  | { readonly kind: 'SEQUENCE OF'; readonly item: Type }
  | {
      readonly kind: 'tagged';
      readonly tag: number;
      readonly explicit: boolean;
      readonly type: Type;
    }
  | Reference
);

export interface Reference {
  readonly kind: 'reference';
  readonly name: string;
  /** File and line, for error messages. */
  readonly place: string;
}

/** What follows a keyword in an information object: a number, a type, or a set of objects. */
export type Setting = number | Reference | Reference[];

export interface InformationObject {
  readonly className: string;
  readonly settings: ReadonlyMap<string, Setting>;
}

export interface Module {
  readonly name: string;
  /** The module that each imported name comes from. */
  readonly imports: ReadonlyMap<string, string>;
  readonly types: ReadonlyMap<string, Type>;
  readonly objects: ReadonlyMap<string, InformationObject>;
}
