/** Implements the command `cancel`: finds the nodes that hold a subscriber, and cancels the location there. */
import { sleep } from '../foundation/clock.js';
import { Queue } from '../foundation/queue.js';
import type { Gateway } from '../gateway/gateway.js';
import { withdrawnFrom } from '../gateway/home/locations.js';
import type { Node } from '../gateway/nodes/node.js';
import type { Cancellation } from '../gateway/service/cancellation.js';
import type { Route } from '../gateway/service/route.js';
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

/** Cancellations take at most this share of a route's `rateLimit`, and leave the rest to the nodes' requests. */
const RATE_SHARE = 1 / 2;

const paces = new WeakMap<Route, { nextAt: number; queue: Queue }>();

/** Waits until the route has room for one more purge. All commands share the pace of a route. */
async function awaitTurn(gateway: Gateway, route: Route, stop?: AbortSignal): Promise<void> {
  const { clock } = gateway.environment;
  const { rateLimit } = route.profile;
  if (rateLimit === undefined) return;
  const pace = paces.get(route) ?? { nextAt: -Infinity, queue: new Queue() };
  paces.set(route, pace);
  await pace.queue.run(async () => {
    if (pace.nextAt > clock.now() && !stop?.aborted) await sleep(clock, pace.nextAt - clock.now());
    stop?.throwIfAborted();
    pace.nextAt = clock.now() + 1_000 / (rateLimit * RATE_SHARE);
  });
}

/** A node that turns out not to have the subscriber is left out of the result. */
export async function cancelSubscriber(
  gateway: Gateway,
  imsi: string,
  nodeNames: readonly string[],
  stop?: AbortSignal,
): Promise<Cancellation[]> {
  const { nodes, routes, context } = gateway;
  const abroad = nodeNames.filter((name) => !nodes.named(name));
  const cancellations = await cancelAbroad(gateway, imsi, abroad).catch((error: unknown) => {
    // The subscriber can be cancelled at our own nodes even while the register is unavailable.
    if (abroad.length > 0) throw error;
    return [] as Cancellation[];
  });
  for (const node of nodeNames.flatMap((name) => nodes.named(name) ?? [])) {
    await awaitTurn(gateway, routes.routeFor(imsi), stop);
    const cancelling = routes.routeFor(imsi).cancel(node, imsi);
    context.work.track(cancelling);
    const cancellation = await cancelling;
    if (cancellation) cancellations.push(cancellation);
  }
  return cancellations;
}

/**
 * Cancels the subscriber's location at every node abroad. `numbers` are the nodes that the operator was
 * shown. Each of them gets an outcome, even if it no longer needs a cancellation.
 */
export async function cancelAbroad(
  { home }: Gateway,
  imsi: string,
  numbers: readonly string[],
): Promise<Cancellation[]> {
  if (!home) return [];
  const { records, updates, owed, clock } = home.context;
  const { cancellations } = await records.update(imsi, (record) => {
    updates.supersede(imsi, () => true);
    return record.serving.reduce(
      (next, { role }) => withdrawnFrom(next, role, 'withdrawn', clock.date()),
      record,
    );
  });
  const cancelAt = async (number: string): Promise<Cancellation> => {
    const attempts = cancellations
      .filter((one) => one.number === number)
      .map((one) => owed.attemptNow(owed.cancellation(imsi, one)));
    const failure = (await Promise.all(attempts)).find((outcome) => outcome.kind === 'failed');
    return { node: number, hasNodeObeyed: !failure, isAbroad: true, outcome: failure?.reason };
  };
  const all = new Set([...numbers, ...cancellations.map(({ number }) => number)]);
  return Promise.all([...all].map(cancelAt));
}
