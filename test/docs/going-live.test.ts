import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

it('the lab has a test for each case that a partner tries, under its name', () => {
  const [, table] = /## The cases[^]*?\|---.*\n([^]*?)\n\n/.exec(
    readFileSync('docs/going-live.md', 'utf8'),
  );
  const cases = table.split('\n').map((row) => row.split('|')[1].trim());
  const tests = readFileSync('test/lab/host/acceptance.test.ts', 'utf8');
  expect(cases.length).toBeGreaterThan(10);
  expect(
    cases.filter((name) => ![`'${name}'`, `"${name}"`].some((one) => tests.includes(one))),
  ).toEqual([]);
});
