/** A small network: a gateway that has just started, and one attach at a time, so that nothing is batched. */
import { setTimeout } from 'node:timers/promises';
import { type Latency, latencyOf } from './attaches.js';
import { withGateway } from './gateway.js';
import type { Attacher } from './load.js';
import { withOsmoHlr } from './osmo-hlr.js';
import type { Measured } from './processes.js';

const ATTACHES = 500;
const PAUSE = 50;
const RESTS_FOR = 10_000;

interface Figures extends Latency {
  readonly cpuMicroseconds: number;
  /** Before the first attach. */
  readonly restingMegabytes: number;
}

export interface AloneFigures {
  readonly vsOsmoHlr: number;
  readonly gateway: Figures;
  readonly osmoHlr: Figures;
}

class Turns {
  private readonly latencies: number[] = [];
  private readonly cpuBefore: number;
  private readonly restingMegabytes: number;
  private count = 0;

  constructor(private readonly subject: { attacher: Attacher; measured: Measured }) {
    this.cpuBefore = subject.measured.cpuMicroseconds;
    this.restingMegabytes = subject.measured.residentOctets / 1e6;
  }

  attachNext(): Promise<void> {
    return this.subject.attacher.attach(this.count++, this.latencies);
  }

  /** The CPU includes all that the process does between two attaches. */
  get figures(): Figures {
    const cpuMicroseconds = (this.subject.measured.cpuMicroseconds - this.cpuBefore) / this.count;
    return {
      cpuMicroseconds,
      ...latencyOf(this.latencies),
      restingMegabytes: this.restingMegabytes,
    };
  }
}

export function measureAlone(scale: number): Promise<AloneFigures> {
  return withOsmoHlr(ATTACHES, (hlr) =>
    withGateway({}, async (running) => {
      await setTimeout(RESTS_FOR * scale);
      const [ours, theirs] = [new Turns(running), new Turns(hlr)];
      for (let done = 0; done < ATTACHES * scale; done++) {
        for (const turns of [ours, theirs]) {
          await turns.attachNext();
          await setTimeout(PAUSE / 2);
        }
      }
      const [gateway, osmoHlr] = [ours.figures, theirs.figures];
      return { vsOsmoHlr: gateway.cpuMicroseconds / osmoHlr.cpuMicroseconds, gateway, osmoHlr };
    }),
  );
}
