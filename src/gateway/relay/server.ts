import { isDeepStrictEqual } from 'node:util';
import { KeyedQueues } from '../../foundation/keyed-queues.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import { CAUSES } from '../../gsup/causes.js';
import { GsupClient } from '../../gsup/client.js';
import { errorFor, type GsupMessage, resultFor } from '../../gsup/codec.js';
import { CtrlClient } from '../../gsup/ctrl.js';
import { encodeIdentity } from '../../gsup/ipa.js';
import { kindOf, requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Endpoint } from '../../socket/transport.js';
import type { Node } from '../nodes/node.js';
import type { RouteStatus } from '../service/route.js';
import { nameAbroad, type Origin } from '../service/subscriber-source.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import { IdleWatch } from './idle-watch.js';
import type { Update } from './notes.js';
import { Relay, type ServerContext } from './relay.js';

const INSERT = requestType('InsertSubscriberData');
const DELETE = requestType('DeleteSubscriberData');
const SESSION = requestType('ProcSS');
/** TS 24.011 table 8.4: after this RP cause, a service centre keeps its message. */
const TEMPORARY_FAILURE = 41;

/** The node or the partner that makes a request, and the connection over which it is sent. */
export type Requester = Pick<Relay, 'name' | 'client' | 'updates'>;

/** Our HLR's connections to one OsmoHLR: one for all VLRs abroad, and one for all SGSNs. */
class HlrConnections {
  readonly clients: Record<Role, GsupClient>;
  /** The location updates that are waiting for the server's answer, by IMSI. */
  readonly updates = new TurnoverMap<string, Update>();
  /**
   * OsmoHLR cannot tell two concurrent updates of one IMSI apart, so the gateway sends its own one at a time.
   */
  readonly updateQueues = new KeyedQueues();

  constructor(
    private readonly context: ServerContext,
    readonly hlrNumber: string,
  ) {
    this.clients = { msc: this.connect('msc'), sgsn: this.connect('sgsn') };
  }

  requesterFor({ role, partner }: Origin): Requester {
    return { name: partner, client: this.clients[role], updates: this.updates };
  }

  send(role: Role, message: GsupMessage): void {
    if (!this.clients[role].isBehind) this.clients[role].tell(message);
  }

  private connect(role: Role): GsupClient {
    const name = nameAbroad(role, this.hlrNumber);
    const client = new GsupClient(this.context, {
      name,
      unsolicited: (message) => this.receive(role, message),
      unreadable: ({ message: problem }) =>
        this.context.log.warn({ problem }, 'malformed message from OsmoHLR'),
    });
    client.open(encodeIdentity(name));
    return client;
  }

  private receive(role: Role, message: GsupMessage): void {
    const { type, imsi, destinationName: sourceName } = message;
    // A reply to a session that OsmoHLR has opened crashes osmo-hlr.
    if (kindOf(type) !== 'request' || type === SESSION) return;
    if (type !== INSERT && type !== DELETE) {
      const smRpCause = message.smRpMr === undefined ? undefined : TEMPORARY_FAILURE;
      const cause = CAUSES.messageTypeNotImplemented;
      // OsmoHLR 1.5 forwards an answer only if it has both a source name and a destination name.
      return this.send(role, errorFor(message, { cause, smRpCause, sourceName }));
    }
    // The answer is always a result, because OsmoHLR would treat an error as ending the IMSI's newest update.
    this.send(role, resultFor(message));
    const update = type === INSERT ? this.updates.get(imsi) : undefined;
    if (update) update.subscription = withServersInsert(update.subscription, message);
    else this.context.phones.hlr?.subscriberChanged(imsi);
  }
}

/** One GSUP server, with a relay for each node, and our HLR's connections. All routes to its address share it. */
export class GsupServer {
  /** Undefined unless the gateway is the HLR of this server's subscribers now. */
  hlr: HlrConnections | undefined;
  /** Undefined unless our HLR or our service centre is active. */
  ctrl: CtrlClient | undefined;
  private readonly relays = new Map<Node, Relay>();
  private watch: IdleWatch | undefined;

  constructor(readonly context: ServerContext) {}

  relayFor(node: Node): Relay {
    let relay = this.relays.get(node);
    if (!relay) this.relays.set(node, (relay = new Relay(this.context, node)));
    return relay;
  }

  /**
   * Keeps a connection to the server for each of these nodes that is connected to us, and closes all others.
   */
  follow(nodes: readonly Node[]): void {
    for (const [node, relay] of this.relays) {
      if (nodes.includes(node)) continue;
      relay.follow(undefined);
      this.relays.delete(node);
    }
    for (const node of nodes) this.relayFor(node).follow(node.connection);
  }

  /** Connects to the server as our HLR and to its control port, or disconnects where the value is undefined. */
  serve(hlrNumber?: string, ctrl?: Endpoint): void {
    if (hlrNumber !== this.hlr?.hlrNumber) {
      for (const client of Object.values(this.hlr?.clients ?? {})) client.close('no longer needed');
      this.hlr = hlrNumber === undefined ? undefined : new HlrConnections(this.context, hlrNumber);
    }
    if (isDeepStrictEqual(ctrl, this.ctrl?.server)) return;
    this.ctrl?.close();
    this.ctrl = ctrl && new CtrlClient(this.context.clock, this.context.transport, ctrl);
  }

  /** Why our HLR or our service centre cannot use the server. */
  get problem(): string | undefined {
    const { hlr: { clients } = {}, ctrl } = this;
    const atControlPort = ctrl?.problem && `its control port: ${ctrl.problem}`;
    return clients?.msc.problem ?? clients?.sgsn.problem ?? atControlPort;
  }

  watchIfIdle(isWanted: boolean): void {
    if (isWanted && ![...this.relays.keys()].some(({ connection }) => connection)) {
      this.watch ??= new IdleWatch(this.context);
      return;
    }
    this.watch?.stop();
    this.watch = undefined;
  }

  status(): Pick<RouteStatus, 'state' | 'problem' | 'reachable'> {
    const { finding } = this.watch ?? {};
    if (finding) {
      const problem = finding.problem && `for a standby: ${finding.problem}`;
      return { state: 'idle', problem, reachable: !problem };
    }
    const users = [...this.relays.values()].map(({ name, client }) => {
      return { name, client, problem: client.problem };
    });
    const abroad = this.hlr?.clients.msc;
    if (abroad) users.push({ name: 'subscribers abroad', client: abroad, problem: this.problem });
    const failing = users.find(({ problem }) => problem !== undefined);
    const problem = failing && `for ${failing.name}: ${failing.problem ?? ''}`;
    const working = users.filter(({ client, problem }) => client.isOpen && problem === undefined);
    if (working.length === 0)
      return failing ? { state: 'unavailable', problem, reachable: false } : { state: 'idle' };
    const isCongested = working.some(({ client }) => client.isBehind);
    return { state: isCongested ? 'congested' : 'available', problem, reachable: true };
  }
}
