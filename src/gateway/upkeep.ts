import { Chore } from '../foundation/chore.js';
import type { NodeSide } from './node-side.js';

const CATCH_UP_EVERY = 10_000;
const LONGEST_SWEEP_INTERVAL = 3_600_000;

/** What the gateway does unasked, to keep nodes, register and HLRs in agreement. */
export class Upkeep {
  readonly confirmation: Chore;
  readonly expiry: Chore;
  private readonly review: Chore;
  private readonly catchUp: Chore;
  /** Whether the register has yet to be held against the nodes and routes as they are now. */
  private isReviewDue = true;

  constructor(private readonly side: NodeSide) {
    const { context, routes, sweeps } = side;
    const options = { ...context, stop: context.stopping };
    const sweepInterval = (): number =>
      Math.min(side.settings.register.maxAge / 10, LONGEST_SWEEP_INTERVAL);
    const review = async (): Promise<void> => {
      this.isReviewDue = true;
      await sweeps.refreshResets();
      this.confirmation.start();
      await sweeps.withdrawMoved();
      this.isReviewDue = false;
    };
    const catchUp = (): Promise<void> => {
      if (this.isReviewDue) this.review.startIfIdle();
      if (routes.visited.hasUpdatesDue) this.confirmation.startIfIdle();
      return sweeps.catchUp();
    };
    const confirm = (): Promise<void> => routes.visited.confirmAll();
    const expire = (): Promise<void> =>
      sweeps.expire((subscriber) => routes.routeFor(subscriber.imsi).expire(subscriber));
    this.review = new Chore(options, 'review', review);
    this.catchUp = new Chore(options, 'catch-up', catchUp, () => CATCH_UP_EVERY);
    this.confirmation = new Chore(options, 'restoration', confirm, sweepInterval);
    this.expiry = new Chore(options, 'expiry', expire, sweepInterval);
  }

  /** At the start, after a reload, and whenever a node connects, which may come from another gateway. */
  refresh(): void {
    this.side.routes.visited.titlesMayBeStale();
    this.review.start();
    this.catchUp.start();
  }
}
