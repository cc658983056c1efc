import type { Entry } from '../../register/records.js';
import { batchesOf } from '../../register/store.js';
import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import { isOfOtherProtocol } from './entries.js';
import type { SubscriberOptions } from './subscriber.js';
import type { Subscribers, Task } from './subscribers.js';
import { catchUp } from './tell-node.js';

/** How many pending changes are sent to a node before its answers are awaited. */
const CATCH_UP_BATCH = 32;

export interface Found {
  readonly node: Node;
  readonly imsi: string;
  readonly entry: Entry;
}

/** The passes over the whole register. Each ends early once `stop` is aborted. */
export class Sweeps {
  /** The nodes that are in the register but not in the configuration, and that have been logged already. */
  private readonly unknownNodes = new Set<string>();

  constructor(
    private readonly options: SubscriberOptions,
    private readonly nodes: Nodes,
    private readonly subscribersAt: (node: Node) => Subscribers,
    private readonly stop: AbortSignal,
  ) {}

  /**
   * Reloads each node's resets. Only a connected node's numbers are recorded, because any other node may be
   * served by another gateway, whose configuration then applies.
   */
  async refreshResets(): Promise<void> {
    for (const node of this.nodes.all) {
      const { resets } = this.subscribersAt(node);
      await resets.load();
      if (node.connection) await resets.noteNumbers();
    }
  }

  /**
   * If the IMSI has lost its route, or has moved to one of another protocol, records a pending cancellation
   * for the node, and returns true.
   */
  async withdrawIfMoved({ node, imsi, entry }: Found): Promise<boolean> {
    const hasMoved = (one: Entry | undefined): boolean =>
      !!one?.subscription && isOfOtherProtocol(one, this.options.routeOf(imsi).profile);
    if (!hasMoved(entry)) return false;
    await this.subscribersAt(node).withLock(imsi, async (subscriber) => {
      if (hasMoved(subscriber.requireEntry()) && subscriber.unnotedUpdates === 0)
        await subscriber.report('cancelRequested', { owed: 'withdrawn', isPurged: true });
    });
    return true;
  }

  /** The entries of all configured nodes. */
  async *entries(): AsyncIterable<Found> {
    for await (const { node: name, imsi, entry } of this.options.register.entries()) {
      if (this.stop.aborted) return;
      const node = this.nodes.named(name);
      if (node) yield { node, imsi, entry };
    }
  }

  /** The register is not read at all while no node is connected. */
  async *entriesOfConnectedNodes(): AsyncIterable<Found> {
    if (!this.nodes.isAnyConnected) return;
    for await (const found of this.entries()) if (found.node.connection) yield found;
  }

  /** Writes the changes that the register has missed, and then sends the node its pending changes. */
  async catchUp(node: Node): Promise<void> {
    const { register } = this.options;
    const subscribers = this.subscribersAt(node);
    for (const imsi of register.isAvailable ? subscribers.unrecorded : []) {
      if (this.stop.aborted) return;
      // Taking the subscriber's lock writes any change that the register has missed.
      await subscribers.withLock(imsi, () => Promise.resolve());
    }
    const tell: Task<void> = async (subscriber) => {
      if (subscriber.requireEntry()?.owed) await catchUp(subscriber);
      else await register.unlistOwed(node.name, subscriber.imsi);
    };
    for await (const imsis of batchesOf(this.owedTo(node), CATCH_UP_BATCH))
      await Promise.all(imsis.map((imsi) => subscribers.withLock(imsi, tell)));
  }

  /**
   * Calls `expire` for each entry that is older than `maxAge`. If its node is not configured, it is just
   * deleted.
   */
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
      await this.subscribersAt(node).withLock(imsi, async (subscriber) => {
        if (isOld(subscriber.requireEntry())) await expire(subscriber);
      });
    }
  }

  private async *owedTo(node: Node): AsyncIterable<string> {
    for await (const { node: name, imsi } of node.connection ? this.options.register.owed() : []) {
      if (this.stop.aborted || !node.connection) return;
      if (name === node.name) yield imsi;
    }
  }
}
