import { PeriodicTask, type PeriodicTaskOptions } from '../foundation/periodic-task.js';
import type { NodeSide } from './node-side.js';
import type { Node } from './nodes/node.js';
import { deleteExpired } from './smsc/queues.js';

const CATCH_UP_EVERY = 10_000;
const LONGEST_SWEEP_INTERVAL = 3_600_000;

/** Runs the background tasks that keep the nodes, the register and the HLRs consistent. */
export class BackgroundTasks {
  readonly confirmation: PeriodicTask;
  private readonly expiry: PeriodicTask;
  private readonly review: PeriodicTask;
  private readonly reminder: PeriodicTask;
  /** Each node has its own task for sending pending changes, so that a slow node does not delay the others. */
  private readonly catchUps = new WeakMap<Node, PeriodicTask>();
  private readonly options: PeriodicTaskOptions;
  /** Whether the register must still be checked against the current nodes and routes. */
  private isReviewDue = true;

  /** `isWithoutCentre` says that no service centre, here or at another gateway, looks after the messages. */
  constructor(
    private readonly side: NodeSide,
    isWithoutCentre: () => boolean,
  ) {
    const { context, routes } = side;
    const options = (this.options = { ...context, stop: context.stopping });
    const sweepInterval = (): number =>
      Math.min(side.settings.register.maxAge / 10, LONGEST_SWEEP_INTERVAL);
    const confirm = (): Promise<void> => routes.visited.confirmAll();
    const expire = async (): Promise<void> => {
      await context.sweeps.expire((one) => routes.routeFor(one.imsi).expire(one));
      if (isWithoutCentre())
        await deleteExpired(
          side.environment.register.messages,
          context.clock.date(),
          isWithoutCentre,
        );
    };
    const remind = (): Promise<void> => {
      this.resumeUnfinished();
      return Promise.resolve();
    };
    this.review = new PeriodicTask(options, 'review', () => this.reviewRegister());
    this.reminder = new PeriodicTask(options, 'reminder', remind, () => CATCH_UP_EVERY);
    this.confirmation = new PeriodicTask(options, 'restoration', confirm, sweepInterval);
    this.expiry = new PeriodicTask(options, 'expiry', expire, sweepInterval);
  }

  start(): void {
    this.refresh();
    this.expiry.start();
    this.reminder.schedule();
    this.confirmation.schedule();
  }

  /**
   * Called after a reload, and whenever a node connects, since another gateway may have served it until now.
   */
  refresh(): void {
    this.side.routes.visited.titlesMayBeStale();
    this.review.start();
    for (const node of this.side.nodes.all) this.catchUpOf(node).start();
  }

  /**
   * Scans the register once for subscribers whose route has changed, or whose HLR still needs a location
   * update.
   */
  private async reviewRegister(): Promise<void> {
    const { routes, context } = this.side;
    const { sweeps } = context;
    this.isReviewDue = true;
    await sweeps.refreshResets();
    let isConfirming = false;
    for await (const found of sweeps.entriesOfConnectedNodes()) {
      if (await sweeps.withdrawIfMoved(found)) {
        this.catchUpOf(found.node).start();
      } else if (!isConfirming && routes.visited.contextIfDue(found)) {
        isConfirming = true;
        this.confirmation.start();
      }
    }
    this.isReviewDue = false;
  }

  private resumeUnfinished(): void {
    const { routes, nodes } = this.side;
    if (this.isReviewDue) this.review.startIfIdle();
    if (routes.visited.hasUpdatesDue) this.confirmation.startIfIdle();
    for (const node of nodes.all) this.catchUpOf(node).startIfIdle();
  }

  private catchUpOf(node: Node): PeriodicTask {
    const { sweeps } = this.side.context;
    let task = this.catchUps.get(node);
    if (!task) {
      task = new PeriodicTask(this.options, 'catch-up', () => sweeps.catchUp(node));
      this.catchUps.set(node, task);
    }
    return task;
  }
}
