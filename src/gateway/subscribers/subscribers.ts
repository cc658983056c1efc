import type { Timer } from '../../foundation/clock.js';
import { Queues } from '../../foundation/queues.js';
import type { Work } from '../../foundation/work.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import type { Entry } from '../../register/records.js';
import { failure } from '../../ss7/tcap/outcome.js';
import type { Node } from '../nodes/node.js';
import { NotReachable } from '../visited/not-reachable.js';
import { type ResetOptions, Resets } from './resets.js';
import { Settling } from './settled-entry.js';
import { type Notice, Subscriber, type SubscriberOptions } from './subscriber.js';
import { Unread } from './delivery-tracker.js';

/** Beyond this many in memory, no subscriber waits out a timed state, or for the register. */
const MAX_IN_MEMORY = 200_000;
/** How many notes of relayed messages may wait for the register: for one subscriber, and for how many. */
const [MAX_NOTES, MAX_NOTED] = [16, 50_000];

export interface VisitorOptions extends SubscriberOptions, ResetOptions {
  readonly work: Work;
  /** Whether the subscriber is a GSUP server's. */
  isRelayed(imsi: string): boolean;
}

type Task<T> = (subscriber: Subscriber) => Promise<T>;

interface Visitor {
  readonly subscriber: Subscriber;
  /** Running or waiting. */
  tasks: number;
  /** Those of the last task in the queue, if it is one for notices and has not begun. */
  notices: Set<Notice> | undefined;
  timer: Timer | undefined;
}

/**
 * The subscribers at one node. Each has one procedure at a time, in the order of arrival, and is in
 * memory only while something is under way.
 */
export class Visitors {
  readonly resets: Resets;
  readonly notReachable = new NotReachable(this);
  readonly settling = new Settling(this);
  readonly unread: Unread;
  private readonly inMemory = new TurnoverMap<string, Visitor>();
  private readonly queues = new Queues();
  private isDraining = false;

  constructor(
    private readonly options: VisitorOptions,
    private readonly node: Node,
  ) {
    this.resets = new Resets(options, node.name);
    this.unread = new Unread(node, (imsi, wasDropped) =>
      this.notify(imsi, wasDropped ? 'outOfStep' : 'unheard'),
    );
  }

  get size(): number {
    return this.inMemory.size;
  }

  /** The subscribers whose last change the register has yet to hear of. */
  get unrecorded(): string[] {
    return [...this.inMemory.entries()].flatMap(([imsi, { subscriber }]) =>
      subscriber.record.unrecordedAt === undefined ? [] : imsi,
    );
  }

  /** To look at, out of turn. */
  find(imsi: string): Subscriber | undefined {
    return this.inMemory.get(imsi)?.subscriber;
  }

  /** Whether a procedure waits for the one whose turn it is. */
  hasWaiting(imsi: string): boolean {
    return this.queues.lengthOf(imsi) > 0;
  }

  /** The entry as it is now, without waiting for a turn. Rejects while the register is away. */
  async read(imsi: string): Promise<Entry | undefined> {
    const stored = await this.options.register.get(this.node.name, imsi);
    const record = this.find(imsi)?.record;
    return record?.unrecordedAt === undefined ? stored : record.entry;
  }

  /** With `notBefore`, the task keeps its place in the queue until that time has come. */
  async inTurn<T>(imsi: string, task: Task<T>, notBefore?: Promise<void>): Promise<T> {
    const visitor = this.visitorOf(imsi);
    const { subscriber } = visitor;
    visitor.tasks++;
    visitor.notices = undefined;
    visitor.timer?.cancel();
    const turn = this.queues.enter(imsi);
    if (turn) await turn;
    if (notBefore) await notBefore;
    try {
      await subscriber.record.load();
      return await task(subscriber);
    } finally {
      subscriber.dialogue = undefined;
      this.queues.leave(imsi);
      if (--visitor.tasks === 0) this.rest(visitor);
    }
  }

  /** An update brings all that a restoration would, and cannot afford to wait for one. */
  update<T>(imsi: string, task: Task<T>): Promise<T> {
    const subscriber = this.find(imsi);
    if (subscriber?.state === 'restoring')
      subscriber.dialogue?.abort(failure('abort', 'for a location update'));
    return this.inTurn(imsi, task);
  }

