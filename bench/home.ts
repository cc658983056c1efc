/** An attach from abroad. A second gateway plays the partner's SGSN, and is not counted. */
import { withGateway } from './gateway.js';
import type { Verifier } from './gsup-client.js';
import { closedLoop, inTurns, medianRun, type Run } from './load.js';
import { OSMO_HLR, withOsmoHlr } from './osmo-hlr.js';
import { median } from './processes.js';

const POPULATION = 2_000;
const ROUNDS = 7;
const BETWEEN = '127.0.42.23:2905';

/** `vsOsmoHlr` is the home gateway's CPU over what osmo-hlr takes for the same attaches. */
export function measureHome(scale: number): Promise<Run & { vsOsmoHlr: number }> {
  const link = { name: 'between', transport: 'tcp', role: 'ipsp' };
  const home = {
    routes: [{ name: 'own', imsiPrefix: '00101', gsup: OSMO_HLR }],
    pointCode: 187,
    links: [{ ...link, mode: 'listen', local: BETWEEN, pointCodes: [185] }],
    home: {
      number: '447700900001',
      partners: [{ name: 'partner', titles: '4477009001', rateLimit: 1_000_000 }],
    },
  };
  const visited = {
    routes: [{ name: 'partner', imsiPrefix: '00101', pointCode: 187, e214Prefix: '44770' }],
    links: [{ ...link, remote: BETWEEN, pointCodes: [187] }],
    verifier: {
      vectors: ({ authTuples = [] }) => authTuples.length === 5,
      update: ({ msisdn, pdpInfos }) => msisdn !== undefined && pdpInfos !== undefined,
    } satisfies Verifier,
  };
  return withOsmoHlr(POPULATION, ({ measured: behind }) =>
    withGateway(home, ({ measured }) =>
      withGateway(visited, async ({ attacher }) => {
        const load = { count: 20_000 * scale, population: POPULATION };
        const { runs } = await inTurns(ROUNDS, {
          runs: () => closedLoop({ attacher, measured, behind }, load),
        });
        const ratios = runs.map((run) => run.cpuMicroseconds / (run.behindMicroseconds ?? NaN));
        return { vsOsmoHlr: median(ratios), ...medianRun(runs) };
      }),
    ),
  );
}
