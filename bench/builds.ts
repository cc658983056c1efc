/** This build against another build of the gateway, such as the last release. They take turns. */
import { latenciesOf, type Latency, POPULATION } from './attaches.js';
import { type Setup, withGateway } from './gateway.js';
import { closedLoop, cpuRatio, inTurns, medianRun, type Run } from './load.js';
import { OSMO_HLR, osmoHlrAnswers, withOsmoHlr } from './osmo-hlr.js';

const ROUNDS = 9;
const TURNS = 3;

interface Comparison {
  readonly vsOtherBuild: number;
  readonly ours: Run & Partial<Latency>;
  readonly other: Run & Partial<Latency>;
}

export interface BuildFigures {
  readonly attach: Comparison;
  readonly relayedAttach: Comparison;
}

/** `other` is the folder of a checkout that has been built. Latency is taken at half its rate. */
function compare(setup: Setup, other: string, scale: number): Promise<Comparison> {
  return withGateway({ ...setup, ipaName: 'SGSN-2' }, (ours) =>
    withGateway({ ...setup, ipaName: 'SGSN-3', build: other }, async (theirs) => {
      const load = { count: (30_000 / TURNS) * scale, population: POPULATION };
      const runs = await inTurns(
        ROUNDS,
        {
          ours: () => closedLoop(ours, load),
          other: () => closedLoop(theirs, load),
        },
        TURNS,
      );
      const perSecond = medianRun(runs.other).perSecond / 2;
      const latencies = await latenciesOf([ours, theirs], perSecond, scale / 2);
      return {
        vsOtherBuild: cpuRatio(runs.ours, runs.other),
        ours: { ...medianRun(runs.ours), ...latencies[0] },
        other: { ...medianRun(runs.other), ...latencies[1] },
      };
    }),
  );
}

export async function measureBuilds(other: string, scale: number): Promise<BuildFigures> {
  const routes = [{ name: 'own', imsiPrefix: '00101', gsup: OSMO_HLR }];
  return {
    attach: await compare({}, other, scale),
    relayedAttach: await withOsmoHlr(POPULATION, () =>
      compare({ routes, verifier: osmoHlrAnswers }, other, scale / 2),
    ),
  };
}
