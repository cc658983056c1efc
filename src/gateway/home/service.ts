import { Chore } from '../../foundation/chore.js';
import { encodeAddressString } from '../../foundation/digits.js';
import { messageOf } from '../../foundation/errors.js';
import { PrefixTree } from '../../foundation/prefix-tree.js';
import type { ClientOptions } from '../../gsup/client-connection.js';
import type { Binding } from '../../mapping/tables.js';
import type { Register } from '../../register/register.js';
import { type Endpoint, formatEndpoint } from '../../socket/transport.js';
import type { ApplicationContext, Operation } from '../../ss7/map/catalogue.js';
import { originOf } from '../../ss7/map/responder.js';
import { hasTitle } from '../../ss7/sccp/address-form.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import type { Ss7Stack } from '../../ss7/stack.js';
import { Addresses } from '../dialogues/addresses.js';
import { Initiator } from '../dialogues/initiator.js';
import { DONE, failed, type Outcome } from '../dialogues/outcome.js';
import type { SignallingPoint } from '../dialogues/settings.js';
import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import type { Context } from '../service/context.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import type { OwnHlr } from '../service/own-hlr.js';
import type { CommonRouteSettings, RouteProfile } from '../service/settings.js';
import type { Admitted, Subsystem } from '../service/subsystem.js';
import { admit, type HlrDialogue } from './admit.js';
import { Arrivals } from './arrivals.js';
import { Caller } from './caller.js';
import { passOnChange } from './changes.js';
import type { HomeContext, OwnRoute } from './context.js';
import { Errands } from './errands.js';
import { OsmoHlr } from './osmo-hlr.js';
import { Records } from './records.js';
import { Screening } from './screening.js';
import type { HomeSettings } from './settings.js';
import { whenPresent } from './waiting.js';

const ERRANDS_EVERY = 10_000;
const LONGEST_EXPIRY_INTERVAL = 3_600_000;

type RouteSettings = CommonRouteSettings & { readonly gsup?: Endpoint; readonly ctrl?: Endpoint };

export interface HomeServiceSettings extends RouteProfile {
  readonly home: HomeSettings;
  readonly ss7: SignallingPoint;
  readonly hlrs: readonly RouteSettings[];
  readonly register: { readonly maxAge: number };
}

export interface HomeEnvironment extends Context {
  readonly stack: Ss7Stack;
  readonly nodes: Nodes;
  readonly register: Register;
  readonly connections: Omit<ClientOptions, 'server'>;
}

/** Serves our own subscribers abroad: answers MAP as their HLR, by asking OsmoHLR. */
export class HomeService implements OwnHlr, Subsystem<HlrDialogue> {
  /** The context that procedures run in, which each reload replaces. */
  context!: HomeContext;
  readonly errands = new Errands(() => this.context);
  private settings!: HomeServiceSettings;
  private addresses!: Addresses;
  /** By their addresses. */
  private servers = new Map<string, OsmoHlr>();
  private readonly arrivals = new Arrivals(() => this.context);
  private readonly records: Records;
  private readonly stopping = new AbortController();
  private isActive = false;

  constructor(
    settings: HomeServiceSettings,
    private readonly environment: HomeEnvironment,
  ) {
    const { register, clock, stack } = environment;
    this.records = new Records(register, clock, (imsi) => this.errands.start(imsi));
    this.configure(settings);
    const chore = (name: string, pass: () => Promise<void>, interval: () => number): void => {
      const passIfActive = async (): Promise<void> => {
        if (this.isActive && stack.m3ua.isActive && !environment.stopping.aborted) await pass();
      };
      new Chore(
        { ...environment, stop: this.stopping.signal },
        name,
        passIfActive,
        interval,
      ).schedule();
    };
    const maxAge = (): number => this.settings.register.maxAge;
    chore(
      'arrivals',
      () => this.arrivals.settleAll(),
      () => ERRANDS_EVERY,
    );
    chore(
      'errands',
      () => this.errands.runAll(),
      () => ERRANDS_EVERY,
    );
    chore(
      'expiry abroad',
      () => this.errands.expire(maxAge()),
      () => Math.min(maxAge() / 10, LONGEST_EXPIRY_INTERVAL),
    );
  }

