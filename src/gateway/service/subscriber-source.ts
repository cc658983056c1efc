import type { GsupMessage } from '../../gsup/codec.js';
import type { Selector, SubscriberInfo } from '../../gsup/ctrl.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { ForeignNode } from '../../register/hlr-record.js';
import type { Subscription } from '../../register/records.js';
import type { Failed, Outcome } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';

/** The kind of node abroad that a request is made for, and whose it is. */
export type Origin = Pick<ForeignNode, 'role' | 'partner'>;

/**
 * Where our HLR gets its subscribers from. OsmoHLR is one such source. A failure that has `gsup` is an
 * error of the source's own, and any other failure says nothing of the subscriber.
 */
export interface SubscriberSource {
  /** Never creates a subscriber. `deleted` is the definite answer that there is none. */
  lookUp(selector: Selector): Promise<Outcome<SubscriberInfo | 'deleted'>>;
  /** Asks for vectors, or continues a session, for a node abroad. */
  ask(origin: Origin, request: GsupMessage, timeout: number): Promise<Outcome<GsupMessage>>;
  /** Sends a message of a node abroad that gets no answer. */
  tell(role: Role, message: GsupMessage): void;
  /** Stores that the subscriber is abroad in this role, and gives their subscription. `obstacle` is asked at the last moment. */
  registerAbroad(
    origin: Origin,
    imsi: string,
    obstacle: () => Failed | undefined,
  ): Promise<Outcome<Subscription>>;
  /** Stores that the subscriber is at this node of ours, which is told nothing. */
  registerAt(node: Node, imsi: string): Promise<Outcome<Subscription>>;
}

/**
 * The name under which a source knows all nodes abroad of one role. They share it because OsmoHLR has only
 * 32 slots for sequence numbers, and tells its changes only to a node that has its own connection.
 */
export const nameAbroad = (role: Role, hlrNumber: string): string =>
  `MAP-${role === 'msc' ? 'VLR' : 'SGSN'}-${hlrNumber}`;

/** Any HLR number counts, since the operator may have changed ours. */
export const isNameAbroad = (name: string): boolean => /^MAP-(VLR|SGSN)-\d+$/.test(name);

/** A probe has a name of its own. Under a node's name, a GSUP server would give the answers to that node. */
export const PROBE_NAME = 'gsup-map-probe';
