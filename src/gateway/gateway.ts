import { endsWithin } from '../foundation/clock.js';
import { ListenError } from '../socket/listen-error.js';
import { type Endpoint, formatEndpoint, type Listener } from '../socket/transport.js';
import type { M3uaEnvironment } from '../ss7/m3ua/m3ua.js';
import { SSN } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { Ss7Stack } from '../ss7/stack.js';
import { failure } from '../ss7/tcap/outcome.js';
import { HomeService } from './home/service.js';
import { NetworkDispatcher } from './network-dispatcher.js';
import { NodeSide, type NodeSideEnvironment } from './node-side.js';
import { NodeSubsystem } from './node-subsystem.js';
import { hasAnsweringNode } from './nodes/liveness.js';
import type { Subsystem } from './service/subsystem.js';
import { type GatewaySettings, pointCodesIn } from './settings.js';
import { BackgroundTasks } from './background-tasks.js';

const DRAIN_WITHIN = 15_000;
const ABORTED_WORK_ENDS_WITHIN = 1_000;

/** The gateway's external dependencies. GSUP runs over `transports.tcp`. */
export interface Environment extends M3uaEnvironment, Omit<NodeSideEnvironment, 'transports'> {
  /**
   * Set if the gateway runs only for a probe, which receives the answers itself and needs no connected node.
   */
  readonly isForProbe?: boolean;
}

/**
 * Adds the SS7 stack, the GSUP listener and the background tasks to NodeSide, and starts, reloads and stops
 * them.
 */
export class Gateway extends NodeSide {
  readonly startedAt: number;
  /** The top-level configuration keys whose changes the last reload could not apply. */
  restartNeededFor: readonly string[] = [];
  /** The HLR role, or undefined if `home` is not configured. */
  home: HomeService | undefined;
  private readonly isOfPair: boolean;
  private readonly isForProbe: boolean;
  private readonly tasks: BackgroundTasks;
  private readonly nodeSubsystem: NodeSubsystem;
  private listener: Listener | undefined;

  constructor(settings: GatewaySettings, environment: Environment) {
    const { ss7, limits } = settings;
    const isOfPair = ss7.activeOnlyWithNode && !environment.isForProbe;
    const stack = new Ss7Stack(ss7, environment, {
      variant: ss7,
      serves: (ssn) =>
        this.nodes.inSubsystem(ssn).length > 0 ||
        (this.home !== undefined && (ssn === SSN.hlr || ssn === SSN.msc)),
      writeQueue: limits.writeQueue,
      canDeliver: () => !isOfPair || hasAnsweringNode(this.nodes.all, environment.clock),
      maxReassemblies: limits.reassemblies,
      maxOutgoing: limits.dialogues,
      maxIncoming: limits.incomingDialogues,
      answerPath: (arrival) => this.subsystemAt(arrival).answerPath(arrival),
      overflowed: () => this.context.reporter.refused('tooManyDialogues', {}),
    });
    super(settings, environment, stack);
    const { context, routes, nodes } = this;
    this.isOfPair = isOfPair;
    this.isForProbe = environment.isForProbe ?? false;
    this.startedAt = environment.clock.now();
    this.tasks = new BackgroundTasks(this);
    this.nodeSubsystem = new NodeSubsystem(
      routes,
      nodes,
      () => this.tasks.confirmation.start(),
      () => this.home?.routing,
    );
    this.ss7.m3ua.watch(pointCodesIn(settings));
    this.ss7.map.listen(
      new NetworkDispatcher(context, {
        maxDialogues: limits.incomingDialogues,
        idleTimeout: () => this.settings.timers.idle,
        subsystemAt: (path) => this.subsystemAt(path),
        peerOn: (path) => this.peerOn(path),
      }),
    );
  }

  get isDraining(): boolean {
    return this.context.stopping.aborted;
  }

