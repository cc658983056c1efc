import { messageOf } from '../foundation/errors.js';
import type { Log } from '../foundation/log.js';

export const PROBE_EVERY = 1_000;

/**
 * Tracks whether a database accepts writes. A gateway that is not ready gets no traffic, so after a refused
 * write it must probe the database to notice the recovery.
 */
export class WriteWatch {
  /** Why writes are refused. The next successful write clears this. */
  problem: string | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;
  private probesAlways = false;

  /** `probe` must make a test write, and report its outcome through `written` or `refused`. */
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

  /** Probes continuously, because a database server can start refusing writes while the gateway is idle. */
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
