import type { Clock } from '../foundation/clock.js';
import type { Log } from '../foundation/log.js';
import { Work } from '../foundation/work.js';
import type { Register } from '../register/register.js';
import type { Taps } from '../socket/taps.js';
import type { Transport } from '../socket/transport.js';
import type { MapProvider } from '../ss7/map/provider.js';
import { NodeDispatcher } from './node-dispatcher.js';
import { Admission } from './nodes/admission.js';
import { Nodes } from './nodes/nodes.js';
import { Initiator } from './dialogues/initiator.js';
import { Relays } from './relay/service.js';
import { type Observer, Reporter } from './dialogues/report.js';
import type { Services } from './service/context.js';
import { Routes } from './routes.js';
import type { GatewaySettings } from './settings.js';
import { Subscribers } from './subscribers/sweeps.js';

export interface NodeSideEnvironment {
  readonly clock: Clock;
  readonly log: Log;
  readonly register: Register;
  readonly transports: { readonly tcp: Transport };
  readonly taps?: Taps;
  readonly observer?: Observer;
}

/** Serves nodes over an SS7 stack. A gateway has one; a probe adds its own, which no node can reach. */
export class NodeSide {
  readonly nodes: Nodes;
  readonly services: Services;
  readonly admission: Admission;
  private readonly stopping = new AbortController();

  constructor(
    private settings: GatewaySettings,
    { clock, log, register, transports, taps, observer }: NodeSideEnvironment,
    map: MapProvider,
    connectionChanged: (isConnected: boolean) => void = () => undefined,
  ) {
    const { gsup, limits } = settings;
    const reporter = new Reporter(log, clock, observer);
    const nodes = (this.nodes = new Nodes(clock));
    const routes = new Routes(settings, clock);
    const work = new Work(log);
    nodes.configure(settings.nodes);

    const subscribers = new Subscribers(
      {
        clock,
        log,
        register,
        work,
        maxAge: () => this.settings.register.maxAge,
        timersFor: (imsi) => routes.termsOf(routes.routeFor(imsi)).timers,
        isRelayed: (imsi) => routes.gsupHlrFor(imsi) !== undefined,
      },
      nodes,
    );
    const initiator = new Initiator(map, routes, clock, reporter);
    const relays = new Relays(
      { clock, reporter, routes, subscribers },
      { clock, log, taps, transport: transports.tcp, ...gsup, writeQueue: limits.writeQueue },
      nodes,
    );
    this.services = { clock, log, routes, subscribers, initiator, relays, reporter, work };

    const dispatcher = new NodeDispatcher(this.services, limits.dialogues, this.stopped);
    this.admission = new Admission(
      { clock, log, taps, nodes, limits, heartbeat: gsup.heartbeat },
      {
        connected: (node) => {
          relays.follow(node);
          connectionChanged(true);
        },
        identified: (node) => relays.follow(node),
        disconnected: (node) => {
          relays.follow(node);
          connectionChanged(false);
          subscribers.at(node).unread.connectionLost();
        },
        message: (node, message, frame) => dispatcher.receive(node, message, frame),
        malformed: (...all) => dispatcher.receiveMalformed(...all),
        refused: (reason, fields) => reporter.refused(reason, fields),
      },
    );
  }

  get stopped(): AbortSignal {
    return this.stopping.signal;
  }

  reload(settings: GatewaySettings): void {
    this.settings = settings;
    this.services.routes.configure(settings);
    this.nodes.configure(settings.nodes);
    this.admission.review();
    this.services.relays.review();
  }

  /** From now on new requests are refused, and nothing waits for its time. */
  drain(): void {
    this.stopping.abort();
    for (const node of this.nodes.all) this.services.subscribers.at(node).drain();
  }
}
