/** Run by the build: compiles every module of one folder into TypeScript in another. */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../../src/foundation/errors.js';
import { emitObjectIndex, ModuleEmitter } from './emit-module.js';
import { parseModule } from './parser.js';
import { Resolver } from './resolver.js';

/** A file that would not change is left alone, as the linter or an editor may be reading it. */
function update(file: string, code: string): void {
  if (!existsSync(file) || readFileSync(file, 'utf8') !== code) writeFileSync(file, code);
}

function compile(input: string, output: string): void {
  const modules = readdirSync(input)
    .filter((name) => name.endsWith('.asn'))
    .map((name) => join(input, name))
    .map((file) => parseModule(readFileSync(file, 'utf8'), file));
  const resolver = new Resolver(modules);
  const source = relative(output, fileURLToPath(new URL('../../src', import.meta.url)));

  mkdirSync(output, { recursive: true });
  for (const module of modules) {
    const code = new ModuleEmitter(module, resolver).emit(source);
    update(join(output, `${module.name}.ts`), code);
  }
  update(join(output, 'objects.ts'), emitObjectIndex(modules));
}

try {
  const [input, output] = process.argv.slice(2);
  if (!input || !output) throw new InputError('usage: main.ts ASN1-FOLDER OUTPUT-FOLDER');
  compile(input, output);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
