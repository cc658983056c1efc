import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import type { GsupHlr } from './route.js';
import type { UpstreamOptions } from '../../gsup/client-connection.js';
import { Relay, type RelayServices } from './relay.js';

export interface GsupHlrState {
  /** It is idle while no node is connected, since the connections are the nodes' own. */
  readonly state: 'available' | 'congested' | 'unavailable' | 'idle';
  readonly problem?: string;
}

/** A relay for each node and each GSUP server. */
export class Relays {
  /** Then by the server's address. */
  private readonly byNode = new Map<Node, Map<string, Relay>>();

  constructor(
    private readonly services: RelayServices,
    private readonly options: UpstreamOptions,
    private readonly nodes: Nodes,
  ) {}

  between(node: Node, hlr: GsupHlr): Relay {
    let relays = this.byNode.get(node);
    if (!relays) this.byNode.set(node, (relays = new Map<string, Relay>()));
    let relay = relays.get(hlr.address);
    if (!relay)
      relays.set(hlr.address, (relay = new Relay(this.services, this.options, node, hlr)));
    return relay;
  }

  /** To be called when the node has come, gone, or said who it is. */
  follow(node: Node): void {
    if (!this.nodes.all.includes(node)) return;
    for (const hlr of this.services.routes.gsupHlrs)
      this.between(node, hlr).follow(node.connection);
  }

  /** After a reload. A server that is still configured keeps its connections. */
  review(): void {
    const addresses = new Set(this.services.routes.gsupHlrs.map(({ address }) => address));
    for (const [node, relays] of this.byNode) {
      const isConfigured = this.nodes.all.includes(node);
      for (const [address, relay] of relays) {
        if (isConfigured && addresses.has(address)) continue;
        relay.follow(undefined);
        relays.delete(address);
      }
      if (relays.size === 0) this.byNode.delete(node);
    }
    for (const node of this.nodes.all) this.follow(node);
  }

  stateOf({ address }: GsupHlr): GsupHlrState {
    const relays = [...this.byNode.values()].flatMap((all) => all.get(address) ?? []);
    const failing = relays.find(({ upstream }) => upstream.problem !== undefined);
    const problem = failing && `for ${failing.node}: ${failing.upstream.problem ?? ''}`;
    const working = relays.filter(
      ({ upstream }) => upstream.isOpen && upstream.problem === undefined,
    );
    if (working.length === 0) return { state: failing ? 'unavailable' : 'idle', problem };
    return {
      state: working.some(({ upstream }) => upstream.isBehind) ? 'congested' : 'available',
      problem,
    };
  }
}
