import { TAG_CLASSES, tagOf } from '../../src/asn1/tag.js';
import type { InformationObject, Module, NamedNumber, NamedType } from './syntax.js';
import type { Range, Reference, Setting, Type } from './syntax.js';
import { Tokens } from './tokens.js';

/** Parses one module. Its tagging must be IMPLICIT, as in TCAP and MAP. */
export function parseModule(source: string, file: string): Module {
  const tokens = new Tokens(source, file);
  const name = tokens.name();
  tokens.expect('DEFINITIONS', 'IMPLICIT', 'TAGS', '::=', 'BEGIN');
  const imports = parseImports(tokens);
  const types = new Map<string, Type>();
  const objects = new Map<string, InformationObject>();

  while (!tokens.accept('END')) {
    const defined = tokens.name();
    if (types.has(defined) || objects.has(defined)) tokens.fail(`${defined} is defined twice`);
    if (!tokens.accept('::=')) objects.set(defined, parseObject(tokens));
    else if (tokens.accept('CLASS')) skipClass(tokens);
    else types.set(defined, parseType(tokens));
  }
  return { name, imports, types, objects };
}

function parseImports(tokens: Tokens): Map<string, string> {
  const imports = new Map<string, string>();
  if (!tokens.accept('IMPORTS')) return imports;
  while (!tokens.accept(';')) {
    const names = separated(tokens, ',', () => tokens.name());
    tokens.expect('FROM');
    const module = tokens.name();
    for (const name of names) imports.set(name, module);
  }
  return imports;
}

/** An object's keywords become its properties, so its class has nothing more to tell. */
function skipClass(tokens: Tokens): void {
  while (tokens.take() !== 'SYNTAX');
  while (tokens.take() !== '}');
}

function parseObject(tokens: Tokens): InformationObject {
  const className = tokens.name();
  tokens.expect('::=', '{');
  const settings = new Map<string, Setting>();
  while (!tokens.accept('}')) settings.set(tokens.name(), parseSetting(tokens));
  return { className, settings };
}

function parseSetting(tokens: Tokens): Setting {
  if (tokens.isNumber()) return tokens.number();
  if (tokens.peek() !== '{') return parseReference(tokens);
  return braced(tokens, '|', () => parseReference(tokens));
}

function parseReference(tokens: Tokens): Reference {
  return { kind: 'reference', place: tokens.place, name: tokens.name() };
}

function parseType(tokens: Tokens): Type {
  if (tokens.accept('[')) {
    const tagClass = TAG_CLASSES.find((name) => tokens.accept(name)) ?? 'CONTEXT';
    const tag = tagOf(tagClass, tokens.number());
    tokens.expect(']');
    return { kind: 'tagged', tag, explicit: tokens.accept('EXPLICIT'), type: parseType(tokens) };
  }
  const type = parseUnconstrained(tokens);
  if (!tokens.accept('(')) return type;
  const range = tokens.peek() === 'SIZE' ? parseSize(tokens) : parseRange(tokens);
  tokens.expect(')');
  return { ...type, range };
}

function parseUnconstrained(tokens: Tokens): Type {
  const reference = parseReference(tokens);
  switch (reference.name) {
    case 'NULL':
    case 'BOOLEAN':
    case 'INTEGER':
      return { kind: reference.name };
    case 'OCTET':
      tokens.expect('STRING');
      return { kind: 'OCTET STRING' };
    case 'OBJECT':
      tokens.expect('IDENTIFIER');
      return { kind: 'OBJECT IDENTIFIER' };
    case 'TYPE-IDENTIFIER':
      tokens.expect('.', '&Type');
      return { kind: 'open' };
    case 'BIT':
      tokens.expect('STRING');
      if (tokens.peek() !== '{') return { kind: 'BIT STRING' };
      return { kind: 'named bits', names: extensible(tokens, parseNamedNumber) };
    case 'ENUMERATED':
      return { kind: 'ENUMERATED', names: extensible(tokens, parseNamedNumber) };
    case 'CHOICE':
      return { kind: 'CHOICE', components: extensible(tokens, parseNamedType) };
    case 'SEQUENCE': {
      if (tokens.peek() === '{') {
        return { kind: 'SEQUENCE', components: extensible(tokens, parseNamedType) };
      }
      const range = tokens.peek() === 'SIZE' ? parseSize(tokens) : undefined;
      tokens.expect('OF');
      return { kind: 'SEQUENCE OF', range, item: parseType(tokens) };
    }
    default:
      return reference;
  }
}

function parseNamedNumber(tokens: Tokens): NamedNumber {
  const name = tokens.name();
  tokens.expect('(');
  const value = tokens.number();
  tokens.expect(')');
  return { name, value };
}

function parseNamedType(tokens: Tokens): NamedType {
  return { name: tokens.name(), type: parseType(tokens), optional: tokens.accept('OPTIONAL') };
}

function parseSize(tokens: Tokens): Range {
  tokens.expect('SIZE', '(');
  const range = parseRange(tokens);
  tokens.expect(')');
  return range;
}

function parseRange(tokens: Tokens): Range {
  const min = tokens.number();
  if (!tokens.accept('..')) return { min, max: min };
  return { min, max: tokens.accept('MAX') ? Infinity : tokens.number() };
}

/** Decoders take unknown elements anywhere, so the extension marker is only passed over. */
function extensible<T>(tokens: Tokens, parseItem: (tokens: Tokens) => T): T[] {
  return braced(tokens, ',', () => (tokens.accept('...') ? [] : [parseItem(tokens)])).flat();
}

function braced<T>(tokens: Tokens, separator: string, parseItem: () => T): T[] {
  tokens.expect('{');
  const items = separated(tokens, separator, parseItem);
  tokens.expect('}');
  return items;
}

function separated<T>(tokens: Tokens, separator: string, parseItem: () => T): T[] {
  const items = [parseItem()];
  while (tokens.accept(separator)) items.push(parseItem());
  return items;
}
