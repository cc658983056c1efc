import type { Node } from '../nodes/node.js';

/** Only a node that never answers a PING gets so far. */
const MAX_SUBSCRIBERS = 100_000;

/**
 * The subscribers whose subscription or denial may still be on its way to a node. Nobody acknowledges
 * an update's result, and GSUP has no transaction ids. So an IPA PING follows, one at a time.
 */
export class Unread {
  /** By IMSI: whether the node has dropped the subscriber since. The next PONG clears the first. */
  private pinged = new Map<string, boolean>();
  private later = new Map<string, boolean>();
  private isPinging = false;

  /** `missed` is told of each subscriber whose messages the node may never read. */
  constructor(
    private readonly node: Node,
    private readonly missed: (imsi: string, wasDropped: boolean) => void,
  ) {}

  sent(imsi: string): void {
    if (!this.node.connection) {
      this.missed(imsi, false);
      return;
    }
    this.pinged.delete(imsi);
    if (this.later.size < MAX_SUBSCRIBERS) this.later.set(imsi, false);
    if (!this.isPinging) this.ping();
  }

  dropped(imsi: string): void {
    this.listOf(imsi)?.set(imsi, true);
  }

  /**
   * The phone is back. True if a subscription of its earlier attach may now reach the new one, and
   * authorise it.
   */
  returned(imsi: string): boolean {
    const list = this.listOf(imsi);
    const wasDropped = list?.get(imsi) === true;
    if (wasDropped) list.set(imsi, false);
    return wasDropped;
  }

  /** When the connection has ended, no PONG will tell what the node has read. */
  connectionLost(): void {
    const all = [...this.pinged, ...this.later];
    this.pinged.clear();
    this.later.clear();
    this.isPinging = false;
    for (const [imsi, wasDropped] of all) this.missed(imsi, wasDropped);
  }

  private listOf(imsi: string): Map<string, boolean> | undefined {
    if (this.later.has(imsi)) return this.later;
    return this.pinged.has(imsi) ? this.pinged : undefined;
  }

  private ping(): void {
    [this.pinged, this.later] = [this.later, this.pinged];
    this.isPinging = true;
    this.node.connection?.ping(() => {
      this.pinged = new Map();
      this.isPinging = false;
      if (this.later.size > 0) this.ping();
    });
  }
}
