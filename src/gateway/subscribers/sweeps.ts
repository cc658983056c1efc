import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import { type VisitorOptions, Visitors } from './subscribers.js';

export interface Registered {
  readonly node: Node;
  readonly imsi: string;
  readonly entry: Entry;
}

/** The subscribers of all nodes, and the passes over the register that keep them in order. */
export class Subscribers {
  private readonly byNode = new WeakMap<Node, Visitors>();
  /** The names in the register that have been reported as no node's. */
  private readonly strangers = new Set<string>();

  constructor(
    private readonly options: VisitorOptions,
    private readonly nodes: Nodes,
  ) {}

  get maxAge(): number {
    return this.options.maxAge();
  }

  at(node: Node): Visitors {
    let visitors = this.byNode.get(node);
    if (!visitors) this.byNode.set(node, (visitors = new Visitors(this.options, node)));
    return visitors;
  }

  /** The node that took the subscriber last comes first. */
  async withMsisdn(msisdn: string, nodes: readonly Node[]): Promise<Registered[]> {
    const found: Registered[] = [];
    for (const node of nodes) {
      const listed = await this.options.register.withMsisdn(node.name, msisdn);
      if (listed) found.push({ node, ...listed });
    }
    return found.sort((a, b) => b.entry.confirmedAt - a.entry.confirmedAt);
  }

  async loadResets(): Promise<void> {
    for (const node of this.nodes.all) await this.at(node).resets.load();
  }

  /** Those whose HLR has restarted since it last accepted them. */
  async *unconfirmed(stop: AbortSignal): AsyncIterable<Registered> {
    if (this.nodes.all.every((node) => this.at(node).resets.isEmpty)) return;
    for await (const { node: name, imsi, entry } of this.options.register.entries()) {
      if (stop.aborted) return;
      const node = this.nodes.named(name);
      if (node && !this.at(node).resets.isConfirmedInHlr(imsi, entry)) yield { node, imsi, entry };
    }
  }

  /** Tells the register, and then the nodes, what they have missed. */
  async catchUp(stop: AbortSignal): Promise<void> {
    const { register } = this.options;
    for (const visitors of register.isAvailable
      ? this.nodes.all.map((node) => this.at(node))
      : []) {
      for (const imsi of visitors.unrecorded) {
        if (stop.aborted) return;
        await visitors.inTurn(imsi, () => Promise.resolve());
      }
    }
    for await (const { node: name, imsi } of register.owed()) {
      if (stop.aborted) return;
      const node = this.nodes.named(name);
      if (!node?.connection) continue;
      await this.at(node).inTurn(imsi, async (subscriber) => {
        if (subscriber.record.read()?.owed) await subscriber.catchUp();
        else await register.unlistOwed(name, imsi);
      });
    }
  }

  /** A node may still hold the subscriber. It is cancelled, so that it cannot outlive its entry. */
  async expire(stop: AbortSignal): Promise<void> {
    const { register, clock, log } = this.options;
    const isOld = (entry: Entry | undefined): entry is Entry =>
      entry !== undefined && clock.date() - entry.confirmedAt > this.maxAge;

    for await (const { node: name, imsi, entry } of register.entries()) {
      if (stop.aborted) return;
      const node = this.nodes.named(name);
      if (!node && entry.subscription && !this.strangers.has(name)) {
        this.strangers.add(name);
        log.warn({ node: name }, 'the register holds subscribers of a node that is not configured');
      }
      if (!isOld(entry)) continue;
      if (!node) {
        const current = await register.get(name, imsi);
        if (isOld(current)) await register.delete(name, imsi, current);
        continue;
      }
      await this.at(node).inTurn(imsi, async (subscriber) => {
        if (!isOld(subscriber.record.read())) return;
        // Their service does not depend on the entry, so that is only forgotten.
        const isRelayed = this.options.isRelayed(imsi);
        if (isRelayed) await subscriber.report('dropped');
        if ((await subscriber.report('expired')) || isRelayed) return;
        if (node.connection) await subscriber.cancel('withdrawn');
      });
    }
  }
}
