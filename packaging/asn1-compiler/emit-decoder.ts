import { UNKNOWN_ELEMENTS } from '../../src/asn1/codec.js';
import { isCode, isDigits, isSecret, type Qualify, quote } from './emit-values.js';
import type { Component, Resolved } from './resolver.js';

/**
 * Statements that read the reader's current element, whose tag has matched, into `target`. They
 * expect its selection in `inner`.
 */
export function read(type: Resolved, tags: Tags, target: string, qualify: Qualify): string {
  const [wrapper, ...wrappers] = type.wrappers;
  if (wrapper === undefined) return `${target} = ${contents(type, qualify)};`;
  const inner = { ...type, wrappers };
  const scope = `wrapper${wrappers.length}`;
  const body = `${checkTag(tags(inner))} ${read(inner, tags, target, qualify)}`;
  return `{ const ${scope} = r.unwrap(); ${body} r.leave(${scope}); }`;
}

type Tags = (type: Resolved) => readonly number[];

export function checkTag(tags: readonly number[]): string {
  if (tags.length === 0) return '';
  return `if (${tags.map((tag) => `!r.is(${tag})`).join(' && ')}) r.unexpected();`;
}

function contents(type: Resolved, qualify: Qualify): string {
  const range = `${type.range.min}, ${type.range.max}`;
  switch (type.builtin.kind) {
    case 'NULL':
      return 'r.null()';
    case 'BOOLEAN':
      return 'r.boolean()';
    case 'INTEGER':
      return `r.integer(${range})`;
    case 'OCTET STRING':
      return isDigits(type) ? `r.digits(${range})` : `r.octets(${range})`;
    case 'OBJECT IDENTIFIER':
      return 'r.oid()';
    case 'open':
      return 'r.element()';
    case 'ENUMERATED':
      return `r.enumerated(${qualify(type, 'names$')})`;
    case 'BIT STRING':
      return 'r.binary()';
    case 'named bits':
      return `r.bits(${qualify(type, 'names$')})`;
    default:
      return isCode(type) ? 'r.code()' : `${qualify(type, 'read$')}(r, inner)`;
  }
}

const USUAL_COMPONENTS = 24;

const selectInner = ({ name }: Component): string =>
  `const inner = selection === true || selection[${quote(name)}];`;

/** The function that reads a SEQUENCE, SEQUENCE OF or CHOICE. */
export function declareDecoder(
  type: Resolved,
  components: Component[],
  tags: Tags,
  qualify: Qualify,
): string {
  const readInto = (one: Component, target: string): string =>
    read(one.type, tags, target, qualify);
  const declare = (locals: string, body: string, step: string): string => `
export function read$${type.id}(r: BerReader, selection: Selection): ${type.id} {
  ${locals}
  try {
    ${body}
  } catch (error) {
    throw within(error, ${step});
  }
}\n`;

  const [item] = components;
  if (type.builtin.kind === 'SEQUENCE OF' && item) {
    // The size of a list is not checked: the message bounds it, and no flow is hurt by it.
    const body = `while (r.next(scope)) { ${checkTag(item.tags)} ${readInto(item, 'list[list.length]')} }
    return list;`;
    return declare(
      `const scope = r.enter(), inner = selection, list: ${type.id} = [];`,
      body,
      'list.length',
    );
  }

  if (type.builtin.kind === 'CHOICE') {
    const cases = components.map(
      (one) => `
      ${one.tags.map((tag) => `case ${tag}:`).join(' ')} {
        ${selectInner(one)} if (!inner) { r.skip(); return {} as never; }
        step = ${quote(one.name)}; let value; ${readInto(one, 'value')}
        return { ${quote(one.name)}: value };
      }`,
    );
    const body = `switch (r.tag) {${cases.join('')}\n    }\n    return r.unexpected();`;
    return declare(`let step = '';`, body, 'step');
  }

  return `
export function read$${type.id}(r: BerReader, selection: Selection): ${type.id} {
  ${sequenceBody(type, components, readInto)}
}\n`;
}

/**
 * A tag that only one component has is taken in any order. Components that share a tag, as all do
 * with an open type, are told apart by position. What matches nothing is the open type, or unknown.
 */
function sequenceBody(
  { id }: Resolved,
  components: Component[],
  readInto: (component: Component, target: string) => string,
): string {
  const field = ({ name }: Component): string => `v[${quote(name)}]`;
  const isLacking = (one: Component): string =>
    `${field(one)} === undefined && (selection === true || selection[${quote(one.name)}])`;
  const take = (one: Component, index: number): string =>
    `{ position = ${index + 1}; ${selectInner(one)} if (inner) { step = ${quote(one.name)}; start = r.start; ${readInto(one, field(one))} step = ''; } else r.skip(); continue; }`;

  const cases = [...new Set(components.flatMap(({ tags }) => tags))].map((tag) => {
    const isShared =
      components.filter(({ tags }) => tags.length === 0 || tags.includes(tag)).length > 1;
    const attempts = components.map((one, index) => {
      if (!one.tags.includes(tag)) return '';
      if (!isShared) return `if (${field(one)} === undefined) ${take(one, index)} `;
      // A mandatory element that comes late is still that element.
      const orLate = one.optional ? '' : ` || (!r.isSalvaging && ${isLacking(one)})`;
      return `if (position <= ${index}${orLate}) ${take(one, index)} `;
    });
    return `\n        case ${tag}: ${attempts.join('')}break;`;
  });
  const open = components.map((one, index) =>
    one.tags.length === 0 ? `if (${field(one)} === undefined) ${take(one, index)}` : '',
  );
  // Beside a fault, a key might be read as its neighbour, and so be shown.
  const isStrict = components.some(({ type }) => isSecret(type)) ? 'true' : '!r.isSalvaging';
  const checks = components.map((one) =>
    one.optional
      ? ''
      : `if (${isLacking(one)} && ${isStrict}) r.missing(${quote(one.name)});\n      `,
  );
  // A property that is there from the start costs less to fill. Rare ones would cost every message.
  const usual = components
    .slice(0, Math.max(USUAL_COMPONENTS, components.findLastIndex(({ optional }) => !optional) + 1))
    .map(({ name }) => `${quote(name)}: undefined`);
  const unknown = `(v['${UNKNOWN_ELEMENTS}'] ??= [])`;
  return `const scope = r.enter(), v: Partial<${id}> = { ${usual.join(', ')} };
  let step = '', start = 0, position = 0;
  for (;;) {
    try {
      while (r.next(scope)) {
        switch (r.tag) {${cases.join('')}
        }
        ${open.join('')}
        if (selection === true) ${unknown}.push(r.element());
        else r.skip();
      }
      ${checks.join('')}return v as ${id};
    } catch (error) {
      if (step === '' || ${isStrict}) throw within(error, step);
      const element = r.giveUp(error, start, scope);
      if (selection === true) ${unknown}.push(element);
      step = '';
    }
  }`;
}
