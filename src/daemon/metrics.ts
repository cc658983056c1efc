import { collectDefaultMetrics, Registry } from 'prom-client';
import type { Observer, Refusal, Report, Served, Unenforced } from '../gateway/dialogues/report.js';
import type { SubscriberCount } from '../operator/subscriber-counter.js';
import type { Status } from '../operator/status.js';
import { Counter, Gauge, Histogram } from './metric-families.js';

const LINK_STATES = ['disconnected', 'down', 'inactive', 'active'];

/** The label with the most values: a gateway may have thousands of routes. */
const WIDEST_LABEL = 'hlr';

const GAUGES = {
  links: new Gauge('link_state', '1 for the state that an M3UA link is in', ['link', 'state']),
  nodes: new Gauge('node_connected', 'Whether a node is connected', ['node']),
  hlrs: new Gauge('hlr_available', 'Whether a link reaches an HLR', ['hlr']),
  answers: new Gauge(
    'hlr_last_answer_timestamp_seconds',
    'When an HLR last answered; 0 if it has not since the start',
    ['hlr'],
  ),
  subscribers: new Gauge('subscribers', 'Subscribers in the register', ['node', 'hlr']),
  dialogues: new Gauge('open_dialogues', 'Open TCAP dialogues', ['direction']),
  register: new Gauge('register_available', 'Whether the register can be used'),
};

/** Prometheus metrics. Labels come from the configuration and the tables, never from a peer's text. */
export class Metrics implements Observer {
  /** Those of Node itself. */
  private readonly runtime = new Registry();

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

  private readonly refusals = new Counter(
    'refusals_total',
    'Clients, messages and dialogues turned away before any procedure began',
    ['reason'],
  );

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

  constructor() {
    collectDefaultMetrics({ register: this.runtime, eventLoopMonitoringPrecision: 100 });
  }

  get contentType(): string {
    return this.runtime.contentType;
  }

  concluded(report: Report): void {
    const { procedure, openedBy, node, partner, hlr = '', outcome, cause, duration } = report;
    // A peer chooses the number of its node, and could make up new ones without end.
    this.procedures.count(procedure, partner ?? node, hlr, outcome, cause ?? '');
    if (openedBy === 'node') this.durations.observe(duration / 1000, procedure, hlr);
  }

  refused(reason: Refusal): void {
    this.refusals.count(reason);
  }

  unenforced({ node, hlr = '', restriction }: Unenforced): void {
    this.restrictions.count(node, hlr, restriction);
  }

  answeredFromRegister({ node, hlr = '' }: Served): void {
    this.updatesFromRegister.count(node, hlr);
  }

  /** The text in small pieces, each of which is made only when it is taken. */
  async render(status: Status, counts: readonly SubscriberCount[] = []): Promise<Iterable<string>> {
    return this.pieces(await this.runtime.metrics(), status, counts);
  }

  private *pieces(
    runtime: string,
    status: Status,
    counts: readonly SubscriberCount[],
  ): Iterable<string> {
    const { links, nodes, hlrs, dialogues, register } = status;
    yield runtime;
    const { procedures, durations, refusals, restrictions, updatesFromRegister } = this;
    for (const family of [procedures, durations, refusals, restrictions, updatesFromRegister])
      yield* family.lines();
    yield* GAUGES.links.lines(
      links.flatMap((link) => LINK_STATES.map((state) => ({ link, state }))),
      ({ link, state }) => [link.state === state, link.name, state],
    );
    yield* GAUGES.nodes.lines(nodes, ({ name, connected }) => [connected, name]);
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
    yield* GAUGES.dialogues.lines(Object.entries(dialogues), ([way, count]) => [count, way]);
    yield* GAUGES.register.lines([register], ({ available }) => [available]);
  }
}
