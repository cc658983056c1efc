import { setImmediate } from 'node:timers/promises';
import { tuneV8 } from '../src/daemon/v8-flags.js';
import { TurnoverMap } from '../src/foundation/turnover-map.js';
import { mean, median } from './processes.js';

const STALLED_AFTER = 30_000;

// The pauses of the load generator would count as the gateway's.
tuneV8();

/** Something that attaches subscribers, and throws on any answer that is not the right one. */
export interface Attacher {
  /** The milliseconds of each of the two requests are added to `latencies`, if it is given. */
  attach(index: number, latencies?: number[]): Promise<void>;
}

export interface Subject {
  readonly attacher: Attacher;
  readonly measured: { readonly cpuMicroseconds: number };
  /** A server behind it, whose CPU is counted apart. */
  readonly behind?: { readonly cpuMicroseconds: number };
}

export interface Load {
  readonly count: number;
  /** How many different subscribers there are. */
  readonly population: number;
  readonly first?: number;
  readonly inFlight?: number;
}

/** CPU is for one attach. */
export interface Run {
  readonly perSecond: number;
  readonly cpuMicroseconds: number;
  /** That of this process, which plays the node and the MAP HLR. */
  readonly generatorMicroseconds: number;
  readonly behindMicroseconds?: number;
}

function ownCpu(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Attaches `count` subscribers, and starts the next whenever one has ended. */
export async function closedLoop(
  { attacher, measured, behind }: Subject,
  { count, population, first = 0, inFlight = 64 }: Load,
): Promise<Run> {
  let next = 0;
  let seen = -1;
  const watchdog = setInterval(() => {
    if (next === seen) throw new Error('a request was never answered');
    seen = next;
  }, STALLED_AFTER);
  const [cpu, own, cpuBehind = 0] = [measured.cpuMicroseconds, ownCpu(), behind?.cpuMicroseconds];
  const start = performance.now();
  const worker = async (): Promise<void> => {
    while (next < count) await attacher.attach((first + next++) % population);
  };
  await Promise.all(Array.from({ length: inFlight }, worker));
  clearInterval(watchdog);
  return {
    perSecond: (count * 1000) / (performance.now() - start),
    cpuMicroseconds: (measured.cpuMicroseconds - cpu) / count,
    generatorMicroseconds: (ownCpu() - own) / count,
    behindMicroseconds: behind && (behind.cpuMicroseconds - cpuBehind) / count,
  };
}

/**
 * Each does its share of each round, so that a drift in the machine's speed meets all alike. Several
 * `turns` in a round keep the pauses short.
 */
export async function inTurns<Name extends string>(
  rounds: number,
  runners: Record<Name, (turn: number) => Promise<Run>>,
  turns = 1,
): Promise<Record<Name, Run[]>> {
  const names = Object.keys(runners) as Name[];
  const none = (): Record<Name, Run[]> =>
    Object.fromEntries(names.map((name) => [name, [] as Run[]])) as Record<Name, Run[]>;
  const runs = none();
  // Round 0 warms up, and is not counted.
  for (let round = 0, turn = 0; round <= rounds; round++) {
    const parts = none();
    for (const end = turn + turns; turn < end; turn++)
      for (const name of turn % 2 ? names.toReversed() : names)
        parts[name].push(await runners[name](turn));
    if (round > 0) for (const name of names) runs[name].push(summaryOf(parts[name], mean));
  }
  return runs;
}

export const medianRun = (runs: readonly Run[]): Run => summaryOf(runs, median);

function summaryOf(runs: readonly Run[], average: (values: number[]) => number): Run {
  const keys = Object.keys(runs[0] ?? {}) as (keyof Run)[];
  const averages = keys.map((key) => [
    key,
    average(runs.flatMap((run) => run[key] ?? [])) || undefined,
  ]);
  return Object.fromEntries(averages) as Run;
}

/** The median of the rounds' own ratios of CPU. */
export function cpuRatio(ours: readonly Run[], theirs: readonly Run[]): number {
  return median(
    ours.map((run, round) => run.cpuMicroseconds / (theirs[round]?.cpuMicroseconds ?? NaN)),
  );
}

/** Starts attaches on a schedule, however the earlier ones fare. Gives each request's milliseconds. */
export async function openLoop(
  attacher: Attacher,
  perSecond: number,
  seconds: number,
  population: number,
): Promise<number[]> {
  const latencies: number[] = [];
  const attaches = new TurnoverMap<number, Promise<void>>();
  const start = performance.now();
  for (
    let started = 0;
    started < perSecond * seconds;
    await new Promise((resolve) => setTimeout(resolve, 1))
  ) {
    for (const due = ((performance.now() - start) * perSecond) / 1000; started < due; started++) {
      const index = started;
      const attach = attacher.attach(index % population, latencies);
      attaches.set(
        index,
        attach.then(() => attaches.delete(index)),
      );
    }
    await setImmediate();
  }
  await Promise.all(attaches.values());
  return latencies;
}
