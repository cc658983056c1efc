/** Whether an attach costs more with many subscribers, many routes or one MSISDN for all, and what an open dialogue holds. */
import { setTimeout } from 'node:timers/promises';
import { SILENT_PREFIX } from './canned-hlr.js';
import { type GatewayUnderLoad, MAP_ROUTE, type Setup, withGateway } from './gateway.js';
import { closedLoop, cpuRatio, inTurns, medianRun } from './load.js';

const ROUNDS = 9;
const TURNS = 3;
const WARM_UP = 60_000;
const FEW = 10_000;

interface Size {
  readonly cpuMicroseconds: number;
  readonly memoryMegabytes: number;
}

interface Comparison {
  readonly largeVsSmall: number;
  readonly small: Size;
  readonly large: Size;
}

export interface GrowthFigures {
  readonly subscribers: Comparison;
  readonly routes: Comparison;
  readonly sharedMsisdn: Comparison;
}

export async function measureGrowth(scale: number): Promise<GrowthFigures> {
  // Prefixes of five lengths. A thousand of them share the subscribers out among themselves.
  const routes = Array.from({ length: 10_000 }, (_, index) => {
    const imsiPrefix =
      index < 1_000
        ? `00101${String(index).padStart(3, '0')}`
        : `2${index}`.padEnd(5 + (index % 5), '0');
    return { name: `route-${index}`, imsiPrefix, ...MAP_ROUTE };
  });
  return {
    subscribers: await compare({}, 1_000_000 * scale, scale),
    routes: await compare({ routes }, FEW, scale),
    sharedMsisdn: await compare({ msisdnOf: () => '447700900000' }, FEW, scale),
  };
}

/** Two gateways take turns. Each turn has the next of the subscribers that a gateway holds. */
function compare(setup: Setup, population: number, scale: number): Promise<Comparison> {
  const count = (30_000 / TURNS) * scale;
  return withGateway({}, (small) =>
    withGateway(setup, async (large) => {
      await closedLoop(large, { count: Math.max(WARM_UP * scale, population), population });
      await closedLoop(small, { count: WARM_UP * scale, population: FEW });
      const runs = await inTurns(
        ROUNDS,
        {
          small: () => closedLoop(small, { count, population: FEW }),
          large: (turn) => closedLoop(large, { count, population, first: turn * count }),
        },
        TURNS,
      );
      const sizeOf = ({ measured }: GatewayUnderLoad, name: keyof typeof runs): Size => ({
        cpuMicroseconds: medianRun(runs[name]).cpuMicroseconds,
        memoryMegabytes: measured.memoryOctets / 1e6,
      });
      return {
        largeVsSmall: cpuRatio(runs.large, runs.small),
        small: sizeOf(small, 'small'),
        large: sizeOf(large, 'large'),
      };
    }),
  );
}

export interface DialogueFigures extends Size {
  readonly dialogues: number;
  readonly octetsEach?: number;
}

/** Authentications that the HLR never answers stay open while others attach. */
export function measureOpenDialogues(scale: number): Promise<DialogueFigures[]> {
  return withGateway({}, async (gateway) => {
    const { attacher, measured, hlr } = gateway;
    const figures = [];
    const load = { count: 50_000 * scale, population: FEW };
    await closedLoop(gateway, load);
    let [opened, baseline] = [0, 0];
    for (const dialogues of [0, 100_000 * scale]) {
      while (opened < dialogues) {
        for (const end = opened + 100; opened < end; opened++)
          attacher.leaveOpen(SILENT_PREFIX + String(opened).padStart(10, '0'));
        while (hlr.leftOpen < opened) await setTimeout(1);
      }
      const { cpuMicroseconds } = await closedLoop(gateway, load);
      const memory = measured.memoryOctets;
      baseline ||= memory;
      const octetsEach = dialogues > 0 ? (memory - baseline) / dialogues : undefined;
      figures.push({ dialogues, cpuMicroseconds, memoryMegabytes: memory / 1e6, octetsEach });
    }
    return figures;
  });
}
