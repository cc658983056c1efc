import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Observer, Refusal, Report, Served, Unenforced } from '../gateway/dialogues/report.js';
import type { Heads } from '../operator/head-count.js';
import type { Status } from '../operator/status.js';

/** Prometheus metrics. Labels come from the configuration and the tables, never from a peer's text. */
export class Metrics implements Observer {
  private readonly registry = new Registry();

  private readonly procedures = new Counter({
    name: 'gsup_map_procedures_total',
    help: 'Procedures that have ended, by outcome and GSUP cause',
    labelNames: ['procedure', 'node', 'hlr', 'outcome', 'cause'],
    registers: [this.registry],
  });

  private readonly durations = new Histogram({
    name: 'gsup_map_procedure_duration_seconds',
    help: "From a node's request to its answer",
    labelNames: ['procedure', 'hlr'],
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15],
    registers: [this.registry],
  });

  private readonly refusals = new Counter({
    name: 'gsup_map_refusals_total',
    help: 'Clients, messages and dialogues turned away before any procedure began',
    labelNames: ['reason'],
    registers: [this.registry],
  });

  private readonly restrictions = new Counter({
    name: 'gsup_map_unenforced_total',
    help: 'Times that a subscriber was served in spite of a restriction that nobody here can enforce',
    labelNames: ['node', 'hlr', 'restriction'],
    registers: [this.registry],
  });

  private readonly updatesFromRegister = new Counter({
    name: 'gsup_map_updates_from_register_total',
    help: 'Location updates that were answered from the register, because the HLR could not answer',
    labelNames: ['node', 'hlr'],
    registers: [this.registry],
  });

  private readonly links = this.gauge(
    'link_state',
    '1 for the state that an M3UA link is in',
    'link',
    'state',
  );
  private readonly nodes = this.gauge('node_connected', 'Whether a node is connected', 'node');
  private readonly hlrs = this.gauge('hlr_available', 'Whether a link reaches an HLR', 'hlr');
  private readonly answers = this.gauge(
    'hlr_last_answer_timestamp_seconds',
    'When an HLR last answered; 0 if it has not since the start',
    'hlr',
  );
  private readonly subscribers = this.gauge(
    'subscribers',
    'Subscribers in the register',
    'node',
    'hlr',
  );
  private readonly dialogues = this.gauge('open_dialogues', 'Open TCAP dialogues', 'direction');
  private readonly register = this.gauge('register_available', 'Whether the register can be used');

  constructor() {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  concluded({ procedure, openedBy, node, hlr = '', outcome, cause, duration }: Report): void {
    this.procedures.inc({ procedure, node, hlr, outcome, cause: cause ?? '' });
    if (openedBy === 'node') this.durations.observe({ procedure, hlr }, duration / 1000);
  }

  refused(reason: Refusal): void {
    this.refusals.inc({ reason });
  }

  unenforced({ node, hlr = '', restriction }: Unenforced): void {
    this.restrictions.inc({ node, hlr, restriction });
  }

  answeredFromRegister({ node, hlr = '' }: Served): void {
    this.updatesFromRegister.inc({ node, hlr });
  }

  render(status: Status, heads: readonly Heads[] = []): Promise<string> {
    for (const gauge of [this.nodes, this.hlrs, this.answers]) gauge.reset();
    for (const { name: link, state: current } of status.links) {
      for (const state of ['disconnected', 'down', 'inactive', 'active']) {
        this.links.set({ link, state }, Number(state === current));
      }
    }
    for (const { name, connected } of status.nodes)
      this.nodes.set({ node: name }, Number(connected));
    for (const { name, state, lastAnswer } of status.hlrs) {
      this.hlrs.set({ hlr: name }, Number(state !== 'unavailable'));
      this.answers.set({ hlr: name }, lastAnswer ? Date.parse(lastAnswer) / 1000 : 0);
    }
    for (const [direction, count] of Object.entries(status.dialogues))
      this.dialogues.set({ direction }, count);
    for (const { node, hlr, count } of heads) this.subscribers.set({ node, hlr }, count);
    this.register.set(Number(status.register.available));
    return this.registry.metrics();
  }

  private gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name: `gsup_map_${name}`, help, labelNames, registers: [this.registry] });
  }
}
