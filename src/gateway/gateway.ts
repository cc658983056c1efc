import { endsWithin } from '../foundation/clock.js';
import { InputError, messageOf } from '../foundation/errors.js';
import type { Work } from '../foundation/work.js';
import { type Endpoint, formatEndpoint, type Listener } from '../socket/transport.js';
import { M3ua, type M3uaEnvironment } from '../ss7/m3ua/m3ua.js';
import { MapProvider } from '../ss7/map/provider.js';
import { Sccp } from '../ss7/sccp/sccp.js';
import { failure } from '../ss7/tcap/outcome.js';
import { Tcap } from '../ss7/tcap/tcap.js';
import { NetworkDispatcher } from './network-dispatcher.js';
import { NodeSide, type NodeSideEnvironment } from './node-side.js';
import type { Nodes } from './nodes/nodes.js';
import type { Services } from './service/context.js';
import type { Routes } from './routes.js';
import type { GatewaySettings } from './settings.js';
import type { Subscribers } from './subscribers/sweeps.js';
import { Upkeep } from './upkeep.js';

const DRAIN_WITHIN = 15_000;
const ABORTED_WORK_ENDS_WITHIN = 1_000;

/** All that the gateway touches outside itself. GSUP runs over `transports.tcp`. */
export type Environment = M3uaEnvironment & NodeSideEnvironment;

/** Puts the two sides together, and starts, reloads and stops them. */
export class Gateway {
  readonly nodes: Nodes;
  readonly routes: Routes;
  readonly subscribers: Subscribers;
  readonly work: Work;
  readonly m3ua: M3ua;
  readonly sccp: Sccp;
  readonly tcap: Tcap;
  readonly map: MapProvider;
  readonly services: Services;
  readonly startedAt: number;
  private readonly side: NodeSide;
  private readonly upkeep: Upkeep;
  private listener: Listener | undefined;

  constructor(
    public settings: GatewaySettings,
    readonly environment: Environment,
  ) {
    const { clock, log } = environment;
    const { ss7, limits } = settings;
    this.startedAt = clock.now();
    this.m3ua = new M3ua(ss7, environment, limits.writeQueue);
    this.sccp = new Sccp(this.m3ua, {
      clock,
      log,
      variant: ss7,
      maxReassemblies: limits.reassemblies,
      serves: (ssn) => this.nodes.inSubsystem(ssn).length > 0,
    });
    this.tcap = new Tcap(this.sccp, {
      clock,
      log,
      maxOutgoing: limits.dialogues,
      maxIncoming: limits.incomingDialogues,
      overflowed: () => this.services.reporter.refused('tooManyDialogues', {}),
    });
    const map = (this.map = new MapProvider(this.tcap));

    const { nodes, services, stopped } = (this.side = new NodeSide(
      settings,
      environment,
      map,
      (isConnected) => {
        this.updateActivation();
        if (isConnected) this.upkeep.refresh();
      },
    ));
    this.nodes = nodes;
    this.services = services;
    ({ routes: this.routes, subscribers: this.subscribers, work: this.work } = services);
    this.m3ua.watch(this.routes.pointCodes);
    this.upkeep = new Upkeep(services, stopped);
    const hlrRestarted = (): void => this.upkeep.confirmation.start();
    map.listen(new NetworkDispatcher(services, nodes, limits.incomingDialogues, hlrRestarted));
  }

  get isDraining(): boolean {
    return this.side.stopped.aborted;
  }

  /** It leaves the SS7 traffic to another gateway, until a node comes. */
  get isStandby(): boolean {
    const hasNode = this.nodes.all.some(({ connection }) => connection);
    return this.settings.ss7.activeOnlyWithNode && !hasNode;
  }

  /** Where GSUP is served, once started. */
  get listening(): Endpoint {
    return this.listener?.local ?? this.settings.gsup.listen;
  }

  async start(): Promise<void> {
    const { listen } = this.settings.gsup;
    try {
      this.listener = await this.environment.transports.tcp.listen([listen], (connection) =>
        this.side.admission.accept(connection),
      );
    } catch (error) {
      throw new InputError(
        `gsup.listen: cannot listen on ${formatEndpoint(listen)}: ${messageOf(error)}. ` +
          'Is osmo-hlr, or another gateway, running?',
      );
    }
    this.updateActivation();
    await this.m3ua.start();
    this.upkeep.refresh();
    this.upkeep.expiry.start();
  }

  /** Takes new nodes, routes, tables and timers. Links, connections and dialogues carry on. */
  reload(next: GatewaySettings): void {
    const { gsup, ss7, limits } = this.settings;
    this.settings = { ...next, gsup, ss7, limits };
    this.side.reload(this.settings);
    this.m3ua.watch(this.routes.pointCodes);
  }

  /** Refuses new requests, lets those under way end, then takes the links down in order. */
  async stop(drainWithin = DRAIN_WITHIN): Promise<void> {
    const workEnds = (limit: number): Promise<boolean> =>
      endsWithin(this.environment.clock, limit, this.work.idle());
    this.listener?.close();
    this.side.drain();
    await workEnds(drainWithin);

    this.tcap.abortAll(failure('abort', 'shutting down'));
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
    await this.m3ua.stop();
    this.sccp.stop();
    // What the nodes have not acknowledged by now is written to the register as owed.
    this.side.admission.closeAll();
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
  }

  private updateActivation(): void {
    this.m3ua.setActive(!this.isStandby);
  }
}
