import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { Metrics } from '../../src/daemon/metrics.js';
import { OUTCOMES_IN_WORDS } from '../../src/operator/reasons.js';
import { statusOf } from '../../src/operator/status.js';
import { loadConfig } from '../../src/config/load.js';
import { configJsonSchema } from '../support/config-schema.js';
import { CONVERTERS } from '../../src/mapping/converters.js';
import { TRANSITIONS } from '../../src/gateway/subscribers/transitions.js';
import { Tables } from '../../src/mapping/tables.js';
import { FLOWS } from '../../src/mapping/vocabulary.js';
import { folderWith } from '../support/files.js';
import { startRig } from '../support/rig.js';
import { PAGE, stateDiagram } from './state-diagram.js';

const TABLES = 'docs/development/tables.md';

const read = (path) => readFileSync(path, 'utf8');
const blocksOf = (path) =>
  [...read(path).matchAll(/```\w*\n([^]*?)```/g)].map(([, block]) => block);
const unmentioned = (path, names) =>
  names.filter((name) => !new RegExp(`[\`.]${name}[\`.]`).test(read(path)));

it('the table of procedures is that of mappings/', () => {
  const rows = /^\| Table \|[^]*?(?=\n\n)/m
    .exec(read('docs/procedures.md'))[0]
    .split('\n')
    .slice(2);
  const documented = rows.map((row) =>
    row
      .split('|')
      .slice(1, 7)
      .map((cell) => cell.trim())
      .join('|'),
  );
  const shipped = Tables.shipped().all.map(({ name, source }) => {
    const versions = [3, 2, 1].filter((version) => source[`v${version}`]);
    return [
      `\`${name}\``,
      source.gsup,
      source.map.operation ?? source.map.context,
      FLOWS[source.flow].openedBy,
      versions.join(', '),
      source.roles.join(', '),
    ].join('|');
  });
  expect(documented.sort()).toEqual([...new Set(shipped)].sort());
});

it('the state diagram is that of the table of transitions: npm run diagram redraws it', () => {
  expect(read(PAGE)).toContain(stateDiagram());
  expect(unmentioned(PAGE, Object.keys(TRANSITIONS))).toEqual([]);
});

it('the worked example is the shipped procedure', () => {
  expect(blocksOf(TABLES)).toContain(read('mappings/auth-failure-report.yaml'));
});

it('every flow, converter, configuration key and metric is documented', async () => {
  const keysOf = (schema) =>
    schema
      ? [
          ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [
            key,
            ...keysOf(inner),
          ]),
          ...keysOf(schema.items),
        ]
      : [];
  const exported = [...(await new Metrics().render(statusOf((await startRig()).gateway)))].join('');
  expect(unmentioned(TABLES, Object.keys({ ...FLOWS, ...CONVERTERS }))).toEqual([]);
  expect(unmentioned('docs/configuration.md', keysOf(configJsonSchema()))).toEqual([]);
  expect(unmentioned('docs/operations.md', exported.match(/(?<=# TYPE )gsup_map_\w+/g))).toEqual(
    [],
  );
});

it('every outcome and refusal has its meaning, and every shipped cause its name', () => {
  expect(unmentioned('docs/outcomes.md', Object.keys(OUTCOMES_IN_WORDS))).toEqual([]);
  const { all, causes } = Tables.shipped();
  const numbers = [...causes, ...all.map(({ source }) => source.causes ?? {})]
    .flatMap(Object.values)
    .flatMap(Object.values);
  const page = read('docs/outcomes.md');
  expect(numbers).toContain(17);
  expect(numbers.filter((cause) => !new RegExp(`\\| ${cause} \\| [A-Z]`).test(page))).toEqual([]);
});

it('every file of deploy that the manual names is there', () => {
  const pages = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
  const named = pages.flatMap((name) => read(`docs/${name}`).match(/(?<=`)deploy\/[^`]+/g) ?? []);
  expect(named.length).toBeGreaterThan(10);
  expect(named.filter((path) => !existsSync(path))).toEqual([]);
});

it('the first configuration is complete', () => {
  const folder = folderWith({ 'gateway.yaml': blocksOf('docs/configuration.md')[0] });
  expect(loadConfig(join(folder, 'gateway.yaml')).hlrs[0].imsiPrefix).toEqual(['00101']);
});

it.each([
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
])('%s has no dead link', (path) => {
  const dead = [...read(path).matchAll(/\]\(([^)#]+)(?:#([^)]+))?\)/g)].filter(
    ([, target, anchor]) => {
      const file = join(dirname(path), target);
      return (
        !existsSync(file) ||
        (anchor &&
          !new RegExp(`^#+ ${anchor.replaceAll('-', ' ')}$`, 'im').test(
            read(file).replaceAll('`', ''),
          ))
      );
    },
  );
  expect(dead.map(([link]) => link)).toEqual([]);
});
