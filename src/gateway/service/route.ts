import type { GsupMessage } from '../../gsup/codec.js';
import type { Reachability } from '../../ss7/m3ua/destinations.js';
import type { Node } from '../nodes/node.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { Cancellation } from './cancellation.js';
import type { NetworkOperation } from './network-operation.js';
import type { RouteProfile } from './settings.js';
import type { SubscriberSource } from './subscriber-source.js';
import type { Admitted } from './subsystem.js';

/** This shape is the JSON of an HLR in `status`. */
export type RouteStatus = {
  readonly name: string;
  readonly imsiPrefix: string;
  /** An HLR has either a point code or a GSUP address. */
  readonly pointCode?: number;
  readonly gsup?: string;
  /** Without `home`, a GSUP server is `idle` while no node is connected. */
  readonly state: Reachability | 'idle';
  /** Of a GSUP server. While it is `idle`, only a standby knows. */
  readonly reachable?: boolean;
  /** Why some node, or the subscribers abroad, cannot use the HLR. */
  readonly problem?: string;
  /** When the HLR last gave a result or an error. Without that, `available` is only assumed. */
  readonly lastAnswer?: string;
};

export const isoDateOf = (date: number | undefined): string | undefined =>
  date === undefined ? undefined : new Date(date).toISOString();

/**
 * One entry of `hlrs`, with the service that it is given. The IMSI chooses the route once, and
 * nothing after that asks what kind of route it is.
 */
export interface Route {
  readonly profile: RouteProfile;
  /** Whether the register knows of every subscriber of this route whom a node serves. */
  readonly isRegisterComplete: boolean;
  /** Only the routes of our own subscribers have one. */
  readonly source?: SubscriberSource;
  /** Takes a node's message, which came in `frame`. With a `problem`, only its type and IMSI are read. */
  receive(node: Node, message: GsupMessage, frame: Buffer, problem?: string): void;
  /** Screens an operation that is addressed to a node. Gives undefined if it has been refused. */
  admit(operation: NetworkOperation, imsi: string): Promise<Admitted | undefined>;
  /** The operator's cancellation. Undefined if neither register nor node had the subscriber. */
  cancel(node: Node, imsi: string): Promise<Cancellation | undefined>;
  /** The subscriber's entry has reached `register.maxAge`. */
  expire(subscriber: Subscriber): Promise<void>;
  /** Undefined for the route of the IMSIs that no entry of `hlrs` covers. */
  status(): RouteStatus | undefined;
}

/** Takes the short messages of a route whose other messages go to a GSUP server. */
export interface ShortMessageRoute extends Pick<Route, 'receive' | 'admit'> {
  /** The phone has been in contact with the node. */
  heard(node: Node, imsi: string): void;
}
