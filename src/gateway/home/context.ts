import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { Sources } from '../../mapping/translation.js';
import type { GsupFields } from '../../gsup/elements.js';
import type { Invocation, MapDialogue } from '../../ss7/map/dialogue.js';
import type { Outcome } from '../dialogues/outcome.js';
import type { Indication } from '../service/subsystem.js';
import type { OwedOperations } from './owed.js';
import type { Reconciler } from './reconciler.js';
import type { HlrResources } from './resources.js';
import type { Audience, Sender } from './screening.js';

/** What the HLR's procedures work with. */
export interface HomeContext extends HlrResources {
  readonly reconciler: Reconciler;
  readonly owed: OwedOperations;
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
