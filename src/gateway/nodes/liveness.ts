import type { Clock } from '../../foundation/clock.js';
import type { Node } from './node.js';

/** How long a node counts as alive after its last sign of life. */
const RECENT = 2_000;

/**
 * Whether any node has answered recently. If none has, each is sent a PING. An open connection proves
 * nothing, because it stays open here after the gateway's IP address has moved to another gateway.
 */
export function hasAnsweringNode(nodes: readonly Node[], clock: Clock): boolean {
  const connections = nodes.flatMap(({ connection }) => connection ?? []);
  if (connections.some(({ aliveAt }) => clock.now() - aliveAt < RECENT)) return true;
  for (const connection of connections) connection.askIfAlive();
  return false;
}
