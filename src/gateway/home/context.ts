import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { Tables } from '../../mapping/tables.js';
import type { Sources } from '../../mapping/translation.js';
import type { GsupFields } from '../../gsup/elements.js';
import type { Register } from '../../register/register.js';
import type { Invocation, MapDialogue } from '../../ss7/map/dialogue.js';
import type { Outcome } from '../dialogues/outcome.js';
import type { Nodes } from '../nodes/nodes.js';
import type { Context } from '../service/context.js';
import type { Route } from '../service/route.js';
import type { Timers } from '../service/settings.js';
import type { SubscriberSource } from '../service/subscriber-source.js';
import type { Indication } from '../service/subsystem.js';
import type { HlrInitiator } from './initiator.js';
import type { OwedOperations } from './owed.js';
import type { PendingUpdates } from './pending-updates.js';
import type { Reconciler } from './reconciler.js';
import type { HlrRecords } from './records.js';
import type { Audience, Screening, Sender } from './screening.js';

/** What the HLR's procedures work with. */
export interface HomeContext extends Context {
  readonly hlrNumber: Buffer;
  readonly tables: Tables;
  readonly timers: Timers;
  /** How long a record lasts without an update. */
  readonly maxAge: number;
  readonly nodes: Nodes;
  readonly register: Pick<Register, 'isAvailable'>;
  readonly screening: Screening;
  readonly records: HlrRecords;
  readonly updates: PendingUpdates;
  readonly reconciler: Reconciler;
  readonly owed: OwedOperations;
  readonly initiator: HlrInitiator;
  /** The route has a `source` only if the IMSI is one of our own. */
  readonly routeOf: (imsi: string) => Pick<Route, 'profile' | 'source'>;
  /** Gives one source for each OsmoHLR. */
  readonly sources: () => readonly SubscriberSource[];
}

/** An operation from the SS7 side whose sender may invoke it. */
export interface HomeIndication extends Indication {
  readonly context: HomeContext;
  readonly dialogue: MapDialogue;
  readonly invocation: Invocation;
  readonly sender: Sender;
  /** What the table's `request` rows have read. */
  readonly gsup: GsupFields;
  readonly facts: HomeFacts;
  /** For the report. A procedure that is given an MSISDN sets it. */
  imsi?: string;
}

export interface HomeProcedure {
  readonly audience: Audience;
  /** The value of its outcome is what the table's `result` rows read. */
  run(indication: HomeIndication): Promise<Outcome<Sources | undefined>>;
}
