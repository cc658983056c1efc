/**
 * All that the gateway knows in memory of one subscriber at one node.
 *
 * Three things keep the HLR, the register and the node in agreement.
 *
 * The queue. GSUP has no transaction ids, so a subscriber has one procedure at a time, in the order
 * of arrival. That procedure has the subscriber's "turn". `subscribers.ts` hands the turns out.
 *
 * The table. A procedure never sets a state or writes an entry. It reports an event, and the table in
 * `transitions.ts` gives the next state. Each transition is logged. An event that the state neither
 * takes nor ignores on purpose is a defect of ours, and is logged as a warning.
 *
 * The register. Each turn begins by reading the subscriber's entry, from which the state follows, and
 * each transition writes the entry that `entries.ts` gives for the new state. So a subscriber for whom
 * nothing is under way needs no memory, and another gateway can take over. A subscription is written
 * before the node hears of it. The loss of one takes effect even while the register is away.
 */
import type { Clock, Timer } from '../../foundation/clock.js';
import { messageOf } from '../../foundation/errors.js';
import type { Log } from '../../foundation/log.js';
import { Queue } from '../../foundation/queue.js';
import type { Entry } from '../../register/records.js';
import type { Register } from '../../register/register.js';
import type { MapDialogue } from '../../ss7/map/dialogue.js';
import type { Failed } from '../dialogues/outcome.js';
import type { Transition } from '../dialogues/report.js';
import type { Node } from '../nodes/node.js';
import type { DeliveryTracker, Unread } from './delivery-tracker.js';
import { beforeUpdate, ENTRY_IN, type EntryData, stateOf } from './entries.js';
import { AS_BEFORE, type Event, IGNORED, type State, TIMED_STATES } from './transitions.js';
import { TRANSITIONS } from './transitions.js';

export interface SubscriberTimers {
  readonly node: number;
  readonly retry: number;
  readonly retryMax: number;
}

export interface SubscriberOptions {
  readonly clock: Clock;
  readonly log: Log;
  readonly register: Register;
  timersFor(imsi: string): SubscriberTimers;
  transitioned(transition: Transition): void;
}

/** An event that a node's message brings, and that no procedure is waiting for. */
export type Notice = Extract<Event, 'dropped' | 'outOfStep' | 'unheard'>;

/** The calls and short messages that wait for a subscriber's entry. They share one place in the queue. */
export interface EntryWaiters {
  readonly entry: Promise<Entry | undefined>;
  /** Asks the HLR for an entry that the register lacks. */
  restore: (() => Promise<unknown>) | undefined;
}

/** The HLR's denial of an update, at a node that cannot send the phone away at that point. */
export interface Denial {
  readonly failure: Failed;
  /** The cause that the node was given. */
  readonly cause: number;
}

/** Long enough for a phone's next try, and so short that a mended subscription works within a minute. */
const DENIAL_LASTS = 50_000;

export class Subscriber {
  // The queue.

  readonly queue = new Queue();
  /** Short messages queue apart from all else, since paging for one may lead to a location update. */
  shortMessages: Queue | undefined;
  /** The notices that the last task in the queue will report, until that task begins. */
  notices: Set<Notice> | undefined;
  /** How many purges, cancellations and drops wait in the queue. */
  queuedRemovals = 0;
  /** How many of the node's updates wait in the queue to go to the HLR. */
  queuedUpdates = 0;
  /** How many updates wait in the queue only to be noted. Their HLR may have accepted them already. */
  unnotedUpdates = 0;
  entryWaiters: EntryWaiters | undefined;

  // The table.

  state: State = 'absent';
  /** The state that a failed dialogue with the HLR returns to. */
  private previousState: State = 'absent';
  /** When the present timed state ends, or when the last one ended. */
  private dueAt = -Infinity;
  /** Runs until `wakesAt`, while the queue is empty. */
  timer: Timer | undefined;
  /** How many times the subscriber has been stranded since the last accepted update. */
  timesStranded = 0;

  // The register.

  /** The entry that is in force. Between turns it is kept only while the register lacks it. */
  entry: Entry | undefined;
  /** When `entry` changed, for as long as the register has yet to take that change. */
  unrecordedAt: number | undefined;
  private storedEntry: Entry | undefined;
  /** Why the register could not be read at the start of this turn. */
  private registerProblem: string | undefined;

  // What is under way with the HLR and the node.

  /** The dialogue in which the HLR is being asked for the subscription. */
  dialogue: MapDialogue | undefined;
  /** The readyForSM that is with the HLR. It is stale if the phone has been absent again since. */
  alert: { isStale: boolean } | undefined;
  /** Set while a subscription or a denial may still be on its way to the node. */
  unread: Unread | undefined;
  /** Whether the phone has been heard since its last purge. */
  hasReturned = false;
  /** Whether the phone has been heard since the present delivery of a short message began. */
  wasHeard = false;

  // What is remembered for a short while after a procedure.

  private lastDenial: Denial | undefined;
  private deniedUntil = -Infinity;
  /** Until then, the HLR's next cancellation for an update is that of the node's former number. */
  formerNumberUntil = -Infinity;

  constructor(
    private readonly options: SubscriberOptions,
    readonly node: Node,
    readonly imsi: string,
    readonly deliveries: DeliveryTracker<Subscriber>,
  ) {}

  get timers(): SubscriberTimers {
    return this.options.timersFor(this.imsi);
  }

