import type { Node } from '../nodes/node.js';
import type { RouteStatus } from '../service/route.js';
import { IdleWatch } from './idle-watch.js';
import { Relay, type RelayOptions } from './relay.js';

/** One GSUP server, with a relay for each node. All routes to its address share it. */
export class GsupServer {
  private readonly relays = new Map<Node, Relay>();
  private watch: IdleWatch | undefined;

  constructor(readonly options: RelayOptions) {}

  relayFor(node: Node): Relay {
    let relay = this.relays.get(node);
    if (!relay) this.relays.set(node, (relay = new Relay(this.options, node)));
    return relay;
  }

  /** Connects for each of these nodes while it is connected to us, and for no other node. */
  follow(nodes: readonly Node[]): void {
    for (const [node, relay] of this.relays) {
      if (nodes.includes(node)) continue;
      relay.follow(undefined);
      this.relays.delete(node);
    }
    for (const node of nodes) this.relayFor(node).follow(node.connection);
  }

  watchIfIdle(isWanted: boolean): void {
    if (isWanted && ![...this.relays.keys()].some(({ connection }) => connection)) {
      this.watch ??= new IdleWatch(this.options);
      return;
    }
    this.watch?.stop();
    this.watch = undefined;
  }

  status(): Pick<RouteStatus, 'state' | 'problem' | 'reachable'> {
    const { finding } = this.watch ?? {};
    if (finding) {
      const { problem } = finding;
      return {
        state: 'idle',
        problem: problem && `for a standby: ${problem}`,
        reachable: !problem,
      };
    }
    const relays = [...this.relays.values()];
    const failing = relays.find(({ client }) => client.connection.problem !== undefined);
    const problem =
      failing && `for ${failing.nodeName}: ${failing.client.connection.problem ?? ''}`;
    const connections = relays.map(({ client }) => client.connection);
    const working = connections.filter(({ isOpen, problem }) => isOpen && problem === undefined);
    if (working.length === 0)
      return failing ? { state: 'unavailable', problem, reachable: false } : { state: 'idle' };
    const isCongested = working.some(({ isBehind }) => isBehind);
    return { state: isCongested ? 'congested' : 'available', problem, reachable: true };
  }
}
