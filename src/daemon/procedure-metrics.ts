/**
 * The two metrics that every procedure adds to. prom-client would hash their labels at each event,
 * so they are tallied here, and given to it at each scrape.
 */
import { Counter, type Histogram, type Registry } from 'prom-client';
import type { Report } from '../gateway/dialogues/report.js';

const DURATION = 'gsup_map_procedure_duration_seconds';
const BOUNDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, Infinity];

/** Of one procedure with one HLR. */
interface Tally {
  readonly procedure: string;
  readonly hlr: string;
  /** By node. */
  readonly outcomes: Map<string, { outcome: string; cause: number | undefined; count: number }[]>;
  /** How many durations there are above the bound before each, and up to it. */
  readonly buckets: number[];
  seconds: number;
}

function ensured<Value>(map: Map<string, Value>, key: string, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

export class ProcedureMetrics {
  /** By procedure, then by HLR. */
  private readonly tallies = new Map<string, Map<string, Tally>>();

  constructor(registry: Registry) {
    const counter: Counter = new Counter({
      name: 'gsup_map_procedures_total',
      help: 'Procedures that have ended, by outcome and GSUP cause',
      labelNames: ['procedure', 'node', 'hlr', 'outcome', 'cause'],
      registers: [registry],
      collect: () => this.fill(counter),
    });
    // Its Histogram cannot take counts, but its Registry takes any metric that gives its values.
    const heading = {
      name: DURATION,
      help: "From a node's request to its answer",
      type: 'histogram',
    };
    const get = (): object => ({ ...heading, values: this.all().flatMap(durationsOf) });
    registry.registerMetric({ ...heading, get } as unknown as Histogram);
  }

  add({ procedure, openedBy, node, hlr = '', outcome, cause, duration }: Report): void {
    const byHlr = ensured(this.tallies, procedure, () => new Map<string, Tally>());
    const tally = ensured(byHlr, hlr, (): Tally => {
      return { procedure, hlr, outcomes: new Map(), buckets: BOUNDS.map(() => 0), seconds: 0 };
    });
    const outcomes = ensured(tally.outcomes, node, () => []);
    const known = outcomes.find((one) => one.outcome === outcome && one.cause === cause);
    if (known) known.count++;
    else outcomes.push({ outcome, cause, count: 1 });

    if (openedBy !== 'node') return;
    const seconds = duration / 1000;
    const bucket = BOUNDS.findIndex((bound) => seconds <= bound);
    tally.buckets[bucket] = (tally.buckets[bucket] ?? 0) + 1;
    tally.seconds += seconds;
  }

  private all(): Tally[] {
    return [...this.tallies.values()].flatMap((byHlr) => [...byHlr.values()]);
  }

  private fill(counter: Counter): void {
    counter.reset();
    for (const { procedure, hlr, outcomes } of this.all()) {
      for (const [node, counts] of outcomes) {
        for (const { outcome, cause = '', count } of counts)
          counter.inc({ procedure, node, hlr, outcome, cause }, count);
      }
    }
  }
}

function durationsOf({ procedure, hlr, buckets, seconds }: Tally): object[] {
  const labels = { procedure, hlr };
  let count = 0;
  const values = BOUNDS.map((bound, index) => ({
    metricName: `${DURATION}_bucket`,
    labels: { le: bound === Infinity ? '+Inf' : bound, ...labels },
    value: (count += buckets[index] ?? 0),
  }));
  if (count === 0) return [];
  return [
    ...values,
    { metricName: `${DURATION}_sum`, labels, value: seconds },
    { metricName: `${DURATION}_count`, labels, value: count },
  ];
}
