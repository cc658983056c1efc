import type { Clock } from '../../foundation/clock.js';
import type { Log } from '../../foundation/log.js';
import type { Taps } from '../../socket/taps.js';
import type { Endpoint, Transport } from '../../socket/transport.js';
import type { ProtocolData } from './codec.js';

/** §3.7.1 */
export const TRAFFIC_MODES = { override: 1, loadshare: 2 } as const;
export type TrafficMode = keyof typeof TRAFFIC_MODES;

export interface LinkSettings {
  readonly name: string;
  readonly transport: 'sctp' | 'tcp';
  readonly mode: 'connect' | 'listen';
  readonly role: 'asp' | 'ipsp';
  /** Between IPSPs: whether one exchange activates both directions, or each needs its own. */
  readonly exchange: 'single' | 'double';
  readonly local: readonly Endpoint[];
  /** When listening: who may connect. None means loopback. */
  readonly remote: readonly Endpoint[];
  readonly routingContext?: number;
  /** With a `routingContext` too, the registration asks for that one first. */
  readonly registerRoutingKey?: boolean;
  /** Whether a peer may register with us. Only the simulator, which stands in for an STP, allows that. */
  readonly grantsRoutingKeys?: boolean;
  readonly networkAppearance?: number;
  readonly aspIdentifier?: number;
  readonly trafficMode?: TrafficMode;
  /** The only destinations that this link reaches. Without it, it reaches all. */
  readonly pointCodes?: readonly number[];
  /** T(beat); 0 for none. */
  readonly heartbeat: number;
  /** T(ack) */
  readonly ackTimeout: number;
}

/** Whether this end sends ASPUP and ASPAC, or only answers the peer's. */
export function initiates({ role, mode, exchange }: LinkSettings): boolean {
  return role === 'asp' || mode === 'connect' || exchange === 'double';
}

/** What all links of one signalling point share. */
export interface SignallingPoint {
  readonly clock: Clock;
  readonly log: Log;
  readonly transports: Readonly<Record<LinkSettings['transport'], Transport>>;
  readonly taps?: Taps;
  readonly pointCode: number;
  /** The destinations whose state matters. Only these are tracked, so that a peer cannot fill our memory. */
  readonly watched: Set<number>;
  /** The most octets that may wait for a peer. At half of it new dialogues are refused; beyond it the association is dropped. */
  readonly writeQueue: number;
  /** Whether the gateway is shutting down: it must then not take the traffic from another. */
  isDraining?: boolean;
  /** Whether traffic would reach somebody. It is asked before each ASPAC, again and again until it is true. */
  readonly canDeliver: () => boolean;
  deliver?: (data: ProtocolData) => void;
}

/** What the parts of an association know of its link. */
export interface LinkContext {
  readonly settings: LinkSettings;
  readonly point: SignallingPoint;
  /** When the peer last refused or ignored our request for traffic. */
  refusedAt: number;
  /**
   * The context that our routing key had last, and asks for again. After its restart, osmo-stp numbers contexts
   * anew, and osmo-msc insists on its old one. If we were given that one, the MSC would be locked out.
   */
  formerContext?: number;
}
