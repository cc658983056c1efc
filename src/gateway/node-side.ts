import type { Clock } from '../foundation/clock.js';
import type { Log } from '../foundation/log.js';
import { Work } from '../foundation/work.js';
import type { Register } from '../register/register.js';
import type { Taps } from '../socket/taps.js';
import type { Transport } from '../socket/transport.js';
import type { Ss7Stack } from '../ss7/stack.js';
import { type HistoryStatus, type Observer, Reporter } from './dialogues/report.js';
import { NodeDispatcher } from './node-dispatcher.js';
import { Admission } from './nodes/admission.js';
import type { Node } from './nodes/node.js';
import { Nodes } from './nodes/nodes.js';
import { Routes } from './routes.js';
import type { Context } from './service/context.js';
import type { OwnCentre, OwnHlr } from './service/own-hlr.js';
import type { GatewaySettings } from './settings.js';
import { Subscribers, type SubscribersOptions } from './subscribers/subscribers.js';
import { Sweeps } from './subscribers/sweeps.js';

export interface NodeSideEnvironment {
  readonly clock: Clock;
  readonly log: Log;
  readonly register: Register;
  readonly transports: { readonly tcp: Transport };
  readonly taps?: Taps;
  readonly observer?: Observer;
  readonly history?: { readonly status: HistoryStatus | undefined };
}

/** Serves GSUP nodes over an SS7 stack. A probe has its own NodeSide, which shares the gateway's stack. */
export class NodeSide {
  readonly nodes: Nodes;
  readonly context: Context;
  readonly routes: Routes;
  readonly sweeps: Sweeps;
  readonly admission: Admission;
  private readonly stopping = new AbortController();

  constructor(
    public settings: GatewaySettings,
    readonly environment: NodeSideEnvironment,
    readonly ss7: Ss7Stack,
  ) {
    const { clock, log, register, transports, taps, observer } = environment;
    const { gsup, limits } = settings;
    const stopping = this.stopping.signal;
    const reporter = new Reporter(log, clock, observer);
    const work = new Work(log);
    const nodes = (this.nodes = new Nodes(clock));
    nodes.configure(settings.nodes);

    const options: SubscribersOptions = {
      clock,
      log,
      register,
      work,
      maxAge: () => this.settings.register.maxAge,
      timersFor: (imsi) => this.routes.routeFor(imsi).profile.timers,
      routeOf: (imsi) => this.routes.routeFor(imsi).profile,
      transitioned: (transition) => reporter.transitioned(transition),
      happened: (event) =>
        reporter.happened({ ...event, hlr: this.routes.routeFor(event.imsi).profile.name }),
    };
    const byNode = new WeakMap<Node, Subscribers>();
    const subscribersAt = (node: Node): Subscribers => {
      let subscribers = byNode.get(node);
      if (!subscribers) byNode.set(node, (subscribers = new Subscribers(options, node)));
      return subscribers;
    };
    this.sweeps = new Sweeps(options, nodes, subscribersAt, stopping);
    const maxRequests = limits.dialogues;
    this.context = { clock, log, reporter, work, maxRequests, stopping, subscribersAt };

    const connections = { clock, log, taps, transport: transports.tcp, ...gsup, ...limits };
    const routes = (this.routes = new Routes(
      settings,
      this.context,
      ss7,
      nodes,
      this.sweeps,
      connections,
      { hlr: () => this.ownHlr?.(), centre: () => this.ownCentre?.() },
    ));
    const dispatcher = new NodeDispatcher(this.context, routes);
    this.admission = new Admission(
      { clock, log, taps, nodes, limits, heartbeat: gsup.heartbeat },
      {
        connected: () => {
          routes.nodesChanged();
          this.connectionChanged?.(true);
        },
        identified: () => routes.nodesChanged(),
        disconnected: (node) => {
          routes.nodesChanged();
          this.connectionChanged?.(false);
          subscribersAt(node).deliveries.connectionLost();
        },
        message: (node, message, frame) => dispatcher.receive(node, message, frame),
        malformed: (...all) => dispatcher.receiveMalformed(...all),
        refused: (reason, fields) => reporter.refused(reason, fields),
      },
    );
  }

  reload(settings: GatewaySettings): void {
    this.settings = settings;
    this.nodes.configure(settings.nodes);
    this.routes.configure(settings);
    this.admission.review();
  }

  /** From now on new requests are refused, and every timed state ends at once. */
  drain(): void {
    this.stopping.abort();
    for (const node of this.nodes.all) this.context.subscribersAt(node).drain();
  }

  protected ownHlr?(): OwnHlr | undefined;

  protected ownCentre?(): OwnCentre | undefined;

  protected connectionChanged?(isConnected: boolean): void;
}
