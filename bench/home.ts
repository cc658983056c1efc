/** An attach from abroad: a partner's SGSN asks the gateway, and the gateway asks osmo-hlr. */
import { CannedSgsn, PARTNER, PARTNER_POINT_CODE } from './canned-sgsn.js';
import { withGateway } from './gateway.js';
import { closedLoop, inTurns, medianRun, type Run } from './load.js';
import { HLR_NUMBER } from './messages.js';
import { OSMO_HLR, OSMO_HLR_CTRL, withOsmoHlr } from './osmo-hlr.js';
import { median } from './processes.js';

const POPULATION = 2_000;
const ROUNDS = 7;

/** `vsOsmoHlr` is the gateway's CPU over what osmo-hlr takes for the same attaches, with the control port's queries on both sides. */
export async function measureHome(scale: number): Promise<Run & { vsOsmoHlr: number }> {
  const attacher = new CannedSgsn();
  const remote = `127.0.0.1:${await attacher.start()}`;
  const imsis = Array.from({ length: 100_000 }, (_, at) => `00101${String(at).padStart(10, '0')}`);
  const setup = {
    routes: [{ name: 'own', imsiPrefix: '00101', gsup: OSMO_HLR, ctrl: OSMO_HLR_CTRL }],
    links: [{ name: 'partner', transport: 'tcp', remote, pointCodes: [PARTNER_POINT_CODE] }],
    home: { number: HLR_NUMBER, partners: [PARTNER], profiles: [{ name: 'listed', imsis }] },
  };
  return withOsmoHlr(POPULATION, ({ measured: behind }) =>
    withGateway(setup, async ({ measured }) => {
      const load = { count: 20_000 * scale, population: POPULATION };
      const { runs } = await inTurns(ROUNDS, {
        runs: () => closedLoop({ attacher, measured, behind }, load),
      });
      const ratios = runs.map((run) => run.cpuMicroseconds / (run.behindMicroseconds ?? NaN));
      return { vsOsmoHlr: median(ratios), ...medianRun(runs) };
    }),
  ).finally(() => attacher.m3ua.stop());
}
