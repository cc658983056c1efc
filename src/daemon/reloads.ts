import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/load.js';
import { PeriodicTask } from '../foundation/periodic-task.js';
import { messageOf } from '../foundation/errors.js';
import type { Gateway } from '../gateway/gateway.js';
import { attachedIn, type Cancelled, countCancelledBy } from '../operator/agreements.js';
import type { Logger } from './logger.js';

export interface ReloadOutcome {
  /** Why the old configuration stays in force. */
  readonly problem?: string;
  /** How many subscribers the new configuration cancels. Undefined while the register is unavailable. */
  readonly cancelled?: Cancelled;
  readonly restartNeededFor: readonly string[];
}

export function logWarnings({ warnings }: Config, log: Logger): void {
  for (const { text, isFatal } of warnings)
    log[isFatal ? 'error' : 'warn']({ problem: text }, 'doubtful configuration');
}

/** The parts of the configuration that are read only at the start. */
function fixedPartsOf({
  gsup,
  ss7,
  limits,
  admin,
  register,
  smsc,
}: Config): Record<string, unknown> {
  return {
    gsup,
    ss7,
    limits,
    admin,
    register: { ...register, maxAge: undefined },
    'smsc.listen': smsc?.listen,
  };
}

/** Reloads the configuration, one reload at a time. */
export class Reloads {
  private readonly task: PeriodicTask;
  private readonly waiting: { user: string; tell: (outcome: ReloadOutcome) => void }[] = [];

  constructor(
    private readonly gateway: Gateway,
    private readonly startedWith: Config,
    private readonly load: () => Promise<Config>,
    private readonly log: Logger,
    stop: AbortSignal,
  ) {
    this.task = new PeriodicTask(
      { clock: gateway.environment.clock, log, stop },
      'reload',
      async () => {
        const waiting = this.waiting.splice(0);
        const { problem, cancelled } = await this.reload().then(
          (cancelled) => ({ cancelled, problem: undefined }),
          (error: unknown) => ({ cancelled: undefined, problem: messageOf(error) }),
        );
        if (problem !== undefined)
          log.error({ problem }, 'reload failed: the old configuration stays in force');
        const outcome = problem === undefined ? 'success' : 'failure';
        gateway.context.reporter.happened({
          event: 'command',
          procedure: 'reload',
          user: waiting[0]?.user,
          outcome,
        });
        for (const { tell } of waiting)
          tell({ problem, cancelled, restartNeededFor: gateway.restartNeededFor });
      },
    );
  }

  start(): void {
    this.task.start();
  }

  /** The outcome of a reload that reads the file after this call. */
  run(user: string): Promise<ReloadOutcome> {
    return new Promise((resolve) => {
      this.waiting.push({ user, tell: resolve });
      this.start();
    });
  }

  private async reload(): Promise<Cancelled | undefined> {
    const { gateway, log } = this;
    const next = await this.load();
    const attached = attachedIn(gateway.environment.register);
    const cancelled = await countCancelledBy(next, attached).catch(() => undefined);
    gateway.reload(next);
    log.settings = next.log;
    logWarnings(next, log);
    log.info(
      {
        nodes: next.nodes.length,
        hlrs: next.hlrs.length,
        cancelled: cancelled && cancelled.abroad + cancelled.here,
      },
      'configuration reloaded',
    );

    const [before, after] = [fixedPartsOf(this.startedWith), fixedPartsOf(next)];
    const keys = Object.keys(before).filter((key) => !isDeepStrictEqual(before[key], after[key]));
    gateway.restartNeededFor = keys;
    if (keys.length > 0) log.warn({ keys: keys.join(' ') }, 'these changes need a restart');
    return cancelled;
  }
}
