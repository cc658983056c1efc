import * as prom from 'prom-client';
import type { Observer, Refusal, Report, Served, Unenforced } from '../gateway/dialogues/report.js';
import type { SubscriberCount } from '../operator/subscriber-counter.js';
import type { Status } from '../operator/status.js';

/**
 * The metrics that have a series for each route, rendered a line at a time. prom-client renders a whole
 * metric in one step, which stops signalling for seconds when there are thousands of routes.
 */
type LabelValues = readonly (string | number)[];

const SPECIAL = /["\\\n]/g;

const escaped = (value: string | number): string =>
  String(value).replace(SPECIAL, (found) => (found === '\n' ? '\\n' : `\\${found}`));

abstract class Family {
  protected readonly name: string;

  constructor(
    name: string,
    private readonly help: string,
    protected readonly labelNames: readonly string[],
  ) {
    this.name = `gsup_map_${name}`;
  }

  protected heading(type: string): string {
    return `\n# HELP ${this.name} ${this.help}\n# TYPE ${this.name} ${type}\n`;
  }

  protected labels(values: LabelValues): string {
    return this.labelNames.map((name, at) => `${name}="${escaped(values[at] ?? '')}"`).join(',');
  }
}

/** A gauge keeps nothing: its values are read at each scrape. */
class Gauge extends Family {
  /** `sampleOf` gives the value and then its labels, or nothing where the value is not known. */
  *lines<T>(
    items: Iterable<T>,
    sampleOf: (item: T) => [value: number | boolean, ...labels: LabelValues] | undefined,
  ): Iterable<string> {
    yield this.heading('gauge');
    for (const item of items) {
      const [value, ...labels] = sampleOf(item) ?? [];
      if (value === undefined) continue;
      yield `${this.name}{${this.labels(labels)}} ${Number(value)}\n`;
    }
  }
}

interface Series {
  readonly labels: string;
  readonly numbers: number[];
}

/** Leads to a series, by the value of one label after another. */
type Branch = Map<string | number, Branch | number[]>;

/** Keeps a row of numbers for each combination of labels that has occurred. */
abstract class Tally extends Family {
  protected readonly series: Series[] = [];
  private readonly root: Branch = new Map();
  /** The position of the widest label. */
  private readonly last: number;

  /** `widest` names a label that may have thousands of values. It is looked up last, so that they share the other labels' branches. */
  constructor(name: string, help: string, labelNames: readonly string[], widest = '') {
    super(name, help, labelNames);
    this.last = Math.max(0, labelNames.indexOf(widest));
  }

  protected numbersOf(labels: LabelValues, length: number): number[] {
    let branch = this.root;
    for (let at = 0; at < labels.length; at++) {
      if (at === this.last) continue;
      const value = labels[at] ?? '';
      let next = branch.get(value) as Branch | undefined;
      if (!next) branch.set(value, (next = new Map()));
      branch = next;
    }
    const value = labels[this.last] ?? '';
    let numbers = branch.get(value) as number[] | undefined;
    if (!numbers) {
      branch.set(value, (numbers = Array<number>(length).fill(0)));
      this.series.push({ labels: this.labels(labels), numbers });
    }
    return numbers;
  }
}

class Counter extends Tally {
  count(...labels: LabelValues): void {
    add(this.numbersOf(labels, 1), 0, 1);
  }

  *lines(): Iterable<string> {
    yield this.heading('counter');
    for (const { labels, numbers } of this.series)
      yield `${this.name}{${labels}} ${numbers[0] ?? 0}\n`;
  }
}

class Histogram extends Tally {
  private readonly bounds: readonly number[];

  constructor(
    name: string,
    help: string,
    labelNames: string[],
    bounds: readonly number[],
    widest?: string,
  ) {
    super(name, help, labelNames, widest);
    this.bounds = [...bounds, Infinity];
  }

  /** The row has the count of each bucket, and then the sum. */
  observe(value: number, ...labels: LabelValues): void {
    const { bounds } = this;
    const numbers = this.numbersOf(labels, bounds.length + 1);
    add(
      numbers,
      bounds.findIndex((bound) => value <= bound),
      1,
    );
    add(numbers, bounds.length, value);
  }

  /** The lines of one series come as one text, so that they agree with each other. */
  *lines(): Iterable<string> {
    const { name, bounds } = this;
    yield this.heading('histogram');
    for (const { labels, numbers } of this.series) {
      let count = 0;
      const buckets = bounds.map((bound, at) => {
        count += numbers[at] ?? 0;
        return `${name}_bucket{le="${bound === Infinity ? '+Inf' : bound}",${labels}} ${count}\n`;
      });
      yield `${buckets.join('')}${name}_sum{${labels}} ${numbers.at(-1) ?? 0}\n${name}_count{${labels}} ${count}\n`;
    }
  }
}

function add(numbers: number[], at: number, amount: number): void {
  numbers[at] = (numbers[at] ?? 0) + amount;
}

const LINK_STATES = ['disconnected', 'down', 'inactive', 'active'];

/** The label with the most values: a gateway may have thousands of routes. */
const WIDEST_LABEL = 'hlr';

/** The gauges that have a series for each route. */
const GAUGES = {
  hlrs: new Gauge('hlr_available', 'Whether a link reaches an HLR', ['hlr']),
  answers: new Gauge(
    'hlr_last_answer_timestamp_seconds',
    'When an HLR last answered; 0 if it has not since the start',
    ['hlr'],
  ),
  subscribers: new Gauge('subscribers', 'Subscribers in the register', ['node', 'hlr']),
};

/** Prometheus metrics. Labels come from the configuration and the tables, never from a peer's text. */
export class Metrics implements Observer {
  /** The metrics that do not have a series for each route, and those of Node itself. */
  private readonly registry = new prom.Registry();

  private readonly links = this.gauge(
    'link_state',
    '1 for the state that an M3UA link is in',
    'link',
    'state',
  );
  private readonly nodes = this.gauge('node_connected', 'Whether a node is connected', 'node');
  private readonly dialogues = this.gauge('open_dialogues', 'Open TCAP dialogues', 'direction');
  private readonly register = this.gauge('register_available', 'Whether the register can be used');

  private readonly messages = this.gauge(
    'smsc_messages',
    'The messages that wait in the service centre, and the most that may',
    'kind',
  );
  private readonly sessions = this.gauge(
    'smsc_sessions',
    "An application's bound SMPP sessions",
    'application',
  );
  private readonly procedures = new Counter(
    'procedures_total',
    'Procedures that have ended, by outcome and GSUP cause',
    ['procedure', 'node', 'hlr', 'outcome', 'cause'],
    WIDEST_LABEL,
  );

  private readonly durations = new Histogram(
    'procedure_duration_seconds',
    "From a node's request to its answer",
    ['procedure', 'hlr'],
    [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15],
    WIDEST_LABEL,
  );

  private readonly refusals = new prom.Counter({
    name: 'gsup_map_refusals_total',
    help: 'Clients, messages and dialogues turned away before any procedure began',
    labelNames: ['reason'],
    registers: [this.registry],
  });

  private readonly restrictions = new Counter(
    'unenforced_total',
    'Times that a subscriber was served in spite of a restriction that nobody here can enforce',
    ['node', 'hlr', 'restriction'],
    WIDEST_LABEL,
  );

  private readonly updatesFromRegister = new Counter(
    'updates_from_register_total',
    'Location updates that were answered from the register, because the HLR could not answer',
    ['node', 'hlr'],
    WIDEST_LABEL,
  );

  private readonly historyDropped = new prom.Counter({
    name: 'gsup_map_history_dropped_total',
    help: 'Records that the history has not written',
    labelNames: ['reason'],
    registers: [this.registry],
  });

  constructor() {
    prom.collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  concluded(report: Report): void {
    const { procedure, openedBy, node, partner, hlr = '', outcome, cause, duration } = report;
    // A peer chooses the number of its node, and could make up new ones without end.
    this.procedures.count(procedure, partner ?? node, hlr, outcome, cause ?? '');
    if (openedBy === 'node') this.durations.observe(duration / 1000, procedure, hlr);
  }

  refused(reason: Refusal): void {
    this.refusals.inc({ reason });
  }

  unenforced({ node, hlr = '', restriction }: Unenforced): void {
    this.restrictions.count(node, hlr, restriction);
  }

  answeredFromRegister({ node, hlr = '' }: Served): void {
    this.updatesFromRegister.count(node, hlr);
  }

  /** The text in small pieces, each of which is made only when it is taken. */
  async render(status: Status, counts: readonly SubscriberCount[] = []): Promise<Iterable<string>> {
    this.links.reset();
    for (const link of status.links)
      for (const state of LINK_STATES)
        this.links.set({ link: link.name, state }, Number(link.state === state));
    this.nodes.reset();
    for (const { name, connected } of status.nodes)
      this.nodes.set({ node: name }, Number(connected));
    for (const [direction, count] of Object.entries(status.dialogues))
      this.dialogues.set({ direction }, count);
    const { waiting, limit, applications = [] } = status.smsc ?? {};
    this.messages.reset();
    this.sessions.reset();
    if (waiting !== undefined && limit !== undefined) {
      this.messages.set({ kind: 'waiting' }, waiting);
      this.messages.set({ kind: 'limit' }, limit);
      for (const { name, sessions } of applications)
        this.sessions.set({ application: name }, sessions);
    }
    this.historyDropped.reset();
    for (const [reason, count] of Object.entries(status.history?.dropped ?? {}))
      this.historyDropped.inc({ reason }, count);
    this.register.set(Number(status.register.available));
    return this.pieces(await this.registry.metrics(), status, counts);
  }

  private gauge(name: string, help: string, ...labelNames: string[]): prom.Gauge {
    return new prom.Gauge({
      name: `gsup_map_${name}`,
      help,
      labelNames,
      registers: [this.registry],
    });
  }

  private *pieces(
    first: string,
    { hlrs }: Status,
    counts: readonly SubscriberCount[],
  ): Iterable<string> {
    yield first;
    for (const family of [
      this.procedures,
      this.durations,
      this.restrictions,
      this.updatesFromRegister,
    ])
      yield* family.lines();
    yield* GAUGES.hlrs.lines(hlrs, ({ name, state, reachable }) =>
      state === 'idle' && reachable === undefined
        ? undefined
        : [reachable ?? state !== 'unavailable', name],
    );
    yield* GAUGES.answers.lines(hlrs, ({ name, lastAnswer }) => [
      lastAnswer ? Date.parse(lastAnswer) / 1000 : 0,
      name,
    ]);
    yield* GAUGES.subscribers.lines(counts, ({ node, hlr, count }) => [count, node, hlr]);
  }
}
