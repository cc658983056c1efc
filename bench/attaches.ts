/** CPU, rate and latency of attaches: the gateway, osmo-hlr and the floor, taking turns. */
import { withFloor } from './floor.js';
import { withGateway } from './gateway.js';
import {
  closedLoop,
  cpuRatio,
  inTurns,
  medianRun,
  openLoop,
  type Run,
  type Subject,
} from './load.js';
import { OSMO_HLR, osmoHlrAnswers, withOsmoHlr } from './osmo-hlr.js';
import { median, percentile } from './processes.js';

export const POPULATION = 10_000;
const ROUNDS = 5;
const TURNS = 4;
const LATENCY_SECONDS = 3;
/** The throttle lets so many wait for an HLR, however slow it is. */
const WIDE_WINDOW = 256;

export interface Latency {
  readonly medianMilliseconds: number;
  readonly p99Milliseconds: number;
}

export interface AttachFigures {
  readonly vsOsmoHlr: number;
  readonly gateway: Run;
  readonly gatewayWith256InFlight: Run;
  readonly osmoHlr: Run;
  readonly floor: Run;
  readonly latencyAtHalfLoad: {
    readonly perSecond: number;
    readonly gateway: Latency;
    readonly floor: Latency;
    readonly addedP99Milliseconds: number;
  };
}

/** The two take turns, and the requests of all rounds count together. */
export async function latenciesOf(
  subjects: readonly Subject[],
  perSecond: number,
  scale: number,
): Promise<Latency[]> {
  const all = subjects.map((): number[][] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, { attacher }] of subjects.entries())
      all[index]?.push(await openLoop(attacher, perSecond, LATENCY_SECONDS * scale, POPULATION));
  }
  return all.map((rounds) => latencyOf(rounds.flat()));
}

export function latencyOf(milliseconds: readonly number[]): Latency {
  return {
    medianMilliseconds: median(milliseconds),
    p99Milliseconds: percentile(milliseconds, 0.99),
  };
}

async function compare(
  subjects: Record<'gateway' | 'osmoHlr' | 'floor', Subject>,
  scale: number,
): Promise<AttachFigures> {
  const load = { count: (40_000 / TURNS) * scale, population: POPULATION };
  const runs = await inTurns(
    ROUNDS,
    {
      wide: () => closedLoop(subjects.gateway, { ...load, inFlight: WIDE_WINDOW }),
      gateway: () => closedLoop(subjects.gateway, load),
      osmoHlr: () => closedLoop(subjects.osmoHlr, load),
      floor: () => closedLoop(subjects.floor, load),
    },
    TURNS,
  );
  const perSecond = medianRun(runs.gateway).perSecond / 2;
  const [gateway, floor] = (await latenciesOf(
    [subjects.gateway, subjects.floor],
    perSecond,
    scale,
  )) as [Latency, Latency];
  const addedP99Milliseconds = gateway.p99Milliseconds - floor.p99Milliseconds;
  return {
    vsOsmoHlr: cpuRatio(runs.gateway, runs.osmoHlr),
    gateway: medianRun(runs.gateway),
    gatewayWith256InFlight: medianRun(runs.wide),
    osmoHlr: medianRun(runs.osmoHlr),
    floor: medianRun(runs.floor),
    latencyAtHalfLoad: { perSecond, gateway, floor, addedP99Milliseconds },
  };
}

export function measureAttaches(scale: number): Promise<AttachFigures> {
  const setup = {
    routes: [{ name: 'own', imsiPrefix: '90170', gsup: OSMO_HLR }],
    ipaName: 'SGSN-2',
  };
  return withOsmoHlr(POPULATION, (osmoHlr) =>
    withGateway(setup, (gateway) =>
      withFloor((floor) => compare({ gateway, osmoHlr, floor }, scale)),
    ),
  );
}

/** The gateway in front of osmo-hlr. Both are measured in the same runs. */
export function measureRelayed(scale: number): Promise<Run & { vsOsmoHlr: number }> {
  const routes = [{ name: 'own', imsiPrefix: '00101', gsup: OSMO_HLR }];
  return withOsmoHlr(POPULATION, ({ measured: behind }) =>
    withGateway({ routes, verifier: osmoHlrAnswers, ipaName: 'SGSN-2' }, async (gateway) => {
      const load = { count: 40_000 * scale, population: POPULATION };
      const { runs } = await inTurns(2 * ROUNDS - 1, {
        runs: () => closedLoop({ ...gateway, behind }, load),
      });
      const ratios = runs.map((run) => run.cpuMicroseconds / (run.behindMicroseconds ?? NaN));
      return { vsOsmoHlr: median(ratios), ...medianRun(runs) };
    }),
  );
}
