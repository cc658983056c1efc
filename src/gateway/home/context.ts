import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { Tables } from '../../mapping/tables.js';
import type { Sources } from '../../mapping/translation.js';
import type { GsupFields } from '../../gsup/elements.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Invocation, MapDialogue } from '../../ss7/map/dialogue.js';
import type { Outcome } from '../dialogues/outcome.js';
import type { Nodes } from '../nodes/nodes.js';
import type { Context } from '../service/context.js';
import type { Timers } from '../service/settings.js';
import type { Indication } from '../service/subsystem.js';
import type { Caller } from './caller.js';
import type { OsmoHlr } from './osmo-hlr.js';
import type { Records } from './records.js';
import type { Audience, Screening, Sender } from './screening.js';

/** A `gsup` entry of `hlrs`. A standby has no connection to its server. */
export interface OwnRoute {
  readonly name: string;
  readonly timers: Timers;
  readonly server: OsmoHlr | undefined;
}

/** What the HLR's procedures work with. */
export interface HomeContext extends Context {
  readonly hlrNumber: Buffer;
  readonly tables: Tables;
  readonly timers: Timers;
  readonly nodes: Nodes;
  readonly screening: Screening;
  readonly records: Records;
  /** Resolves once each node of ours that has the subscriber in this role is owed its cancellation. */
  readonly leaveOwnNodes: (role: Role, imsi: string) => Promise<void>;
  readonly caller: Caller;
  readonly servers: readonly OsmoHlr[];
  /** Whether every `gsup` route has `ctrl`. */
  readonly canListNumbers: boolean;
  /** Undefined for an IMSI that is not one of our own. */
  routeOf(imsi: string): OwnRoute | undefined;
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
