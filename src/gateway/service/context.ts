import type { Clock } from '../../foundation/clock.js';
import type { Log } from '../../foundation/log.js';
import type { Work } from '../../foundation/work.js';
import type { Routes } from '../routes.js';
import type { Subscribers } from '../subscribers/sweeps.js';
import type { Initiator } from '../dialogues/initiator.js';
import type { Relays } from '../relay/service.js';
import type { Reporter } from '../dialogues/report.js';

export interface Services {
  readonly clock: Clock;
  readonly log: Log;
  readonly routes: Routes;
  readonly subscribers: Subscribers;
  readonly initiator: Initiator;
  readonly relays: Relays;
  readonly reporter: Reporter;
  readonly work: Work;
}

/** A procedure names the services that it uses, and can reach no others. */
export type Uses<Name extends keyof Services> = Pick<Services, Name>;
