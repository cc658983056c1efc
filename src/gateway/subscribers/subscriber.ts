import { isDeepStrictEqual } from 'node:util';
import type { GsupOutcome } from '../../gsup/awaited.js';
import { CAUSES } from '../../gsup/causes.js';
import { type GsupMessage, resultFor } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import type { CancelType, Entry, Subscription } from '../../register/records.js';
import type { MapDialogue } from '../../ss7/map/dialogue.js';
import type { Node } from '../nodes/node.js';
import { type EntryData, ImsiRecord, type RecordOptions } from './entries.js';
import { endsContexts, insertRequest, insertRequests, partsOf } from './subscription.js';
import type { Event, State } from './transitions.js';
import type { Unread } from './delivery-tracker.js';

export interface SubscriberOptions extends RecordOptions {
  timersFor(imsi: string): {
    readonly node: number;
    readonly retry: number;
    readonly retryMax: number;
  };
}

/** Events that the node's messages bring, and that no procedure is waiting for. */
export type Notice = Extract<Event, 'dropped' | 'outOfStep' | 'unheard'>;

/**
 * One subscriber at one node, for the procedure whose turn it is. A change is written to the
 * register as owed, then told to the node, then settled: whatever fails between, it is told again.
 */
export class Subscriber {
  readonly record: ImsiRecord;
  /** With the HLR, while it is asked for the subscriber's data. */
  dialogue: MapDialogue | undefined;
  /** How many purges, cancellations and drops have come, and wait for their turn. */
  endings = 0;
  /** How many updates have gone to a GSUP server, and wait for their turn. They may have succeeded. */
  relayedUpdates = 0;
  /** Whether the phone has been heard since its last purge. */
  hasReturned = false;
  /** When a timed state ends. */
  private dueAt = -Infinity;
  /** How many times in a row the subscriber has been stranded. */
  private strandings = 0;

  constructor(
    private readonly options: SubscriberOptions,
    readonly node: Node,
    readonly imsi: string,
    private readonly unread: Unread,
  ) {
    this.record = new ImsiRecord(options, node, imsi);
  }

  get state(): State {
    return this.record.state;
  }

  /** Whether what is under way must not give the node a subscription any more. */
  get isOvertaken(): boolean {
    return this.endings > 0;
  }

  /** When `wake` has something to do, if ever. */
  get wakesAt(): number | undefined {
    if (this.record.isTimed) return this.dueAt;
    return this.strandings > 0 ? this.dueAt + this.timers.retryMax : undefined;
  }

  private get timers(): ReturnType<SubscriberOptions['timersFor']> {
    return this.options.timersFor(this.imsi);
  }

  /** False if the event has no meaning in this state. */
  async report(event: Event, data?: EntryData): Promise<boolean> {
    if (!(await this.record.apply(event, data))) return false;
    if (event === 'accepted' || event === 'relayed') this.strandings = 0;
    if (event === 'outOfStep') {
      // A cancellation makes the phone attach again, so each failure in a row doubles the wait.
      const { retry, retryMax } = this.timers;
      this.dueAt = this.options.clock.now() + Math.min(retry * 2 ** this.strandings++, retryMax);
    } else if (this.state === 'cancelled' && event !== 'failed') {
      this.dueAt = this.options.clock.now() + this.timers.node;
    }
    return true;
  }

  /** Ends a timed state, or else forgets the failures before it. */
  async wake(): Promise<void> {
    if (this.relayedUpdates > 0) return;
    if (this.state === 'stranded') await this.cancel('withdrawn');
    else if (this.state === 'cancelled')
      await this.report(this.record.entry ? 'implicitlyDetached' : 'expired');
    else this.strandings = 0;
  }

  /** Answers the node's update with the whole subscription. What does not fit goes ahead, in inserts. */
  grant(update: GsupMessage, subscription: Subscription): Promise<GsupOutcome> | undefined {
    const parts = partsOf(subscription, this.node.settings.role);
    const result = resultFor(update, parts.pop());
    const inserts = parts.map((fields) => insertRequest(this.imsi, fields));
    const outcome =
      inserts.length > 0 ? this.node.ask(this.timers.node, ...inserts, result) : undefined;
    if (!outcome) this.node.send(result);
    this.unread.sent(this.imsi);
    return outcome;
  }

  /** Replaces the subscription, and tells the node with `requests`. */
  async change(subscription: Subscription, requests: GsupMessage[]): Promise<GsupOutcome> {
    const { entry: old, state } = this.record;
    if (endsContexts(old?.subscription, subscription, this.node.settings.role))
      return this.cancel('withdrawn');
    await this.report('changed', { subscription });
    if (this.state === 'cancelling') return this.sendCancellation();
    // A node's refusal must not undo a barring, which is not the node's to refuse.
    const canUndo =
      state === 'registered' &&
      requests.length === 1 &&
      isDeepStrictEqual(old?.subscription?.barring, subscription.barring);
    return this.sendChange(requests, canUndo ? old : undefined);
  }

  /** The node is told even while the register is away. */
  async cancel(cancelType: CancelType, by?: 'hlr'): Promise<GsupOutcome> {
    await this.report('cancelRequested', { owed: cancelType, isCancelledByHlr: by && true });
    return this.sendCancellation();
  }

  /** Tells the node what it has missed, if anything. */
  async catchUp(): Promise<void> {
    const { subscription, owed } = this.record.entry ?? {};
    if (!owed || !this.node.connection || this.relayedUpdates > 0) return;
    if (this.state === 'stranded') await this.cancel(owed === 'data' ? 'withdrawn' : owed);
    else if (!subscription) await this.sendCancellation();
    else await this.sendChange(insertRequests(this.imsi, subscription, this.node.settings.role));
  }

  /** `old` is what the node still holds if it refuses, where that is certain. */
  private async sendChange(requests: GsupMessage[], old?: Entry): Promise<GsupOutcome> {
    // An insert would authorise a phone that has come back, and whose entry is about to go.
    if (this.isOvertaken) return { kind: 'result', message: resultFor(insertRequest(this.imsi)) };
    const outcome = await this.give(requests);
    if (outcome.kind === 'result') await this.report('acknowledged');
    else if (isUnknownImsi(outcome.message)) await this.report('dropped');
    else if (outcome.kind === 'error' && old) await this.report('acknowledged', old);
    // It has taken a part and refused a part, or refuses what it is owed. It must start afresh.
    else if (outcome.kind === 'error') await this.cancel('withdrawn');
    return outcome;
  }

  private async sendCancellation(): Promise<GsupOutcome> {
    const cancelType = this.record.entry?.owed === 'update' ? 'update' : 'withdrawn';
    const request = { type: requestType('LocationCancel'), imsi: this.imsi, cancelType } as const;
    const outcome = await this.node.ask(this.timers.node, request);
    if (outcome.kind === 'result' || isUnknownImsi(outcome.message)) await this.report('dropped');
    return outcome;
  }

  private give(messages: GsupMessage[]): Promise<GsupOutcome> {
    const outcome = this.node.ask(this.timers.node, ...messages);
    if (this.node.connection) this.unread.sent(this.imsi);
    return outcome;
  }
}

/** Whether a node's answer says that it has no such subscriber. */
export function isUnknownImsi(answer: GsupMessage | undefined): boolean {
  return answer?.cause === CAUSES.imsiUnknownInHlr;
}
