import { messageOf } from '../foundation/errors.js';
import type { Log } from '../foundation/log.js';

export const PROBE_EVERY = 1_000;

/**
 * Knows whether a database takes writes. A gateway that is not ready gets no traffic, so after a
 * refusal it has to find out by itself when that ends.
 */
export class WriteWatch {
  /** Why the last write was refused, until one succeeds. */
  problem: string | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;
  private probesAlways = false;

  /** `probe` makes a write whose outcome is reported here like any other. */
  constructor(
    private readonly register: string,
    private readonly log: Log,
    private readonly probe: () => Promise<unknown>,
  ) {}

  readonly written = (): void => {
    if (this.problem === undefined) return;
    if (!this.probesAlways) clearInterval(this.timer);
    this.problem = undefined;
    this.log.info({ register: this.register }, 'register takes writes again');
  };

  refused(error: unknown): void {
    if (this.problem !== undefined || this.isStopped) return;
    this.problem = messageOf(error);
    this.log.error({ register: this.register, problem: this.problem }, 'register refuses writes');
    if (!this.probesAlways) this.startProbing();
  }

  /** For a server, which can begin to refuse while an idle gateway writes nothing. */
  probeAlways(): void {
    this.probesAlways = true;
    this.startProbing();
  }

  stop(): void {
    this.isStopped = true;
    clearInterval(this.timer);
  }

  private startProbing(): void {
    this.timer = setInterval(() => void this.probe().catch(() => undefined), PROBE_EVERY).unref();
  }
}
