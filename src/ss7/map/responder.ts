import type { LogFields } from '../../foundation/log.js';
import type { Invocation, MapUser } from './dialogue.js';
import { formatAddress } from '../sccp/address.js';
import { type Failure, failure } from '../tcap/outcome.js';
import type { IncomingDialogue } from '../../gateway/visited/indication.js';
import type { Uses } from '../../gateway/service/context.js';

/** A dialogue without an operation cannot be screened yet, so it is not kept for long. */
const FIRST_OPERATION_WITHIN = 10_000;

export interface ResponderOptions extends Uses<'log' | 'reporter' | 'routes' | 'work'> {
  /** Responds to the operation, or aborts the dialogue. */
  perform(incoming: IncomingDialogue, invocation: Invocation): Promise<void>;
  /** All that are at work. They need a limit of their own, as work outlives an aborted dialogue. */
  readonly busy: Set<Responder>;
  readonly maxBusy: number;
}

export function originOf({ dialogue }: IncomingDialogue): LogFields {
  return { calling: formatAddress(dialogue.path.remote), transactionId: dialogue.transactionId };
}

/**
 * Our side of a dialogue that the network has opened. It performs the operations one after another,
 * then ends the dialogue or waits for more.
 */
export class Responder implements MapUser {
  private readonly queue: Invocation[] = [];

  constructor(
    private readonly incoming: IncomingDialogue,
    private readonly options: ResponderOptions,
  ) {
    incoming.dialogue.startTimer(FIRST_OPERATION_WITHIN);
  }

  private get isBusy(): boolean {
    return this.options.busy.has(this);
  }

  invoked(invocation: Invocation): void {
    const { busy, maxBusy, reporter, work } = this.options;
    this.queue.push(invocation);
    if (this.isBusy) return;
    if (busy.size >= maxBusy) {
      reporter.refused('tooManyDialogues', originOf(this.incoming));
      this.incoming.dialogue.abort();
      return;
    }
    busy.add(this);
    work.track(this.performAll());
  }

  rejected(problem: string, detail: string): void {
    const reason = problem === 'unrecognizedOperation' ? 'unsupportedOperation' : 'malformedMap';
    this.options.reporter.refused(reason, { ...originOf(this.incoming), problem: detail });
    // TS 29.002 §15.1: the dialogue goes on as if an unknown operation had not come.
    if (problem !== 'unrecognizedOperation') this.incoming.staysOpen = false;
  }

  delimiter(): void {
    if (this.isBusy) return;
    const { dialogue, staysOpen } = this.incoming;
    if (staysOpen) dialogue.send();
    else dialogue.end();
  }

  expired(): void {
    // A procedure that waits for its node has a timer of its own; a session has only this one.
    const { session, dialogue } = this.incoming;
    if (session) session.expire();
    else if (this.isBusy) this.awaitMore();
    else dialogue.abort(failure('timeout'));
  }

  aborted({ detail }: Failure): void {
    this.options.log.warn({ ...originOf(this.incoming), detail }, 'dialogue aborted by the peer');
  }

  closed(reason?: Failure): void {
    const { session } = this.incoming;
    if (reason) session?.fail();
    else session?.end();
  }

  private awaitMore(): void {
    this.incoming.dialogue.startTimer(this.options.routes.settings.timers.idle);
  }

  private async performAll(): Promise<void> {
    const { incoming, options } = this;
    try {
      // Lets the other components of this message arrive first.
      await Promise.resolve();
      for (let invocation; !incoming.isRefused && (invocation = this.queue.shift());)
        await options.perform(incoming, invocation);
      if (!incoming.session) this.awaitMore();
    } catch (error) {
      incoming.dialogue.abort();
      throw error;
    } finally {
      options.busy.delete(this);
    }
    this.delimiter();
  }
}
