import type { GsupMessage } from '../../gsup/codec.js';
import type { Reading } from '../../mapping/reading.js';
import type { Binding } from '../../mapping/tables.js';
import type { Sources } from '../../mapping/translation.js';
import type { Invocation, MapDialogue, Response } from '../../ss7/map/dialogue.js';
import type { Node } from '../nodes/node.js';
import type { Hlr } from '../routes.js';
import type { Terms } from '../service/settings.js';
import type { Candidate } from '../subscribers/candidates.js';
import type { Outcome } from '../dialogues/outcome.js';
import type { Services } from '../service/context.js';
import type { SsSession } from './ss-session.js';

/** A dialogue that the network has opened, and what each operation in it leaves for the next. */
export interface IncomingDialogue {
  readonly dialogue: MapDialogue;
  /** The nodes that it may be meant for. */
  readonly nodes: readonly Node[];
  /** Whether the peer may invoke more. Otherwise we end the dialogue. */
  staysOpen: boolean;
  /** Whether screening has turned the sender away. Nothing more of theirs is performed. */
  isRefused: boolean;
  imsi?: string;
  lastDelivery?: GsupMessage;
  session?: SsSession;
}

/** An operation from the SS7 side, for one subscriber, that has passed screening. */
export interface ServiceIndication extends Binding, Reading {
  readonly incoming: IncomingDialogue;
  readonly invocation: Invocation;
  readonly imsi: string;
  readonly hlr: Hlr | undefined;
  readonly terms: Terms;
  readonly node: Node;
  /** All the nodes that it may be meant for, as they were at screening. `node` is the first. */
  readonly candidates: readonly Candidate[];
  /** Set by a procedure that has a response of its own, in place of the table's. */
  response?: Response;
}

/** A procedure that the network opens. Its value is what the table's `result` rows read. */
export type NetworkProcedure<Used = Services> = (
  indication: ServiceIndication,
  services: Used,
) => Promise<Outcome<Sources | undefined>>;
