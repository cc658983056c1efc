import { expect, it } from 'vitest';
import { ModuleEmitter } from '../../packaging/asn1-compiler/emit-module.js';
import { parseModule } from '../../packaging/asn1-compiler/parser.js';
import { Resolver } from '../../packaging/asn1-compiler/resolver.js';

function compile(body) {
  const module = parseModule(`M DEFINITIONS IMPLICIT TAGS ::= BEGIN\n${body}\nEND`, 'M.asn');
  return new ModuleEmitter(module, new Resolver([module])).emit('..');
}

it.each([
  ['A ::= SEQUENCE {\n a NULL\n b NULL }', 'M.asn:4: expected "}", found "b"'],
  ['A ::= SEQUENCE {\n a Missing }', 'M.asn:3: Missing is not defined in M'],
  ['IMPORTS B FROM Other;\nA ::= B', 'M.asn:3: B is not defined in Other'],
  ['A ::= NULL\nA ::= NULL', 'M.asn:3: A is defined twice'],
  ['A ::= SEQUENCE OF A', 'A contains itself'],
  ['op OPERATION ::= { CODE 1 ERRORS { nothing } }', 'M.asn:2: nothing is not defined in M'],
])('names the place of a mistake in %j', (body, problem) => {
  expect(() => compile(body)).toThrow(problem);
});

it('takes a comment that ends within its line', () => {
  expect(compile('A ::= -- any -- BOOLEAN -- rest')).toContain('export type A = boolean;');
});
