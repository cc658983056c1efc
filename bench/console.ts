/** How long a scrape, a status or a listing holds signalling up, with 10,000 routes in use. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { type GatewayUnderLoad, MAIN, MAP_ROUTE, withGateway } from './gateway.js';
import { closedLoop } from './load.js';

const ROUTES = 10_000;
const ROUNDS = 3;

/** By what was asked: the milliseconds of the slowest request meanwhile. */
export type ConsoleFigures = Record<string, number>;

export function measureConsole(scale: number): Promise<ConsoleFigures> {
  const routes = Array.from({ length: ROUTES }, (_, index) => ({
    name: `route-${index}`,
    imsiPrefix: `00101${String(index).padStart(4, '0')}`,
    ...MAP_ROUTE,
  }));
  return withGateway({ routes }, async (gateway) => {
    const population = 200_000 * scale;
    await closedLoop(gateway, { count: population, population });
    const { admin, file, folder } = gateway;
    const command = (...words: string[]): string[] => [
      process.execPath,
      MAIN,
      ...words,
      '-c',
      file,
    ];
    // Other processes read the answers, so that this one is free to time its requests.
    const askers = {
      nothing: ['sleep', '2'],
      scrape: ['curl', '-fs', `http://${admin}/metrics`],
      statusOverHttp: ['curl', '-fs', `http://${admin}/status`],
      status: command('status'),
      subscribers: command('subscribers', '--json'),
      backup: command('backup', '-'),
    };
    const figures: ConsoleFigures = {};
    for (let round = 0; round < ROUNDS; round++) {
      for (const [name, [program = '', ...words]] of Object.entries(askers)) {
        const env = { ...process.env, RUNTIME_DIRECTORY: folder };
        // With few cores, the asker would otherwise take turns with the gateway and the load.
        const asker = spawn('nice', ['-n', '19', program, ...words], { env, stdio: 'ignore' });
        const slowest = await slowestUntil(gateway, once(asker, 'exit'));
        if (asker.exitCode !== 0) throw new Error(`${name} has failed`);
        figures[name] = Math.max(figures[name] ?? 0, slowest);
      }
    }
    return figures;
  });
}

async function slowestUntil(
  { attacher }: GatewayUnderLoad,
  end: Promise<unknown>,
): Promise<number> {
  const latencies: number[] = [];
  const state = { isOver: false };
  void end.then(() => (state.isOver = true));
  for (let index = 0; !state.isOver; index++) {
    await attacher.attach(index % 1_000, latencies);
    await setTimeout(1);
  }
  return latencies.reduce((a, b) => Math.max(a, b));
}
