import { isCode, isDigits, type Qualify, quote } from './emit-values.js';
import type { Component, Resolved } from './resolver.js';

/** Statements that write `value` as a whole element. */
export function write(type: Resolved, value: string, qualify: Qualify): string {
  if (type.wrappers.length === 0) return element(type, value, qualify);
  const wraps = type.wrappers.toReversed().map((tag) => `w.wrap(${tag}, mark);`);
  return `{ const mark = w.offset; ${element(type, value, qualify)} ${wraps.join(' ')} }`;
}

function element(type: Resolved, value: string, qualify: Qualify): string {
  const tagged = `${type.tag ?? ''}, ${value}`;
  const range = `${type.range.min}, ${type.range.max}`;
  switch (type.builtin.kind) {
    case 'NULL':
      return `if (${value}) w.null(${type.tag ?? ''});`;
    case 'BOOLEAN':
      return `w.boolean(${tagged});`;
    case 'INTEGER':
      return `w.integer(${tagged}, ${range});`;
    case 'OCTET STRING':
      return `w.${isDigits(type) ? 'digits' : 'octets'}(${tagged}, ${range});`;
    case 'OBJECT IDENTIFIER':
      return `w.oid(${tagged});`;
    case 'open':
      return `w.element(${value});`;
    case 'ENUMERATED':
      return `w.enumerated(${tagged}, ${qualify(type, 'numbers$')});`;
    case 'BIT STRING':
      return `w.binary(${tagged}, ${range});`;
    case 'named bits':
      return `w.bits(${tagged}, ${qualify(type, 'numbers$')}, ${range});`;
    case 'CHOICE':
      if (isCode(type)) return `w.code(${value});`;
      return `${qualify(type, 'write$')}(w, ${value});`;
    default:
      return `${qualify(type, 'write$')}(w, ${tagged});`;
  }
}

/** The function that writes a SEQUENCE, SEQUENCE OF or CHOICE: backwards, as BerWriter does. */
export function declareEncoder(type: Resolved, components: Component[], qualify: Qualify): string {
  const isChoice = type.builtin.kind === 'CHOICE';
  const declare = (locals: string, statements: string[]): string => `
export function write$${type.id}(w: BerWriter, ${isChoice ? '' : 'tag: number, '}v: ${type.id}): void {
  ${locals}
  try {
    ${statements.join('\n    ')}
  } catch (error) {
    throw within(error, step);
  }
  ${isChoice ? `w.fail('no alternative is chosen');` : 'w.wrap(tag, end);'}
}\n`;

  const [item] = components;
  if (type.builtin.kind === 'SEQUENCE OF' && item) {
    const check = `w.size(v.length, ${type.range.min}, ${type.range.max});`;
    return declare(`const end = w.offset; let step = v.length; ${check}`, [
      `while (step-- > 0) ${write(item.type, 'w.mandatory(v[step])', qualify)}`,
    ]);
  }

  const statements = components.toReversed().map(({ name, type, optional }) => {
    const value = `v[${quote(name)}]`;
    const step = `step = ${quote(name)};`;
    if (!optional && !isChoice) return `${step} ${write(type, `w.mandatory(${value})`, qualify)}`;
    const body = `${step} ${write(type, value, qualify)}${isChoice ? ' return;' : ''}`;
    return `if (${value} !== undefined) { ${body} }`;
  });
  return declare(`const end = w.offset; let step = '';`, statements);
}
