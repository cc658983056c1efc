/** What the other services ask of the gateway's HLR role and of its service centre. */

import type { Path } from '../../ss7/sccp/sccp.js';
import type { Outcome } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';
import type { Delivery, ShortMessage } from './delivery.js';
import type { Submit } from './request.js';

/** `contact` is any radio contact other than an update, and `memory` says that the phone has room again. */
export type PhoneEvent = 'update' | 'contact' | 'memory' | 'detach';

/** What an mo-ForwardSM says of its sender, and the number of the centre that it has reached. */
export interface SubmissionClaim {
  readonly path: Path;
  readonly imsi: string | undefined;
  readonly msisdn: Buffer | undefined;
  readonly centre: string;
}

/** Whether the message may be accepted, and who has sent it, if that is certain. */
export interface SenderAbroad {
  readonly outcome: Outcome<undefined>;
  readonly sender?: { readonly imsi: string; readonly msisdn: string; readonly partner: string };
}

export interface OwnHlr {
  /** The GSUP server has accepted the update that this node began at `startedAt`, by `Clock.now`. */
  locationUpdated(node: Node, imsi: string, startedAt: number): void;
  /** The GSUP server has announced a change. Its message does not reliably say which. */
  subscriberChanged(imsi: string): void;
  /** Alerts the service centres that wait for a phone which is now reachable. */
  present(imsi: string, hasMemory: boolean): Promise<Outcome<undefined>>;
  /** Delivers wherever the subscriber is. */
  deliver(message: ShortMessage, atHome: () => Promise<Delivery>): Promise<Delivery>;
  senderAbroad(claim: SubmissionClaim): Promise<SenderAbroad>;
}

export interface OwnCentre {
  /** Accepts a short message from a phone at one of our MSCs. */
  readonly submit: Submit;
  heard(imsi: string, event: PhoneEvent): void;
}
