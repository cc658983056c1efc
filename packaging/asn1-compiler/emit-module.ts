import { InputError } from '../../src/foundation/errors.js';
import { checkTag, declareDecoder, read } from './emit-decoder.js';
import { declareEncoder, write } from './emit-encoder.js';
import { declareValues, isDeclared, type Qualify, quote, shapeOf, typeOf } from './emit-values.js';
import { identifier, type Resolved, type Resolver } from './resolver.js';
import type { InformationObject, Module, Reference, Setting } from './syntax.js';

const runtimeImports = (source: string): string => `
import { within } from '${source}/asn1/ber-error.js';
import type { BerReader } from '${source}/asn1/ber-reader.js';
import type { BerWriter } from '${source}/asn1/ber-writer.js';
import { defineCodec, type Selection } from '${source}/asn1/codec.js';
import type { OneOf, Shape } from '${source}/foundation/shape.js';`;

/** Writes one module as TypeScript: for each type a type and a Codec, for each object a constant. */
export class ModuleEmitter {
  private readonly imported = new Set<string>();
  private readonly declarations: string[] = [];
  private readonly progress = new Map<string, 'begun' | 'done'>();

  constructor(
    private readonly module: Module,
    private readonly resolver: Resolver,
  ) {}

  /** `source` is the path from the generated file to src/. */
  emit(source: string): string {
    for (const name of this.module.types.keys()) this.declareCodec(name);
    for (const [name, object] of this.module.objects) this.declareObject(name, object);
    return [
      `// Generated from the ASN.1 module ${this.module.name}. Do not edit.${runtimeImports(source)}`,
      ...[...this.imported].map((name) => `import * as ${identifier(name)} from './${name}.js';`),
      '',
      ...this.declarations,
    ].join('\n');
  }

  private readonly qualify: Qualify = (type, prefix) => this.nameIn(type.module, prefix + type.id);
  private readonly tags = (type: Resolved): number[] => this.resolver.leadingTags(type);

  private nameIn(home: Module, name: string): string {
    if (home === this.module) return name;
    this.imported.add(home.name);
    return `${identifier(home.name)}.${name}`;
  }

  private declareCodec(name: string): void {
    const id = identifier(name);
    const reference: Reference = { kind: 'reference', name, place: this.module.name };
    const type = this.resolver.resolve(this.module, reference, id);
    this.declareType(type);
    const definition = typeOf(type, this.qualify);
    if (definition !== id) this.declarations.push(`export type ${id} = ${definition};`);
    this.declarations.push(`export const ${id} = defineCodec<${id}>(
  ${quote(name)},
  ${shapeOf(type, this.qualify)},
  (r, inner) => { let v; ${checkTag(this.tags(type))} ${read(type, this.tags, 'v', this.qualify)} return v; },
  (w, v) => { ${write(type, 'v', this.qualify)} },
);\n`);
  }

  /** Declares what a type is made of before the type itself. */
  private declareType(type: Resolved): void {
    if (type.module !== this.module || !isDeclared(type)) return;
    this.once(type.id, () => {
      const components = this.resolver.components(type);
      for (const component of components) this.declareType(component.type);
      this.declarations.push(declareValues(type, components, this.qualify));
      if ('names' in type.builtin) return;
      this.declarations.push(
        declareDecoder(type, components, this.tags, this.qualify),
        declareEncoder(type, components, this.qualify),
      );
    });
  }

  private declareObject(name: string, { className, settings }: InformationObject): void {
    this.once(name, () => {
      const properties = [...settings].map(
        ([keyword, setting]) => `${keyword.toLowerCase()}: ${this.settingOf(setting)}`,
      );
      this.declarations.push(
        `export const ${identifier(name)} = { class: ${quote(className)}, name: ${quote(name)}, ${properties.join(', ')} } as const;`,
      );
    });
  }

  private settingOf(setting: Setting): string {
    if (typeof setting === 'number') return String(setting);
    if (Array.isArray(setting)) return `[${setting.map((one) => this.settingOf(one)).join(', ')}]`;
    const home = this.resolver.home(this.module, setting);
    const object = home === this.module && home.objects.get(setting.name);
    if (object) this.declareObject(setting.name, object);
    return this.nameIn(home, identifier(setting.name));
  }

  private once(name: string, declare: () => void): void {
    const progress = this.progress.get(name);
    // Recursion would let a peer choose the depth of our stack.
    if (progress === 'begun') throw new InputError(`${this.module.name}: ${name} contains itself`);
    if (progress === 'done') return;
    this.progress.set(name, 'begun');
    declare();
    this.progress.set(name, 'done');
  }
}

/** Lists every information object of every module, by class. */
export function emitObjectIndex(modules: readonly Module[]): string {
  const objects = modules.flatMap((module) =>
    [...module.objects].map(([name, { className }]) => ({
      className,
      path: `${identifier(module.name)}.${identifier(name)}`,
    })),
  );
  const lists = [...new Set(objects.map(({ className }) => className))].map((className) => {
    const paths = objects.filter((one) => one.className === className).map(({ path }) => path);
    return `export const ${identifier(className)} = [\n  ${paths.join(',\n  ')},\n];`;
  });
  return [
    '// Generated from the ASN.1 modules. Do not edit.',
    ...modules.map(({ name }) => `import * as ${identifier(name)} from './${name}.js';`),
    ...lists,
  ].join('\n');
}
