import type { Endpoint } from '../../socket/transport.js';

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
