import { InputError } from '../../src/foundation/errors.js';
import { tagOf } from '../../src/asn1/tag.js';
import type { Module, Range, Reference, Type } from './syntax.js';

const UNIVERSAL_NUMBERS = {
  BOOLEAN: 1,
  INTEGER: 2,
  'BIT STRING': 3,
  'named bits': 3,
  'OCTET STRING': 4,
  NULL: 5,
  'OBJECT IDENTIFIER': 6,
  ENUMERATED: 10,
  SEQUENCE: 16,
  'SEQUENCE OF': 16,
};

export type BuiltinType = Exclude<Type, { kind: 'tagged' | 'reference' }>;

/** A type with its references followed and its tags applied. */
export interface Resolved {
  readonly builtin: BuiltinType;
  /** Where the builtin type is written, and under which name. It names the generated functions. */
  readonly module: Module;
  readonly id: string;
  /** Every name on the way to it. */
  readonly names: readonly string[];
  readonly range: Range;
  /** Explicit tags around it, outermost first. */
  readonly wrappers: readonly number[];
  /** A CHOICE and an open type have none. */
  readonly tag: number | undefined;
}

export function identifier(name: string): string {
  return name.replaceAll('-', '_');
}

/** Follows names within and between modules. */
export class Resolver {
  constructor(private readonly modules: readonly Module[]) {}

  /** The module that defines what a name in `module` refers to. */
  home(module: Module, { name, place }: Reference): Module {
    const source = module.imports.get(name) ?? module.name;
    const home = this.modules.find((candidate) => candidate.name === source);
    if (home?.types.has(name) || home?.objects.has(name)) return home;
    throw new InputError(`${place}: ${name} is not defined in ${source}`);
  }

  /** `id` names the type in case it is written in place. */
  resolve(module: Module, type: Type, id: string): Resolved {
    if (type.kind === 'reference') {
      const home = this.home(module, type);
      const target = home.types.get(type.name);
      if (!target) throw new InputError(`${type.place}: ${type.name} is not a type`);
      const resolved = this.resolve(home, target, identifier(type.name));
      const names = [type.name, ...resolved.names];
      return { ...resolved, names, range: type.range ?? resolved.range };
    }
    if (type.kind === 'tagged') {
      const inner = this.resolve(module, type.type, id);
      // X.680 §31.2.7: a tag on a CHOICE or an open type is always explicit.
      if (type.explicit || (inner.tag === undefined && inner.wrappers.length === 0)) {
        return { ...inner, wrappers: [type.tag, ...inner.wrappers] };
      }
      return inner.wrappers.length > 0
        ? { ...inner, wrappers: inner.wrappers.with(0, type.tag) }
        : { ...inner, tag: type.tag };
    }
    const hasTag = type.kind !== 'CHOICE' && type.kind !== 'open';
    return {
      builtin: type,
      module,
      id,
      names: [],
      range: type.range ?? { min: type.kind === 'INTEGER' ? -Infinity : 0, max: Infinity },
      wrappers: [],
      tag: hasTag ? tagOf('UNIVERSAL', UNIVERSAL_NUMBERS[type.kind]) : undefined,
    };
  }

  /** The components of a SEQUENCE or CHOICE, or the one item type of a SEQUENCE OF. */
  components({ builtin, module, id }: Resolved): Component[] {
    const written =
      builtin.kind === 'SEQUENCE OF'
        ? [{ name: 'item', type: builtin.item, optional: false }]
        : 'components' in builtin
          ? builtin.components
          : [];
    return written.map(({ name, type, optional }) => {
      const resolved = this.resolve(module, type, `${id}$${identifier(name)}`);
      return { name, optional, type: resolved, tags: this.leadingTags(resolved) };
    });
  }

  /** The tags that an encoding of the type can start with; none for an open type. */
  leadingTags(type: Resolved): number[] {
    const tag = type.wrappers[0] ?? type.tag;
    return tag === undefined ? this.components(type).flatMap(({ tags }) => tags) : [tag];
  }
}

export interface Component {
  readonly name: string;
  readonly optional: boolean;
  readonly type: Resolved;
  readonly tags: readonly number[];
}
