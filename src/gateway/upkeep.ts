import { Chore } from '../foundation/chore.js';
import { confirmAll } from './visited/reset.js';
import type { Services } from './service/context.js';

const CATCH_UP_EVERY = 10_000;
const LONGEST_SWEEP_INTERVAL = 3_600_000;

/** When the gateway acts unasked, to keep nodes, register and HLRs in agreement. */
export class Upkeep {
  readonly confirmation: Chore;
  readonly expiry: Chore;
  private readonly catchUp: Chore;
  /** Whether another gateway may have recorded resets that this one has not read. */
  private areResetsStale = true;

  constructor(services: Services, stop: AbortSignal) {
    const { clock, log, subscribers } = services;
    const options = { clock, log, stop };
    const sweepInterval = (): number => Math.min(subscribers.maxAge / 10, LONGEST_SWEEP_INTERVAL);
    const catchUp = async (): Promise<void> => {
      if (this.areResetsStale) {
        await subscribers.loadResets();
        this.areResetsStale = false;
        this.confirmation.start();
      }
      await subscribers.catchUp(stop);
    };
    this.catchUp = new Chore(options, 'catch-up', catchUp, () => CATCH_UP_EVERY);
    this.confirmation = new Chore(
      options,
      'restoration',
      () => confirmAll(services, stop),
      sweepInterval,
    );
    this.expiry = new Chore(options, 'expiry', () => subscribers.expire(stop), sweepInterval);
  }

  /** At the start, and whenever a node connects: it may come from another gateway. */
  refresh(): void {
    this.areResetsStale = true;
    this.catchUp.start();
  }
}
