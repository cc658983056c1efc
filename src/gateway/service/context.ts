import type { RouteProfile } from '../../config/settings.js';
import type { Clock } from '../../foundation/clock.js';
import type { Log } from '../../foundation/log.js';
import type { Work } from '../../foundation/work.js';
import type { Ss7Stack } from '../../ss7/stack.js';
import type { Reporter } from '../dialogues/report.js';
import type { Node } from '../nodes/node.js';
import type { Nodes } from '../nodes/nodes.js';
import type { Subscribers } from '../subscribers/subscribers.js';
import type { Sweeps } from '../subscribers/sweeps.js';
import type { Route } from './route.js';

/** The dependencies that every service is given. */
export interface Context {
  readonly clock: Clock;
  readonly log: Log;
  readonly reporter: Reporter;
  readonly work: Work;
  /** A node's request is refused while `work` has this many tasks. */
  readonly maxRequests: number;
  /** Aborted once the gateway begins to shut down. */
  readonly stopping: AbortSignal;
  readonly stack: Ss7Stack;
  readonly nodes: Nodes;
  readonly sweeps: Sweeps;
  readonly subscribersAt: (node: Node) => Subscribers;
  readonly routeOf: (imsi: string) => Route;
}

/** What a procedure works with, once the IMSI has chosen its route. */
export interface RouteContext extends Context {
  readonly profile: RouteProfile;
}
