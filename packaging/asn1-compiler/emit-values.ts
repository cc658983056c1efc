import { UNKNOWN_ELEMENTS } from '../../src/asn1/codec.js';
import type { Component, Resolved } from './resolver.js';

/** How generated code names a thing that may live in another module. */
export type Qualify = (type: Resolved, prefix: string) => string;

export const quote = JSON.stringify;

/** TBCD-STRING holds digits, and nobody wants those as octets. */
export function isDigits(type: Resolved): boolean {
  return type.names.includes('TBCD-STRING');
}

export function isSecret(type: Resolved): boolean {
  return type.names.includes('Secret');
}

/** An operation's or error's Code is a CHOICE whose values tell themselves apart. */
export function isCode(type: Resolved): boolean {
  return type.names.includes('Code');
}

/** Whether the type gets declarations of its own, or is read and written by one call. */
export function isDeclared(type: Resolved): boolean {
  const { builtin } = type;
  return !isCode(type) && ('components' in builtin || 'item' in builtin || 'names' in builtin);
}

const SIMPLE = {
  NULL: { type: 'true', shape: 'flag' },
  BOOLEAN: { type: 'boolean', shape: 'boolean' },
  INTEGER: { type: 'number', shape: 'integer' },
  'OCTET STRING': { type: 'Buffer', shape: 'octets' },
  'OBJECT IDENTIFIER': { type: 'string', shape: 'oid' },
  'BIT STRING': { type: 'string', shape: 'digits' },
  open: { type: 'Buffer', shape: 'open' },
  digits: { type: 'string', shape: 'digits' },
  code: { type: 'number | string', shape: 'integer' },
};

function simple(type: Resolved): { type: string; shape: string } {
  if (isCode(type)) return SIMPLE.code;
  return SIMPLE[isDigits(type) ? 'digits' : (type.builtin.kind as keyof typeof SIMPLE)];
}

export function typeOf(type: Resolved, qualify: Qualify): string {
  return isDeclared(type) ? qualify(type, '') : simple(type).type;
}

export function shapeOf(type: Resolved, qualify: Qualify): string {
  const base = isDeclared(type) ? `...${qualify(type, 'shape$')}` : `kind: '${simple(type).shape}'`;
  return `{ ${base}, types: ${quote(type.names)} }`;
}

/** The TypeScript type and the Shape of a declared type, and its tables of names. */
export function declareValues(type: Resolved, components: Component[], qualify: Qualify): string {
  const { id, builtin } = type;
  const declare = (definition: string, shape: string): string =>
    `export type ${id} = ${definition};\nexport const shape$${id}: Shape = ${shape};\n`;

  if ('names' in builtin) {
    const names = builtin.names.map(({ name }) => name);
    const union = names.map((name) => quote(name)).join(' | ');
    const byNumber = Object.fromEntries(builtin.names.map(({ name, value }) => [value, name]));
    const byName = Object.fromEntries(builtin.names.map(({ name, value }) => [name, value]));
    const isBits = builtin.kind === 'named bits';
    return (
      declare(
        isBits ? `(${union} | number)[]` : `${union} | number`,
        `{ kind: '${isBits ? 'bits' : 'enumerated'}', names: ${quote(names)} }`,
      ) +
      `export const names$${id}: Record<number, ${union}> = ${quote(byNumber)};\n` +
      `export const numbers$${id} = ${quote(byName)};\n`
    );
  }

  const [item] = components;
  if (builtin.kind === 'SEQUENCE OF' && item) {
    const shape = `{ kind: 'list', item: ${shapeOf(item.type, qualify)} }`;
    return declare(`${typeOf(item.type, qualify)}[]`, shape);
  }

  const properties = components
    .map((one) => `  ${quote(one.name)}${one.optional ? '?' : ''}: ${typeOf(one.type, qualify)};\n`)
    .join('');
  const fields = components
    .map((one) => {
      return `  ${quote(one.name)}: { shape: ${shapeOf(one.type, qualify)}, optional: ${quote(one.optional)} },\n`;
    })
    .join('');
  return builtin.kind === 'CHOICE'
    ? declare(`OneOf<{\n${properties}}>`, `{ kind: 'choice', fields: {\n${fields}} }`)
    : declare(
        `{\n${properties}  '${UNKNOWN_ELEMENTS}'?: Buffer[];\n}`,
        `{ kind: 'record', fields: {\n${fields}} }`,
      );
}
