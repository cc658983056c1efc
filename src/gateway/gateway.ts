import { type GatewaySettings, speaksMap } from '../config/settings.js';
import { endsWithin } from '../foundation/clock.js';
import { ListenError } from '../socket/listen-error.js';
import {
  type Connection,
  type Endpoint,
  formatEndpoint,
  type Listener,
} from '../socket/transport.js';
import { Ss7Stack } from '../ss7/stack.js';
import { failure } from '../ss7/tcap/outcome.js';
import { backgroundTasks } from './background-tasks.js';
import { HomeService } from './home/service.js';
import { NetworkDispatcher } from './network-dispatcher.js';
import { type Environment, NodeSide } from './node-side.js';
import { SmscService } from './smsc/service.js';

const DRAIN_WITHIN = 15_000;
const ABORTED_WORK_ENDS_WITHIN = 1_000;

type Accept = (connection: Connection) => void;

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
  /** The service centre, or undefined if `smsc` is not configured. */
  smsc: SmscService | undefined;
  readonly tasks = backgroundTasks(this, () => !this.settings.smsc && !this.isStandby);
  private readonly isOfPair: boolean;
  private readonly listeners: Partial<Record<'gsup' | 'smsc', Listener>> = {};

  constructor(settings: GatewaySettings, environment: Environment) {
    const { ss7, limits } = settings;
    const isOfPair = ss7.activeOnlyWithNode && !environment.isForProbe;
    const stack = new Ss7Stack(ss7, environment, {
      variant: ss7,
      serves: (ssn) => dispatcher.hasSubsystem(ssn),
      writeQueue: limits.writeQueue,
      canDeliver: () => !isOfPair || this.nodes.isAnyAnswering(),
      maxReassemblies: limits.reassemblies,
      maxOutgoing: limits.dialogues,
      maxIncoming: limits.incomingDialogues,
      answerPath: (arrival) => dispatcher.subsystemAt(arrival).answerPath(arrival),
      overflowed: () => this.context.reporter.refused('tooManyDialogues', {}),
    });
    super(settings, environment, stack);
    this.isOfPair = isOfPair;
    this.startedAt = environment.clock.now();
    const dispatcher: NetworkDispatcher = new NetworkDispatcher(this);
    stack.m3ua.watch(pointCodesIn(settings));
    stack.map.listen(dispatcher);
  }

  get isDraining(): boolean {
    return this.context.stopping.aborted;
  }

  /** A standby leaves the SS7 traffic to another gateway, until a node connects. */
  get isStandby(): boolean {
    return this.settings.ss7.activeOnlyWithNode && !this.nodes.isAnyConnected;
  }

  /** The address on which GSUP is served once the gateway has started. */
  get listening(): Endpoint {
    return this.listeners.gsup?.local ?? this.settings.gsup.listen;
  }

  /** The address on which SMPP is served, if it is. */
  get listeningForSmpp(): Endpoint | undefined {
    return this.listeners.smsc?.local;
  }

  async start(): Promise<void> {
    const { gsup, smsc } = this.settings;
    await this.listen('gsup', gsup.listen, (connection) => this.admission.accept(connection));
    if (smsc?.listen && !this.environment.isForProbe)
      await this.listen('smsc', smsc.listen, (connection) => {
        if (this.smsc?.isActive) this.smsc.applications.accept(connection);
        else connection.close('this gateway is not the service centre');
      });
    this.configureOwnServices();
    await this.ss7.start(!this.isStandby);
    this.routes.relay.watchIdleServers(this.isOfPair);
    this.tasks.start();
  }

  /** Applies new nodes, routes, tables and timers. Links, connections and dialogues are not interrupted. */
  override reload(next: GatewaySettings): void {
    const { gsup, ss7, limits } = this.settings;
    super.reload({ ...next, gsup, ss7, limits });
    this.configureOwnServices();
    this.ss7.m3ua.watch(pointCodesIn(next));
    this.tasks.refresh();
  }

  /** Refuses new requests, lets those under way end, then takes the links down in order. */
  async stop(drainWithin = DRAIN_WITHIN): Promise<void> {
    const workEnds = (limit: number): Promise<boolean> =>
      endsWithin(this.environment.clock, limit, this.context.work.idle());
    for (const listener of Object.values(this.listeners)) listener.close();
    this.routes.relay.watchIdleServers(false);
    this.ss7.m3ua.drain();
    this.drain();
    this.home?.setActive(false);
    this.smsc?.setActive(false);
    await workEnds(drainWithin);

    this.ss7.tcap.abortAll(failure('abort', 'shutting down'));
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
    await this.ss7.stop();
    // Changes that the nodes have not acknowledged by now are stored in the register, to be sent again later.
    this.admission.closeAll();
    this.smsc?.applications.closeAll('shutting down');
    this.routes.relay.serve(false);
    await workEnds(ABORTED_WORK_ENDS_WITHIN);
  }

  protected override connectionChanged(isConnected: boolean): void {
    this.ss7.m3ua.setActive(!this.isStandby);
    this.activateOwnServices();
    if (!isConnected) return;
    this.tasks.refresh();
    this.home?.passes?.startLocal();
    this.smsc?.forwarder.retrySubscribers();
  }

  private async listen(key: 'gsup' | 'smsc', local: Endpoint, accept: Accept): Promise<void> {
    try {
      this.listeners[key] = await this.environment.transports.tcp.listen([local], accept);
    } catch (error) {
      throw new ListenError(`${key}.listen: cannot listen on ${formatEndpoint(local)}`, error);
    }
  }

  private configureOwnServices(): void {
    const { settings, context, routes } = this;
    const [home, smsc] = this.environment.isForProbe ? [] : [settings.home, settings.smsc];
    const environment = {
      ...context,
      register: this.environment.register,
      phones: routes.phones,
      sources: () => routes.relay.sources,
      deliverAt: routes.deliverToRoamer.bind(routes),
    };
    if (home) this.home?.configure({ ...settings, home });
    else this.home?.setActive(false);
    this.home = home && (this.home ?? new HomeService({ ...settings, home }, environment));
    if (smsc) this.smsc?.configure({ ...settings, smsc });
    else this.smsc?.setActive(false);
    this.smsc = smsc && (this.smsc ?? new SmscService({ ...settings, smsc }, environment));
    [routes.phones.hlr, routes.phones.centre] = [this.home, this.smsc];
    this.activateOwnServices();
  }

  /** A standby does not connect to OsmoHLR, which answers only the first connection with a given IPA name. */
  private activateOwnServices(): void {
    const { home, smsc, isStandby } = this;
    const isActive = (home ?? smsc) !== undefined && !isStandby;
    if (isActive && this.isDraining) return;
    this.routes.relay.serve(isActive, isActive && home ? this.settings.home?.number : undefined);
    home?.setActive(isActive);
    smsc?.setActive(isActive);
  }
}

/** Returns the point codes to which requests are sent. */
function pointCodesIn({ hlrs, eir, sms, home }: GatewaySettings): number[] {
  return [...hlrs.filter(speaksMap), eir, sms, home].flatMap((peer) => peer?.pointCode ?? []);
}
