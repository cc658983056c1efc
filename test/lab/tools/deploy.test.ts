import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { folderWith } from '../../support/files.js';

function run(command, ...words) {
  const { status, stdout, stderr, error } = spawnSync(command, words, { encoding: 'utf8' });
  return [status, error?.message ?? stdout + stderr];
}

it('systemd finds no fault in the unit', () => {
  expect(
    run('systemd-analyze', 'verify', '--recursive-errors=no', 'deploy/gsup-map.service'),
  ).toEqual([0, '']);
});

it("promtool takes the alert rules, and the dashboard's queries", () => {
  const { panels } = JSON.parse(readFileSync('deploy/grafana-dashboard.json', 'utf8'));
  const rules = panels
    .flatMap(({ targets }) => targets)
    .map(({ expr }, index) => ({
      record: `query${index}`,
      expr: expr.replace('$__rate_interval', '5m'),
    }));
  const folder = folderWith({
    'queries.yaml': JSON.stringify({ groups: [{ name: 'dashboard', rules }] }),
  });
  expect(run('promtool', 'check', 'rules', 'deploy/alerts.yaml', `${folder}/queries.yaml`)).toEqual(
    [0, expect.stringContaining(`${rules.length} rules found`)],
  );
});

it('the rules tell an inactive link and a dead OsmoHLR from a standby that is well', () => {
  const series = (name, instance, labels, value) => ({
    series: `gsup_map_${name}{instance="${instance}",${labels}}`,
    values: `${value}x10`,
  });
  const link = (instance, name, state) =>
    series('link_state', instance, `link="${name}",state="${state}"`, 1);
  const input_series = [
    link('a', 'one', 'active'),
    link('a', 'two', 'inactive'),
    link('b', 'one', 'inactive'),
    link('b', 'two', 'inactive'),
    series('node_connected', 'a', 'node="sgsn"', 1),
    series('node_connected', 'b', 'node="sgsn"', 0),
    series('hlr_available', 'a', 'hlr="home"', 1),
    series('hlr_available', 'b', 'hlr="home"', 0),
    ...['a', 'b'].map((instance) => series('hlr_available', instance, 'hlr="own"', 0)),
  ];
  const exp_samples = [
    'alertname="GsupMapLinkInactive",instance="a",link="two"',
    'alertname="GsupMapHlrUnreachable",hlr="own"',
  ].map((labels) => ({ labels: `{${labels}}`, value: 1 }));
  const expr = 'sum by (alertname, instance, link, hlr) (ALERTS{alertstate="firing"})';
  const tests = [
    { interval: '1m', input_series, promql_expr_test: [{ expr, eval_time: '5m', exp_samples }] },
  ];
  const folder = folderWith({
    'test.yaml': JSON.stringify({ rule_files: [resolve('deploy/alerts.yaml')], tests }),
  });
  expect(run('promtool', 'test', 'rules', `${folder}/test.yaml`)).toEqual([
    0,
    expect.stringContaining('SUCCESS'),
  ]);
});