  /** A server that is still configured keeps its connections. */
  configure(settings: HomeServiceSettings): void {
    const { environment, records, arrivals } = this;
    const { home, hlrs, tables, timers, ss7 } = (this.settings = settings);
    const addresses = (this.addresses = new Addresses(ss7));
    const own = hlrs.filter(({ gsup }) => gsup);
    const servers = this.connect(this.isActive ? own : []);
    const routes = PrefixTree.of(hlrs, ({ imsiPrefix }) => imsiPrefix);
    const ownRoutes = new Map(
      own.map((route): [RouteSettings | undefined, OwnRoute] => [
        route,
        { ...route, server: servers.get(route) },
      ]),
    );
    const initiator = new Initiator(environment.stack.map, environment.clock);
    this.context = {
      ...environment,
      hlrNumber: encodeAddressString(home.number),
      tables,
      timers,
      screening: new Screening(home, environment.clock),
      records,
      leaveOwnNodes: (role, imsi) => arrivals.leave(role, imsi),
      caller: new Caller({ ...environment, settings: home, tables, timers, addresses, initiator }),
      servers: [...this.servers.values()],
      canListNumbers: own.every(({ ctrl }) => ctrl),
      routeOf: (imsi) => ownRoutes.get(routes.find(imsi)),
    };
  }

  /** A standby keeps away from OsmoHLR, which answers only the first connection of a name. */
  setActive(isActive: boolean): void {
    if (isActive === this.isActive || this.stopping.signal.aborted) return;
    this.isActive = isActive;
    this.configure(this.settings);
  }

  stop(): void {
    this.setActive(false);
    this.stopping.abort();
  }

  isCalled({ local }: Path): boolean {
    return local.ssn ? local.ssn === SSN.hlr : hasTitle(local, this.settings.home.number);
  }

  serves(context: ApplicationContext): boolean {
    return this.context.tables.forHlr(context) !== undefined;
  }

  /** A stranger is turned away before any operation is read. */
  accept({ dialogue, responder }: OpenDialogue): HlrDialogue | undefined {
    const { screening, reporter } = this.context;
    const sender = screening.senderOn(dialogue.path);
    if (sender) return { dialogue, responder, sender };
    reporter.refused('untrustedSender', { ...originOf(dialogue), context: dialogue.context.name });
    return undefined;
  }

  bindingOf({ dialogue }: HlrDialogue, operation: Operation): Binding | undefined {
    return this.context.tables.forHlr(dialogue.context, operation);
  }

  admit(operation: NetworkOperation<HlrDialogue>): Promise<Admitted | undefined> {
    return Promise.resolve(admit(operation, this.context));
  }

  answerPath(arrival: Path): Path {
    return this.addresses.backFromHlr(arrival, this.settings.home);
  }

  arrived(node: Node, imsi: string): void {
    this.arrivals.add(node, imsi);
  }

  readyForSm(
    { settings: { role } }: Node,
    imsi: string,
    hasMemory: boolean,
  ): Promise<Outcome<undefined>> {
    return this.records
      .inTurn(imsi, (turn) => turn.commit(whenPresent(turn.record, role, !hasMemory)))
      .then(
        () => DONE,
        (error: unknown) => failed('registerFailure', messageOf(error)),
      );
  }

  private connect(routes: readonly RouteSettings[]): Map<RouteSettings, OsmoHlr> {
    const { connections, work } = this.environment;
    const { number } = this.settings.home;
    const [previous, byRoute] = [this.servers, new Map<RouteSettings, OsmoHlr>()];
    const ctrls = new Map(
      routes.flatMap(({ gsup, ctrl }) => (gsup && ctrl ? [[formatEndpoint(gsup), ctrl]] : [])),
    );
    this.servers = new Map();
    for (const route of routes) {
      if (!route.gsup) continue;
      const address = formatEndpoint(route.gsup);
      const ctrl = ctrls.get(address);
      const key = `${address} ${ctrl ? formatEndpoint(ctrl) : ''} ${number}`;
      const server: OsmoHlr =
        this.servers.get(key) ??
        previous.get(key) ??
        new OsmoHlr({
          ...connections,
          server: route.gsup,
          ctrl,
          number,
          changed: (role, message) => {
            if (this.context.routeOf(message.imsi)?.server === server)
              work.track(passOnChange(this.context, role, message));
          },
        });
      this.servers.set(key, server);
      byRoute.set(route, server);
    }
    for (const [key, server] of previous) if (!this.servers.has(key)) server.close();
    return byRoute;
  }
}
