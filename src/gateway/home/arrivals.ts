/** Moves that involve a node of our own. The subscriber's entry at that node says that they are there. */
import { messageOf } from '../../foundation/errors.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Entry } from '../../register/records.js';
import type { Node } from '../nodes/node.js';
import { catchUp } from '../subscribers/tell-node.js';
import type { HomeContext } from './context.js';
import { moved } from './records.js';
import { whenPresent } from './waiting.js';

/** So many arrivals are remembered while the register is away. */
const MAX_PENDING = 100_000;

interface Arrival {
  readonly node: Node;
  readonly imsi: string;
}

export class Arrivals {
  /** By role and IMSI: the latest arrival whose old node has yet to be owed its cancellation. */
  private readonly pending = new TurnoverMap<string, Arrival>();

  constructor(private readonly context: () => HomeContext) {}

  add(node: Node, imsi: string): void {
    const arrival = { node, imsi };
    if (this.pending.size >= MAX_PENDING) return;
    this.pending.set(`${node.settings.role}/${imsi}`, arrival);
    const { work, log } = this.context();
    const postpone = (error: unknown): void =>
      log.warn({ imsi, problem: messageOf(error) }, 'errand postponed');
    work.track(this.settle(arrival).catch(postpone), 'aside');
  }

  async settleAll(): Promise<void> {
    for (const arrival of this.pending.values()) await this.settle(arrival);
  }

  /** Runs within the turn of an update abroad, which overtakes any arrival that is still pending. */
  leave(role: Role, imsi: string): Promise<void> {
    this.pending.delete(`${role}/${imsi}`);
    return this.cancelOwnNodes(role, imsi);
  }

  private settle(arrival: Arrival): Promise<void> {
    const { records, clock } = this.context();
    const { node, imsi } = arrival;
    const { role } = node.settings;
    const key = `${role}/${imsi}`;
    return records.inTurn(imsi, async (turn) => {
      if (this.pending.get(key) !== arrival) return;
      await this.cancelOwnNodes(role, imsi, node);
      const atHome = moved(turn.record, role, undefined, { type: 'update', since: clock.date() });
      if (turn.entry) await turn.commit(whenPresent(atHome, role, true));
      if (this.pending.get(key) === arrival) this.pending.delete(key);
    });
  }

  private async cancelOwnNodes(role: Role, imsi: string, spared?: Node): Promise<void> {
    const { nodes, subscribersAt, work } = this.context();
    for (const node of nodes.all) {
      if (node.settings.role !== role || node === spared) continue;
      const subscribers = subscribersAt(node);
      if (!subscribers.find(imsi) && !(await subscribers.read(imsi))?.subscription) continue;
      await new Promise<void>((owed) => {
        const cancelling = subscribers.inTurn(imsi, async (subscriber) => {
          // An update that this node had under way has ended meanwhile, and is the later one.
          const hasArrived = this.pending.get(`${role}/${imsi}`)?.node === node;
          if (hasArrived || !subscriber.entry?.subscription) return;
          await subscriber.report('cancelRequested', { owed: 'update', isCancelledByHlr: true });
          owed();
          await catchUp(subscriber);
        });
        work.track(cancelling.finally(owed));
      });
    }
  }
}

/** The MSC of ours that has taken the subscriber last. */
export async function ownMscOf(
  { nodes, subscribersAt }: HomeContext,
  imsi: string,
): Promise<{ node: Node; entry: Entry } | undefined> {
  let latest;
  for (const node of nodes.all.filter(({ settings }) => settings.role === 'msc')) {
    const entry = await subscribersAt(node).read(imsi);
    if (entry?.subscription && entry.confirmedAt >= (latest?.entry.confirmedAt ?? 0))
      latest = { node, entry };
  }
  return latest;
}
