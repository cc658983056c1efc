/** The latency of a burst after a quiet time, as when an MSC restarts. */
import { setTimeout } from 'node:timers/promises';
import { type Latency, latencyOf, POPULATION } from './attaches.js';
import { withGateway } from './gateway.js';
import { closedLoop, openLoop } from './load.js';

const PER_SECOND = 4_400;
const SECONDS = 3;
/** V8 would shrink an idle heap within this time. */
const QUIET = 45_000;

export function measureBurst(scale: number): Promise<Latency[]> {
  return withGateway({}, async (gateway) => {
    await closedLoop(gateway, { count: 60_000, population: POPULATION });
    const bursts = [];
    while (bursts.length < 3 * scale) {
      await setTimeout(QUIET);
      bursts.push(latencyOf(await openLoop(gateway.attacher, PER_SECOND, SECONDS, POPULATION)));
    }
    return bursts;
  });
}