  /** A standby leaves the SS7 traffic to another gateway, until a node connects. */
  get isStandby(): boolean {
    const hasNode = this.nodes.all.some(({ connection }) => connection);
    return this.settings.ss7.activeOnlyWithNode && !hasNode;
  }

  /** The address on which GSUP is served once the gateway has started. */
  get listening(): Endpoint {
    return this.listener?.local ?? this.settings.gsup.listen;
  }

  async start(): Promise<void> {
    const { listen } = this.settings.gsup;
    try {
      this.listener = await this.environment.transports.tcp.listen([listen], (connection) =>
        this.admission.accept(connection),
      );
    } catch (error) {
      throw new ListenError(`gsup.listen: cannot listen on ${formatEndpoint(listen)}`, error);
    }
    this.configureHome();
    await this.ss7.start(!this.isStandby);
    this.routes.relay.watchIdleServers(this.isOfPair);
    this.tasks.start();
  }

  /** Applies new nodes, routes, tables and timers. Links, connections and dialogues are not interrupted. */
  override reload(next: GatewaySettings): void {
    const { gsup, ss7, limits } = this.settings;
    super.reload({ ...next, gsup, ss7, limits });
    this.configureHome();
    this.ss7.m3ua.watch(pointCodesIn(next));
    this.tasks.refresh();
  }

  /** Refuses new requests, lets those under way end, then takes the links down in order. */
  async stop(drainWithin = DRAIN_WITHIN): Promise<void> {
    const workEnds = (limit: number): Promise<boolean> =>
      endsWithin(this.environment.clock, limit, this.context.work.idle());
    this.listener?.close();
    this.routes.relay.watchIdleServers(false);
    this.ss7.m3ua.drain();
    this.drain();
    this.home?.setActive(false);
    await workEnds(drainWithin);

    this.ss7.tcap.abortAll(failure('abort', 'shutting down'));
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
    await this.ss7.stop();
    // Changes that the nodes have not acknowledged by now are stored in the register, to be sent again later.
    this.admission.closeAll();
    this.routes.relay.serveAbroad(undefined);
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
  }

  protected override connectionChanged(isConnected: boolean): void {
    this.ss7.m3ua.setActive(!this.isStandby);
    this.activateHome();
    if (!isConnected) return;
    this.tasks.refresh();
    this.home?.passes?.startLocal();
  }

  protected override ownHlr(): HomeService | undefined {
    return this.home;
  }

  private subsystemAt(path: Path): Subsystem {
    return this.home?.isCalled(path) ? this.home : this.nodeSubsystem;
  }

  /**
   * Names the peer on a path. All global titles of a partner count as one peer, whichever subsystem they
   * call.
   */
  private peerOn(path: Path): string {
    const configured = this.home?.context.screening.senderOn(path)?.peer.name;
    return configured ?? path.remote.globalTitle?.digits ?? `point code ${path.opc ?? ''}`;
  }

  private configureHome(): void {
    const { settings, context, ss7: stack, nodes, routes, sweeps } = this;
    const { register } = this.environment;
    const { home } = settings;
    if (!home || this.isForProbe) {
      this.home?.setActive(false);
      this.home = undefined;
    } else if (this.home) {
      this.home.configure({ ...settings, home });
    } else {
      const environment = {
        ...context,
        stack,
        nodes,
        register,
        sweeps,
        phones: routes.phones,
        routeOf: (imsi: string) => routes.routeFor(imsi),
        sources: () => routes.relay.sources,
      };
      this.home = new HomeService({ ...settings, home }, environment);
    }
    this.activateHome();
  }

  /** A standby does not connect to OsmoHLR, which answers only the first connection with a given IPA name. */
  private activateHome(): void {
    const isActive = this.home !== undefined && !this.isStandby;
    if (isActive && this.isDraining) return;
    this.routes.relay.serveAbroad(isActive ? this.settings.home?.number : undefined);
    this.home?.setActive(isActive);
  }
}
