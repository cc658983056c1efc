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
export class Gauge extends Family {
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

export class Counter extends Tally {
  count(...labels: LabelValues): void {
    add(this.numbersOf(labels, 1), 0, 1);
  }

  *lines(): Iterable<string> {
    yield this.heading('counter');
    for (const { labels, numbers } of this.series)
      yield `${this.name}{${labels}} ${numbers[0] ?? 0}\n`;
  }
}

export class Histogram extends Tally {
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
