import fc from 'fast-check';
import { Counter, Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { ProcedureMetrics } from '../../src/daemon/procedure-metrics.js';

const reports = fc.record({
  procedure: fc.constantFrom('purge-ms', 'send-auth-info'),
  openedBy: fc.constantFrom('node', 'network'),
  node: fc.constantFrom('sgsn', 'msc'),
  hlr: fc.constantFrom(undefined, 'home', 'a"b'),
  outcome: fc.constantFrom('success', 'timeout'),
  cause: fc.constantFrom(undefined, 0, 17),
  duration: fc.constantFrom(0, 5, 5.001, 250, 15_000, 15_001),
});

const samplesOf = async (registry) =>
  (await registry.metrics())
    .split('\n')
    .filter((line) => !line.startsWith('# HELP'))
    .sort();

it("our tallies are scraped as prom-client's own counter and histogram would be", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(reports, { maxLength: 30 }), async (all) => {
      const [ours, theirs] = [new Registry(), new Registry()];
      const metrics = new ProcedureMetrics(ours);
      const counter = new Counter({
        name: 'gsup_map_procedures_total',
        help: '-',
        labelNames: ['procedure', 'node', 'hlr', 'outcome', 'cause'],
        registers: [theirs],
      });
      const histogram = new Histogram({
        name: 'gsup_map_procedure_duration_seconds',
        help: '-',
        labelNames: ['procedure', 'hlr'],
        buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15],
        registers: [theirs],
      });
      for (const report of all) {
        const { procedure, node, hlr = '', outcome, cause = '' } = report;
        metrics.add(report);
        counter.inc({ procedure, node, hlr, outcome, cause });
        if (report.openedBy === 'node')
          histogram.observe({ procedure, hlr }, report.duration / 1000);
        await ours.metrics();
      }
      expect(await samplesOf(ours)).toEqual(await samplesOf(theirs));
    }),
  );
});
