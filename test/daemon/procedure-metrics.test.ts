import { expect, it } from 'vitest';
import { Metrics } from '../../src/daemon/metrics.js';
import { statusOf } from '../../src/operator/status.js';
import { smscNetwork } from '../gateway/smsc/network.js';
import { startRig } from '../support/rig.js';

it('counts every procedure under its labels, and times those that a node has opened', async () => {
  const metrics = new Metrics();
  const report = { procedure: 'purge', node: 'sgsn', hlr: 'a"b', outcome: 'success' };
  for (const duration of [0, 5, 5.001, 250, 15_000, 15_001])
    metrics.concluded({ ...report, openedBy: 'node', duration });
  for (const cause of [0, 17, 17])
    metrics.concluded({
      ...report,
      hlr: undefined,
      outcome: 'timeout',
      openedBy: 'network',
      cause,
    });

  const text = [...(await metrics.render(statusOf((await startRig()).gateway)))].join('');
  const buckets = { 0.005: 2, 0.01: 3, 0.025: 3, 0.05: 3, 0.1: 3, 0.25: 4, 0.5: 4 };
  const labels = 'procedure="purge",hlr="a\\"b"';
  expect(text.match(/(?<=^gsup_map_procedure).*/gm).sort()).toEqual(
    [
      's_total{procedure="purge",node="sgsn",hlr="a\\"b",outcome="success",cause=""} 6',
      's_total{procedure="purge",node="sgsn",hlr="",outcome="timeout",cause="0"} 1',
      's_total{procedure="purge",node="sgsn",hlr="",outcome="timeout",cause="17"} 2',
      ...Object.entries({ ...buckets, 1: 4, 2.5: 4, 5: 4, 15: 5, '+Inf': 6 }).map(
        ([bound, count]) => `_duration_seconds_bucket{le="${bound}",${labels}} ${count}`,
      ),
      `_duration_seconds_sum{${labels}} 30.261001`,
      `_duration_seconds_count{${labels}} 6`,
    ].sort(),
  );
});

it('has no sample of the waiting messages or of their limit on a standby, or without smsc', async () => {
  const samplesOf = async ({ gateway }) =>
    [...(await new Metrics().render(statusOf(gateway)))]
      .join('')
      .match(/^gsup_map_smsc_messages.*/gm);
  expect(await samplesOf(await startRig())).toBeNull();

  const rig = await smscNetwork({ ss7: { activeOnlyWithNode: true } });
  expect(await samplesOf(rig)).toHaveLength(2);
  rig.node.close();
  await rig.tick();
  expect(await samplesOf(rig)).toBeNull();
});
