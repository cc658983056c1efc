import type { Log, LogFields } from '../../foundation/log.js';
import type { Work } from '../../foundation/work.js';
import { formatAddress } from '../sccp/address.js';
import { type Failure, failure } from '../tcap/outcome.js';
import type { Invocation, MapDialogue, MapUser, Response } from './dialogue.js';

/** A dialogue without an operation cannot be screened yet, so it is not kept for long. */
const FIRST_OPERATION_WITHIN = 10_000;

export type ResponderRefusal = 'tooManyDialogues' | 'unsupportedOperation' | 'malformedMap';

export interface ResponderOptions {
  readonly log: Log;
  readonly work: Work;
  /** Counts the responders that are performing operations. Their work outlives an aborted dialogue. */
  readonly busy: { count: number };
  readonly maxBusy: number;
  /** How long a dialogue may wait for its next operation. */
  idleTimeout(): number;
  refused(reason: ResponderRefusal, fields: LogFields): void;
}

/** An exchange with a third party, such as a phone, that lasts as long as the dialogue does. */
export interface Session {
  readonly isOpen: boolean;
  ask(invocation: Invocation): Promise<Response>;
  /** The dialogue's timer has run out. */
  expire(): void;
  /** The dialogue has been aborted. */
  fail(): void;
  /** The dialogue has ended. */
  end(): void;
}

export function originOf({ path, transactionId }: MapDialogue): LogFields {
  return { calling: formatAddress(path.remote), transactionId };
}

/**
 * Our side of a dialogue that a peer has opened. It performs the operations one after another, and
 * then ends the dialogue or waits for more.
 */
export class Responder implements MapUser {
  /** Whether the peer may invoke more. Otherwise we end the dialogue. */
  staysOpen = true;
  /** Whether the sender has been turned away. No more of its operations are performed then. */
  isRefused = false;
  session: Session | undefined;
  /** Runs once, when the answers that are being prepared have been sent. */
  afterAnswer: (() => void) | undefined;
  /** Whether the Begin is still being delivered, and has had no operation so far. */
  private isNew = true;
  private isBusy = false;
  private readonly queue: Invocation[] = [];

  /** `perform` responds to the operation, or aborts the dialogue. */
  constructor(
    private readonly dialogue: MapDialogue,
    private readonly options: ResponderOptions,
    private readonly perform: (invocation: Invocation) => Promise<void>,
  ) {
    dialogue.user = this;
  }

  invoked(invocation: Invocation): void {
    const { busy, maxBusy, work } = this.options;
    this.isNew = false;
    this.queue.push(invocation);
    if (this.isBusy) return;
    if (busy.count >= maxBusy) {
      this.options.refused('tooManyDialogues', originOf(this.dialogue));
      this.dialogue.abort();
      return;
    }
    this.isBusy = true;
    busy.count++;
    work.track(this.performAll());
  }

  rejected(problem: string, detail: string): void {
    const reason = problem === 'unrecognizedOperation' ? 'unsupportedOperation' : 'malformedMap';
    this.options.refused(reason, { ...originOf(this.dialogue), problem: detail });
    // TS 29.002 §15.1: the dialogue goes on as if an unknown operation had not come.
    if (problem !== 'unrecognizedOperation') this.staysOpen = false;
  }

  delimiter(): void {
    if (this.isBusy) return;
    if (!this.staysOpen) return this.dialogue.end();
    if (this.isNew) this.dialogue.startTimer(FIRST_OPERATION_WITHIN);
    this.isNew = false;
    this.dialogue.send();
  }

  expired(): void {
    // An operation that is being performed has a timer of its own. A session has only the dialogue's.
    if (this.session) this.session.expire();
    else if (this.isBusy) this.awaitMore();
    else this.dialogue.abort(failure('timeout'));
  }

  aborted({ detail }: Failure): void {
    this.options.log.warn({ ...originOf(this.dialogue), detail }, 'dialogue aborted by the peer');
  }

  closed(reason?: Failure): void {
    if (reason) this.session?.fail();
    else this.session?.end();
  }

  private awaitMore(): void {
    this.dialogue.startTimer(this.options.idleTimeout());
  }

  private async performAll(): Promise<void> {
    try {
      // Lets the other components of this message arrive first.
      await Promise.resolve();
      for (let invocation; !this.isRefused && (invocation = this.queue.shift());)
        await this.perform(invocation);
      if (this.staysOpen && !this.session) this.awaitMore();
    } catch (error) {
      this.dialogue.abort();
      throw error;
    } finally {
      this.isBusy = false;
      this.options.busy.count--;
    }
    this.delimiter();
    this.afterAnswer?.();
    this.afterAnswer = undefined;
  }
}
