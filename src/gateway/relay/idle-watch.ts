import type { Timer } from '../../foundation/clock.js';
import type { ClientOptions } from '../../gsup/client-connection.js';
import { Dialler } from '../../socket/dialler.js';
import type { Connection } from '../../socket/transport.js';

const VISIT_EVERY = 4_000;
const GREETS_WITHIN = 2_000;

/**
 * Finds out whether a GSUP server is there while no node needs it. It connects, waits for the
 * server's identity request, and leaves without a name, so it takes no node's place at the server.
 */
export class IdleWatch {
  /** Undefined before the first visit has ended. */
  finding: { readonly problem?: string } | undefined;
  private readonly dialler: Dialler;
  private visit: Connection | undefined;
  private timer: Timer | undefined;

  constructor(private readonly options: ClientOptions) {
    this.dialler = new Dialler({
      clock: options.clock,
      transport: options.transport,
      remote: [options.server],
      longestRetry: VISIT_EVERY,
      connected: (connection) => this.awaitGreeting(connection),
      failed: (problem) => this.conclude(problem),
    });
    this.dialler.dial();
  }

  stop(): void {
    const { visit } = this;
    this.visit = undefined;
    visit?.close('the visit is over');
    this.timer?.cancel();
    this.dialler.stop();
  }

  private awaitGreeting(connection: Connection): void {
    this.visit = connection;
    const end = (problem?: string): void => {
      if (this.visit === connection) this.conclude(problem);
    };
    this.timer = this.options.clock.after(GREETS_WITHIN, () =>
      end('it did not send an IPA identity request'),
    );
    connection.receive({ data: () => end(), closed: end });
  }

  private conclude(problem: string | undefined): void {
    this.stop();
    this.finding = { problem };
    this.timer = this.options.clock.after(VISIT_EVERY, () => this.dialler.dial());
  }
}
