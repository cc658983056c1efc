/** What the history adds to an attach, and a search for one subscriber beside jq. */
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { POPULATION } from './attaches.js';
import { MAIN, withGateway } from './gateway.js';
import { closedLoop, cpuRatio, inTurns } from './load.js';
import { inRamDisk, timed } from './processes.js';

const [ROUNDS, TURNS] = [9, 3];
const [DAYS, SUBSCRIBERS] = [10, 10_000];

export interface HistoryFigures {
  readonly withVsWithout: number;
  readonly search: { records: number; oursSeconds: number; jqSeconds: number };
}

export async function measureHistory(scale: number): Promise<HistoryFigures> {
  const withVsWithout = await withGateway({}, (keeping) =>
    withGateway({ history: { keep: 0 } }, async (other) => {
      const load = { count: (30_000 / TURNS) * scale, population: POPULATION };
      const loops = {
        with: () => closedLoop(keeping, load),
        without: () => closedLoop(other, load),
      };
      const runs = await inTurns(ROUNDS, loops, TURNS);
      return cpuRatio(runs.with, runs.without);
    }),
  );
  return { withVsWithout, search: await inRamDisk((folder) => measureSearch(folder, scale)) };
}

async function measureSearch(folder: string, scale: number): Promise<HistoryFigures['search']> {
  const rounds = (1_000_000 * scale) / DAYS / SUBSCRIBERS;
  mkdirSync(join(folder, 'state/history'), { recursive: true });
  const files = Array.from({ length: DAYS }, (_, index) => {
    const day = `2027-01-${index + 10}`;
    const lines = Array.from({ length: SUBSCRIBERS }, (_, at) => {
      const subscriber = { imsi: `00101${1e9 + at}`, msisdn: String(447_700_900_000 + at) };
      const place = {
        hlr: 'home',
        node: 'sgsn-1',
        outcome: 'success',
        procedure: 'update-gprs-location',
      };
      return `${JSON.stringify({ time: `${day}T12:00:00.000Z`, event: 'registration', ...subscriber, ...place })}\n`;
    });
    const file = join(folder, `state/history/${day}.jsonl`);
    for (let round = 0; round < rounds; round++) appendFileSync(file, lines.join(''));
    return file;
  });
  const config = join(folder, 'gateway.yaml');
  const nodes = [{ name: 'msc', role: 'msc', number: '447700900200' }];
  const ss7 = { pointCode: 185, links: [{ name: 'stp', remote: '127.0.0.1' }] };
  writeFileSync(
    config,
    JSON.stringify({ nodes, ss7, hlrs: [{ name: 'home', imsiPrefix: '00101', pointCode: 186 }] }),
  );
  const [msisdn, found] = ['447700904711', DAYS * rounds];
  return {
    records: found * SUBSCRIBERS,
    oursSeconds: await timed(
      process.execPath,
      [MAIN, 'history', msisdn, '--json', '-c', config],
      found,
    ),
    jqSeconds: await timed('jq', ['-c', `select(.msisdn == "${msisdn}")`, ...files], found),
  };
}
