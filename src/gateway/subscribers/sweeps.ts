import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import type { Subscribers, SubscribersOptions, Task } from './subscribers.js';
import { cancel, catchUp } from './tell-node.js';

/** The passes over the whole register. Each ends early once `stop` is aborted. */
export class Sweeps {
  /** The names of nodes that only the register has, and that have been logged already. */
  private readonly unknownNodes = new Set<string>();

  constructor(
    private readonly options: SubscribersOptions,
    private readonly nodes: Nodes,
    private readonly subscribersAt: (node: Node) => Subscribers,
    private readonly stop: AbortSignal,
  ) {}

  /** A node that is not connected may be another gateway's, whose configuration then counts. */
  async refreshResets(): Promise<void> {
    for (const node of this.nodes.all) {
      const { resets } = this.subscribersAt(node);
      await resets.load();
      if (node.connection) await resets.noteNumbers();
    }
  }

  /** Cancels the subscribers whose IMSI has moved to a route of another protocol. */
  async withdrawMoved(): Promise<void> {
    for await (const { node, imsi, entry } of this.entries()) {
      if (!node.connection || !this.hasMoved(imsi, entry)) continue;
      await this.subscribersAt(node).inTurn(imsi, async (subscriber) => {
        if (this.hasMoved(imsi, subscriber.requireEntry()) && subscriber.unnotedUpdates === 0)
          await cancel(subscriber, 'withdrawn', { isPurged: true });
      });
    }
  }

  /** The entries of all configured nodes. */
  async *entries(): AsyncIterable<{ node: Node; imsi: string; entry: Entry }> {
    for await (const { node: name, imsi, entry } of this.options.register.entries()) {
      if (this.stop.aborted) return;
      const node = this.nodes.named(name);
      if (node) yield { node, imsi, entry };
    }
  }

  /** Tells the register, and then the nodes, what they have missed. */
  async catchUp(): Promise<void> {
    const { register } = this.options;
    for (const node of register.isAvailable ? this.nodes.all : []) {
      const subscribers = this.subscribersAt(node);
      for (const imsi of subscribers.unrecorded) {
        if (this.stop.aborted) return;
        // The start of a turn writes what the register lacks.
        await subscribers.inTurn(imsi, () => Promise.resolve());
      }
    }
    for await (const { node: name, imsi } of register.owed()) {
      if (this.stop.aborted) return;
      const node = this.nodes.named(name);
      if (!node?.connection) continue;
      await this.subscribersAt(node).inTurn(imsi, async (subscriber) => {
        if (subscriber.requireEntry()?.owed) await catchUp(subscriber);
        else await register.unlistOwed(name, imsi);
      });
    }
  }

  /** Gives `expire` the entries that are older than `maxAge`. Those of unknown nodes are just removed. */
  async expire(expire: Task<void>): Promise<void> {
    const { register, clock, log } = this.options;
    const isOld = (entry: Entry | undefined): entry is Entry =>
      entry !== undefined && clock.date() - entry.confirmedAt > this.options.maxAge();

    for await (const { node: name, imsi, entry } of register.entries()) {
      if (this.stop.aborted) return;
      const node = this.nodes.named(name);
      if (!node && entry.subscription && !this.unknownNodes.has(name)) {
        this.unknownNodes.add(name);
        log.warn({ node: name }, 'the register holds subscribers of a node that is not configured');
      }
      if (!isOld(entry)) continue;
      if (!node) {
        const current = await register.get(name, imsi);
        if (isOld(current)) await register.delete(name, imsi, current);
        continue;
      }
      await this.subscribersAt(node).inTurn(imsi, async (subscriber) => {
        if (isOld(subscriber.requireEntry())) await expire(subscriber);
      });
    }
  }

  private hasMoved(imsi: string, entry: Entry | undefined): boolean {
    if (!entry?.subscription || !entry.protocol) return false;
    return entry.protocol !== (this.options.routeOf(imsi).protocol ?? entry.protocol);
  }
}