  /** Whether a removal waits, so that the present procedure must not give the node a subscription. */
  get isOvertaken(): boolean {
    return this.queuedRemovals > 0;
  }

  /** The denial that the phone's next request for vectors gets, without the HLR being asked. */
  get denial(): Denial | undefined {
    return this.options.clock.now() < this.deniedUntil ? this.lastDenial : undefined;
  }

  set denial(denial: Denial | undefined) {
    this.lastDenial = denial;
    this.deniedUntil = denial ? this.options.clock.now() + DENIAL_LASTS : -Infinity;
  }

  /** When a timed state ends, or else when it is time to `forget`. */
  get wakesAt(): number | undefined {
    if (TIMED_STATES.includes(this.state)) return this.dueAt;
    const strandedUntil = this.timesStranded > 0 ? this.dueAt + this.timers.retryMax : -Infinity;
    const last = Math.max(strandedUntil, this.deniedUntil, this.formerNumberUntil);
    return last > -Infinity ? last : undefined;
  }

  /** Forgets all that is remembered of earlier procedures. */
  forget(): void {
    this.timesStranded = 0;
    this.denial = undefined;
    this.formerNumberUntil = -Infinity;
  }

  /** Begins a turn. Never rejects, since service can be taken away without the register. */
  async load(): Promise<void> {
    this.dialogue = undefined;
    try {
      this.storedEntry = await this.options.register.get(this.node.name, this.imsi);
      this.registerProblem = undefined;
    } catch (error) {
      this.storedEntry = undefined;
      this.registerProblem = messageOf(error);
    }
    // Another gateway may have registered the subscriber since our last change.
    if ((this.storedEntry?.confirmedAt ?? 0) > (this.unrecordedAt ?? Infinity))
      this.unrecordedAt = undefined;
    if (this.unrecordedAt === undefined) this.entry = this.storedEntry;
    else await this.store(this.entry, false);
    const isSuperseded = this.state === 'cancelled' && this.entry?.subscription;
    if (!TIMED_STATES.includes(this.state) || isSuperseded) this.state = stateOf(this.entry);
  }

  /** For when the queue is empty. An entry's octets are views, which would keep whole packets in memory. */
  unload(): void {
    this.dialogue = this.storedEntry = undefined;
    if (this.unrecordedAt === undefined) this.entry = undefined;
  }

  /** The entry, for a procedure that cannot do without it. Throws while the register is away. */
  requireEntry(): Entry | undefined {
    if (this.registerProblem !== undefined && this.unrecordedAt === undefined)
      throw new Error(`the register cannot be read: ${this.registerProblem}`);
    return this.entry;
  }

  takes(event: Event): boolean {
    return event in TRANSITIONS[this.state];
  }

  /** Rejects, and changes nothing, if the new entry has a subscription and the register is away. */
  report(event: Event, data: EntryData = {}): Promise<void> {
    return this.apply(event, data, true);
  }

  /** As `report`, for what the node has heard already. If the register is away, it is told later. */
  note(event: Event, data: EntryData): Promise<void> {
    return this.apply(event, data, false);
  }

  private async apply(event: Event, data: EntryData, needsRegister: boolean): Promise<void> {
    const { clock, log } = this.options;
    const { imsi, node, state: from } = this;
    const target = TRANSITIONS[from][event];
    if (!target) {
      const fields = { imsi, node: node.name, event, state: from };
      if (IGNORED[from]?.includes(event)) log.debug(fields, 'event ignored');
      else log.warn(fields, 'event not allowed in this state');
      return;
    }
    const rule = target === AS_BEFORE ? undefined : ENTRY_IN[target];
    if (rule) {
      const old = event === 'accepted' ? beforeUpdate(this.entry) : this.entry;
      const entry = rule(old, data, clock.date(), node);
      await this.store(entry, needsRegister && entry?.subscription !== undefined);
    }
    this.enter(target, event);
  }

  private enter(target: State | typeof AS_BEFORE, event: Event): void {
    const { clock } = this.options;
    const { imsi, node, state: from } = this;
    this.state = target === AS_BEFORE ? this.previousState : target;
    this.previousState = from;
    this.options.transitioned({ imsi, node: node.name, event, from, to: this.state });

    if (event === 'accepted') [this.timesStranded, this.denial] = [0, undefined];
    if (target === 'cancelled') this.dueAt = clock.now() + this.timers.node;
    if (target === 'stranded') {
      // A cancellation makes the phone attach again, so each failure in a row doubles the wait.
      const { retry, retryMax } = this.timers;
      this.dueAt = clock.now() + Math.min(retry * 2 ** this.timesStranded++, retryMax);
    }
  }

  /** While the register is away, a vital entry is rejected. Any other takes effect, and a later `load` writes it. */
  private async store(entry: Entry | undefined, isVital: boolean): Promise<void> {
    const { register, log, clock } = this.options;
    const { node, imsi, storedEntry } = this;
    try {
      if (!isVital && this.registerProblem !== undefined) throw new Error(this.registerProblem);
      if (entry) await register.put(node.name, imsi, entry, storedEntry);
      else if (storedEntry) await register.delete(node.name, imsi, storedEntry);
      this.storedEntry = entry;
      this.unrecordedAt = this.registerProblem = undefined;
    } catch (error) {
      if (isVital) throw error;
      log.error({ node: node.name, imsi, problem: messageOf(error) }, 'register access failed');
      this.unrecordedAt ??= clock.date();
    }
    this.entry = entry;
  }
}
