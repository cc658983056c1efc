import { TurnoverMap } from '../../foundation/turnover-map.js';
import type { Work } from '../../foundation/work.js';
import type { Entry } from '../../register/records.js';
import { failure } from '../../ss7/tcap/outcome.js';
import type { Node } from '../nodes/node.js';
import { DeliveryTracker } from './delivery-tracker.js';
import { type ResetOptions, Resets } from './resets.js';
import { type Notice, Subscriber, type SubscriberOptions } from './subscriber.js';
import { cancel, catchUp } from './tell-node.js';

/** With more subscribers in memory, none waits out a timed state, or waits for the register. */
const MAX_IN_MEMORY = 200_000;

export interface SubscribersOptions extends SubscriberOptions, ResetOptions {
  readonly work: Work;
}

export type Task<T> = (subscriber: Subscriber) => Promise<T>;

/** The subscribers at one node. Gives each procedure its turn, and forgets whoever is idle. */
export class Subscribers {
  readonly resets: Resets;
  readonly deliveries: DeliveryTracker<Subscriber>;
  private readonly inMemory = new TurnoverMap<string, Subscriber>();
  private isDraining = false;

  constructor(
    private readonly options: SubscribersOptions,
    private readonly node: Node,
  ) {
    this.resets = new Resets(options, node);
    this.deliveries = new DeliveryTracker<Subscriber>(
      node,
      (subscriber) => this.release(subscriber),
      ({ imsi }, unread) => this.notify(imsi, unread === 'dropped' ? 'outOfStep' : 'unheard'),
    );
  }

  get size(): number {
    return this.inMemory.size;
  }

  /** The IMSIs whose last change the register has yet to take. */
  get unrecorded(): string[] {
    const all = this.inMemory.values();
    return all.flatMap(({ imsi, unrecordedAt }) => (unrecordedAt === undefined ? [] : imsi));
  }

  /** The subscriber, to look at out of turn, if anything is under way for them. */
  find(imsi: string): Subscriber | undefined {
    return this.inMemory.get(imsi);
  }

  /** Brings the subscriber into memory. A turn, or `release`, must follow. */
  get(imsi: string): Subscriber {
    let subscriber = this.inMemory.get(imsi);
    if (!subscriber) {
      subscriber = new Subscriber(this.options, this.node, imsi, this.deliveries);
      this.inMemory.set(imsi, subscriber);
    }
    return subscriber;
  }

  /** The entry as it is now, without waiting for a turn. Rejects while the register is away. */
  async read(imsi: string): Promise<Entry | undefined> {
    const stored = await this.options.register.get(this.node.name, imsi);
    const subscriber = this.find(imsi);
    return subscriber?.unrecordedAt === undefined ? stored : subscriber.entry;
  }

  /** With `notBefore`, the task takes its place in the queue now, but reads the register only afterwards. */
  withLock<T>(imsi: string, task: Task<T>, notBefore?: Promise<void>): Promise<T> {
    const subscriber = this.get(imsi);
    subscriber.notices = undefined;
    subscriber.timer?.cancel();
    const turn = async (): Promise<T> => {
      if (notBefore) await notBefore;
      await subscriber.load();
      return await task(subscriber);
    };
    return subscriber.queue.run(turn, () => this.release(subscriber));
  }

  /** The node's update brings all that a dialogue of our own would, and cannot afford to wait for one. */
  update<T>(imsi: string, task: Task<T>): Promise<T> {
    const subscriber = this.get(imsi);
    if (subscriber.state === 'restoring' || subscriber.state === 'confirming')
      subscriber.dialogue?.abort(failure('abort', 'for a location update'));
    subscriber.queuedUpdates++;
    return this.withLock(imsi, () => {
      subscriber.queuedUpdates--;
      return task(subscriber);
    });
  }

  /** No update that came before the purge can succeed now, since the node has lost the subscriber. */
  purge<T>(imsi: string, task: Task<T>): Promise<T> {
    const subscriber = this.get(imsi);
    subscriber.hasReturned = false;
    subscriber.unread &&= 'dropped';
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
    if (!subscriber) return;
    subscriber.hasReturned = true;
    if (subscriber.unread !== 'dropped') return;
    // The subscription of the phone's earlier attach may now reach the new attach, and authorise it.
    subscriber.unread = 'sent';
    this.notify(imsi, 'outOfStep');
  }

  /** A denial has gone to the node, perhaps out of turn. The node must not miss it. */
  denialSent(imsi: string): void {
    const subscriber = this.get(imsi);
    this.deliveries.sent(subscriber);
    this.release(subscriber);
  }

  /** Notices in a row share one turn, so that a node cannot fill a queue with them. */
  notify(imsi: string, notice: Notice): void {
    const subscriber = this.get(imsi);
    const notices = subscriber.notices ?? new Set();
    if (!subscriber.notices)
      this.options.work.track(this.withLock(imsi, () => reportNotices(subscriber, notices)));
    subscriber.notices = notices;
    if (notice === 'dropped') {
      subscriber.unread &&= 'dropped';
      if (!notices.has(notice)) subscriber.queuedRemovals++;
    }
    notices.delete(notice);
    notices.add(notice);
  }

  /** Once the queue is empty: waits for the end of a timed state, or else forgets an idle subscriber. */
  release(subscriber: Subscriber): void {
    if (subscriber.queue.length > 0 || subscriber !== this.find(subscriber.imsi)) return;
    subscriber.unload();
    const { clock, work } = this.options;
    const { imsi, wakesAt, unrecordedAt, unread, alert, entryWaiters, shortMessages } = subscriber;
    const mayWait = !this.isDraining && this.inMemory.size <= MAX_IN_MEMORY;
    subscriber.timer?.cancel();
    if (wakesAt !== undefined) {
      const wakeWithLock = (): void => work.track(this.withLock(imsi, wake));
      if (mayWait) subscriber.timer = clock.after(wakesAt - clock.now(), wakeWithLock);
      else wakeWithLock();
    } else if (
      !(unread ?? alert ?? entryWaiters ?? shortMessages?.length) &&
      (unrecordedAt === undefined || !mayWait)
    ) {
      this.inMemory.delete(imsi);
    }
  }

  /** From now on, every timed state ends at once. */
  drain(): void {
    this.isDraining = true;
    for (const subscriber of this.inMemory.values()) this.release(subscriber);
  }

  private overtake<T>(imsi: string, task: Task<T>): Promise<T> {
    this.get(imsi).queuedRemovals++;
    return this.withLock(imsi, (subscriber) => {
      subscriber.queuedRemovals--;
      return task(subscriber);
    });
  }
}

async function reportNotices(subscriber: Subscriber, notices: ReadonlySet<Notice>): Promise<void> {
  if (subscriber.notices === notices) subscriber.notices = undefined;
  if (notices.has('dropped')) subscriber.queuedRemovals--;
  for (const notice of notices) await subscriber.report(notice);
  if (notices.has('unheard')) await catchUp(subscriber);
}

/** Ends a timed state, or else forgets what was remembered of earlier procedures. */
async function wake(subscriber: Subscriber): Promise<void> {
  const { state, entry, unnotedUpdates } = subscriber;
  if (unnotedUpdates > 0) return;
  if (state === 'stranded') await cancel(subscriber);
  else if (state === 'cancelled') await subscriber.report(entry ? 'implicitlyDetached' : 'expired');
  else subscriber.forget();
}
