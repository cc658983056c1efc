import { Chore } from '../foundation/chore.js';
import type { NodeSide } from './node-side.js';

const CATCH_UP_EVERY = 10_000;
const LONGEST_SWEEP_INTERVAL = 3_600_000;

/** What the gateway does unasked, to keep nodes, register and HLRs in agreement. */
export class Upkeep {
  readonly confirmation: Chore;
  readonly expiry: Chore;
  private readonly catchUp: Chore;
  /** Whether another gateway may have recorded resets that this one has not read. */
  private areResetsStale = true;

  constructor(private readonly side: NodeSide) {
    const { context, routes, sweeps } = side;
    const options = { ...context, stop: context.stopping };
    const sweepInterval = (): number =>
      Math.min(side.settings.register.maxAge / 10, LONGEST_SWEEP_INTERVAL);
    const catchUp = async (): Promise<void> => {
      if (this.areResetsStale) {
        await sweeps.loadResets();
        this.areResetsStale = false;
        this.confirmation.start();
      }
      await sweeps.catchUp();
    };
    const confirm = (): Promise<void> => routes.visited.confirmAll();
    const expire = (): Promise<void> =>
      sweeps.expire((subscriber) => routes.routeFor(subscriber.imsi).expire(subscriber));
    this.catchUp = new Chore(options, 'catch-up', catchUp, () => CATCH_UP_EVERY);
    this.confirmation = new Chore(options, 'restoration', confirm, sweepInterval);
    this.expiry = new Chore(options, 'expiry', expire, sweepInterval);
  }

  /** At the start, and whenever a node connects, since the node may come from another gateway. */
  refresh(): void {
    this.areResetsStale = true;
    this.side.routes.visited.titlesMayBeStale();
    this.catchUp.start();
  }
}
