import type { GsupMessage } from '../../gsup/codec.js';
import type { Selector, SubscriberInfo } from '../../gsup/ctrl.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { ForeignNode } from '../../register/hlr-record.js';
import type { Subscription } from '../../register/records.js';
import { type Failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';

/** The role and the partner of the node abroad that a request is made for. */
export type Origin = Pick<ForeignNode, 'role' | 'partner'>;

/** What a source has on a subscriber. `deleted` is the definite answer that there is none. */
export type Listed = SubscriberInfo | 'deleted';

/** An obstacle is called just before a request is sent, and can prevent it by returning a failure. */
export type Obstacle = () => Failed | undefined;

/** The outcome of a location update at a source, whose value is the subscription. */
export type Registering = Promise<Outcome<Subscription>>;

/**
 * The subscriber database behind our HLR, such as OsmoHLR. A failure has `gsup` if the source itself answered
 * with an error. Any other failure says nothing about the subscriber.
 */
export interface SubscriberSource {
  /** A look-up never creates a subscriber. */
  lookUp(selector: Selector): Promise<Outcome<Listed>>;
  /** Asks for vectors, or continues a session, for a node abroad. */
  ask(origin: Origin, request: GsupMessage, timeout: number): Promise<Outcome<GsupMessage>>;
  /** Sends a message on behalf of a node abroad, and awaits no answer. */
  tell(role: Role, message: GsupMessage): void;
  /** Registers the subscriber as abroad in this role. */
  registerAbroad(origin: Origin, imsi: string, obstacle: Obstacle): Registering;
  /** Registers the subscriber at one of our nodes, without involving that node. */
  registerAt(node: Node, imsi: string): Registering;
}

/**
 * The IPA name under which a source knows all nodes abroad of one role. They share one name because OsmoHLR
 * has only 32 slots for sequence numbers, and sends changes only to a node that has its own connection.
 */
export const nameAbroad = (role: Role, hlrNumber: string): string =>
  `MAP-${role === 'msc' ? 'VLR' : 'SGSN'}-${hlrNumber}`;

/** Whether `name` comes from `nameAbroad`. Any HLR number matches, since the operator may have changed ours. */
export const isNameAbroad = (name: string): boolean => /^MAP-(VLR|SGSN)-\d+$/.test(name);

/**
 * The IPA name of the `probe` command. If it used a node's name, a GSUP server would send the answers to that
 * node.
 */
export const PROBE_NAME = 'gsup-map-probe';

/** Asks several sources for a subscriber, who is `deleted` only if every one of them says so. */
export async function findListed(
  sources: readonly SubscriberSource[],
  selector: Selector,
  routeOf: (imsi: string) => { readonly source?: SubscriberSource },
): Promise<Outcome<Listed>> {
  const answers = await Promise.all(sources.map((source) => source.lookUp(selector)));
  const isOwn = (answer: Outcome<Listed>): unknown =>
    answer.kind === 'success' && answer.value !== 'deleted' && routeOf(answer.value.imsi).source;
  return (
    answers.find(isOwn) ?? answers.find(({ kind }) => kind === 'failed') ?? succeeded('deleted')
  );
}
