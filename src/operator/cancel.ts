/** Implements the command `cancel`: finds the nodes that hold a subscriber, and cancels the location there. */
import type { Gateway } from '../gateway/gateway.js';
import type { Node } from '../gateway/nodes/node.js';
import type { Cancellation } from '../gateway/service/cancellation.js';
import { cancelAbroad } from './abroad.js';
import type { SubscriberStatus } from './registration.js';
import { subscriberStatusOf } from './subscriber-status.js';

export interface Holders extends Pick<SubscriberStatus, 'imsi' | 'unlocatedAbroad'> {
  readonly msisdn?: string;
  /** The nodes that hold or may hold the subscriber, and those for which a rejected update is cached. */
  readonly nodes: string[];
}

export async function holdersOf(
  gateway: Gateway,
  digits: string,
  isMsisdn: boolean,
): Promise<Holders> {
  const status = await subscriberStatusOf(gateway, digits, isMsisdn);
  const { imsi, registrations, unlocatedAbroad, registerProblem } = status;
  const active = registrations.filter(({ state }) => state !== 'cancelled');
  const canTell = registerProblem === undefined && gateway.routes.routeFor(imsi).isRegisterComplete;
  const abroad = registrations.filter(({ partner }) => partner !== undefined);
  const rolesAbroad = [
    ...abroad.map(({ role, state }) => state !== 'cancelled' && role),
    ...(unlocatedAbroad ?? []),
  ];
  const mayHold = (node: Node): boolean =>
    active.some((one) => one.node === node.name) ||
    gateway.context.subscribersAt(node).find(imsi)?.denial !== undefined ||
    (!isMsisdn && !canTell && !!node.connection && !rolesAbroad.includes(node.settings.role));
  const holders = gateway.nodes.all.filter(mayHold);
  const msisdn = active.find((one) => one.msisdn)?.msisdn;
  const nodes = [...holders.map(({ name }) => name), ...new Set(abroad.map(({ node }) => node))];
  return { imsi, msisdn, nodes, unlocatedAbroad };
}

/** A node that turns out not to have the subscriber is left out of the result. */
export async function cancelSubscriber(
  gateway: Gateway,
  imsi: string,
  nodeNames: readonly string[],
): Promise<Cancellation[]> {
  const { nodes, routes, context } = gateway;
  const abroad = nodeNames.filter((name) => !nodes.named(name));
  const cancellations = await cancelAbroad(gateway, imsi, abroad).catch((error: unknown) => {
    // The subscriber can be cancelled at our own nodes even while the register is unavailable.
    if (abroad.length > 0) throw error;
    return [] as Cancellation[];
  });
  for (const node of nodeNames.flatMap((name) => nodes.named(name) ?? [])) {
    const cancelling = routes.routeFor(imsi).cancel(node, imsi);
    context.work.track(cancelling);
    const cancellation = await cancelling;
    if (cancellation) cancellations.push(cancellation);
  }
  return cancellations;
}