  /** No update that came earlier can succeed now: the HLR has lost the subscriber. */
  purge<T>(imsi: string, task: Task<T>): Promise<T> {
    this.visitorOf(imsi).subscriber.hasReturned = false;
    this.unread.dropped(imsi);
    return this.overtake(imsi, task);
  }

  /** The HLR may wait for our answer before it goes on with an update, so that update is ended. */
  cancel<T>(imsi: string, task: Task<T>): Promise<T> {
    this.find(imsi)?.dialogue?.abort(failure('abort', 'cancelled'));
    return this.overtake(imsi, task);
  }

  /** A request has shown that the node has the subscriber. */
  heard(imsi: string): void {
    const subscriber = this.find(imsi);
    if (subscriber) subscriber.hasReturned = true;
    if (this.unread.returned(imsi)) this.notify(imsi, 'outOfStep');
  }

  /** Notices in a row share one turn, so that a node cannot fill a queue with them. */
  notify(imsi: string, notice: Notice): void {
    const visitor = this.visitorOf(imsi);
    const notices = visitor.notices ?? new Set();
    if (!visitor.notices) this.options.work.track(this.inTurn(imsi, () => hear(visitor, notices)));
    visitor.notices = notices;
    if (notice === 'dropped') {
      this.unread.dropped(imsi);
      if (!notices.has(notice)) visitor.subscriber.endings++;
    }
    notices.delete(notice);
    notices.add(notice);
  }

  /** Takes note of what has passed between the node and a GSUP server. Beyond a bound it does not. */
  note(
    imsi: string,
    kind: 'update' | 'purge' | 'insert',
    task: Task<unknown>,
    notBefore?: Promise<void>,
  ): void {
    if (this.queues.lengthOf(imsi) > MAX_NOTES || this.size > MAX_NOTED) return;
    const { subscriber } = this.visitorOf(imsi);
    const updates = Number(kind === 'update');
    subscriber.relayedUpdates += updates;
    const begin = (): Promise<unknown> => {
      subscriber.relayedUpdates -= updates;
      return task(subscriber);
    };
    this.options.work.trackAside(
      kind === 'purge' ? this.purge(imsi, begin) : this.inTurn(imsi, begin, notBefore),
    );
  }

  /** From now on nothing waits for its time. */
  drain(): void {
    this.isDraining = true;
    for (const visitor of this.inMemory.values()) if (visitor.tasks === 0) this.rest(visitor);
  }

  private overtake<T>(imsi: string, task: Task<T>): Promise<T> {
    this.visitorOf(imsi).subscriber.endings++;
    return this.inTurn(imsi, (subscriber) => {
      subscriber.endings--;
      return task(subscriber);
    });
  }

  private visitorOf(imsi: string): Visitor {
    let visitor = this.inMemory.get(imsi);
    if (!visitor) {
      const subscriber = new Subscriber(this.options, this.node, imsi, this.unread);
      visitor = { subscriber, tasks: 0, notices: undefined, timer: undefined };
      this.inMemory.set(imsi, visitor);
    }
    return visitor;
  }

  private rest(visitor: Visitor): void {
    const { clock, work } = this.options;
    const { imsi, wakesAt, record } = visitor.subscriber;
    const mayWait = !this.isDraining && this.inMemory.size <= MAX_IN_MEMORY;
    if (wakesAt === undefined) {
      if (record.unrecordedAt === undefined || !mayWait) this.inMemory.delete(imsi);
      return;
    }
    const wake = (): void => work.track(this.inTurn(imsi, (subscriber) => subscriber.wake()));
    if (mayWait) visitor.timer = clock.after(wakesAt - clock.now(), wake);
    else wake();
  }
}

async function hear(visitor: Visitor, notices: ReadonlySet<Notice>): Promise<void> {
  const { subscriber } = visitor;
  if (visitor.notices === notices) visitor.notices = undefined;
  if (notices.has('dropped')) subscriber.endings--;
  for (const notice of notices) await subscriber.report(notice);
  if (notices.has('unheard')) await subscriber.catchUp();
}
