import fc from 'fast-check';
import { expect, it } from 'vitest';
import { picker, placer } from '../../src/foundation/picker.js';
import { TurnoverMap } from '../../src/foundation/turnover-map.js';
import { PrefixMap } from '../../src/foundation/prefix-map.js';

it('a TurnoverMap holds what a Map does, in its order, through many renewals', () => {
  const [ours, theirs] = [new TurnoverMap(), new Map()];
  for (let step = 0; step < 20_000; step++) {
    for (const map of [ours, theirs]) {
      map.set(step, `value ${step}`);
      if (step % 1_000 !== 40) map.delete(step - 40);
    }
  }
  expect([...ours.entries()]).toEqual([...theirs]);
  expect([ours.size, ours.get(0), ours.has(1)]).toEqual([60, 'value 0', false]);
});

it('a PrefixMap finds the longest prefix, also of a number that has other characters', () => {
  const text = (characters, minLength) =>
    fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength: 6 });
  fc.assert(
    fc.property(fc.array(text('019', 1)), text('019*#a', 0), (prefixes, number) => {
      const tree = new PrefixMap();
      for (const prefix of prefixes) tree.add(prefix, prefix);
      const matching = prefixes.filter((prefix) => number.startsWith(prefix));
      expect(tree.find(number)).toBe(matching.sort().at(-1));
    }),
  );
});

it('a picker takes any name as a name', () => {
  const names = ['b', 'a', '"]; throw 1; //', 'absent'];
  expect(picker(names)({ a: 1, b: 2, [names[2]]: 3 })).toEqual([2, 1, 3, undefined]);
});

it("a placer keeps a field's first value, collects a list's, and takes any name as a name", () => {
  const odd = '"]; throw 1; //';
  const place = placer([
    { name: odd, isList: false },
    { name: 'list', isList: true },
    { name: 'absent', isList: true },
  ]);
  const record = {};
  for (const value of [0, 1]) for (const index of [0, 1]) place(record, index, value);
  expect(record).toStrictEqual({ [odd]: 0, list: [0, 1] });
});
