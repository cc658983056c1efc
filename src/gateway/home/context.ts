import type { GsupFields } from '../../gsup/elements.js';
import type { Sources } from '../../mapping/translation.js';
import type { HomeFacts, HomeFlow, Role } from '../../mapping/vocabulary.js';
import type { Operation } from '../../ss7/map/catalogue.js';
import type { Invocation, MapDialogue } from '../../ss7/map/dialogue.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Performed } from '../dialogues/outcome.js';
import type { Indication } from '../service/subsystem.js';
import type { HomeRouting } from './home-routing.js';
import type { OwedOperations } from './owed.js';
import type { Reconciler } from './reconciler.js';
import type { HlrResources } from './resources.js';
import type { Sender } from './screening.js';

/** What the HLR's procedures work with. */
export interface HomeContext extends HlrResources {
  readonly reconciler: Reconciler;
  readonly owed: OwedOperations;
  readonly homeRouting: HomeRouting;
}

/** An operation from the SS7 side that has passed screening. */
export interface HomeIndication extends Indication {
  readonly context: HomeContext;
  readonly dialogue: MapDialogue;
  readonly invocation: Invocation;
  readonly sender: Sender;
  /** The fields that the table's `request` rows have read from the argument. */
  readonly gsup: GsupFields;
  readonly facts: HomeFacts;
  /** The IMSI for the report. A procedure that is given only an MSISDN sets it after the lookup. */
  imsi?: string;
  /** The MSISDN for the history, once the procedure has learnt it. */
  msisdn?: string;
}

/** Handles an operation from abroad. */
export type HomeProcedure = (indication: HomeIndication) => Promise<Performed>;

/** Returns our operation for the peer's dialogue, or undefined if the flow's table has none for its MAP version. */
export function nestedOperation(
  { context, dialogue }: HomeIndication,
  role: Role,
  flow: HomeFlow,
  sources: Sources,
): { operation: Operation; argument: unknown } | undefined {
  const { versions = [] } = context.tables.forHomeFlow(role, flow) ?? {};
  const version = versions.find((one) => one.context.version === dialogue.context.version);
  if (!version?.operation) return undefined;
  return { operation: version.operation, argument: version.request.apply(sources).map ?? {} };
}

export function roleOfSender({ gsup: { cnDomain }, dialogue }: HomeIndication): Role {
  return (cnDomain ? cnDomain === 'ps' : dialogue.path.remote.ssn === SSN.sgsn) ? 'sgsn' : 'msc';
}
