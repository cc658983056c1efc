import type { Clock } from '../../foundation/clock.js';
import type { Node } from './node.js';

/** How long a node's sign of life counts as new. */
const RECENT = 2_000;

/**
 * Whether some node has just answered. If none has, each is sent a PING. An open connection proves
 * nothing: it stays open here after its address has moved to another gateway.
 */
export function hasAnsweringNode(nodes: readonly Node[], clock: Clock): boolean {
  const connections = nodes.flatMap(({ connection }) => connection ?? []);
  if (connections.some(({ aliveAt }) => clock.now() - aliveAt < RECENT)) return true;
  for (const connection of connections) connection.askIfAlive();
  return false;
}
