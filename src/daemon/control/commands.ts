/** What a running gateway does for each command. */
import { once } from 'node:events';
import { InputError } from '../../foundation/errors.js';
import type { LogFields } from '../../foundation/log.js';
import { slicesOf } from '../../foundation/slices.js';
import { suggest } from '../../foundation/text.js';
import type { Gateway } from '../../gateway/gateway.js';
import { cancelSubscriber, holdersOf } from '../../operator/cancel.js';
import { deleteMessages, listMessages, sendMessage } from '../../operator/messages.js';
import { partnerNodesOf, resetNodes } from '../../operator/reset.js';
import { readStatus } from '../../operator/status.js';
import { listSubscribers, subscriberStatusOf } from '../../operator/subscriber-status.js';
import { linesOfBackup } from '../../register/backup.js';
import type { ForeignNode } from '../../register/hlr-record.js';
import type { ReloadOutcome, Reloads } from '../reloads.js';
import type { Command, ItemOf, ParametersOf, Reply } from './protocol.js';
import type { Perform } from './server.js';

type Handler<Name extends Command> = (
  gateway: Gateway,
  parameters: ParametersOf<Name>,
  reply: Reply<ItemOf<Name>>,
  reload: () => Promise<ReloadOutcome>,
) => Promise<void>;

const HANDLERS: { [Name in Command]: Handler<Name> } = {
  async status(gateway, _, reply) {
    const status = await readStatus(gateway);
    reply.send({ ...status, hlrs: [] });
    for await (const hlrs of slicesOf(status.hlrs)) for (const hlr of hlrs) reply.send(hlr);
  },

  async reload(gateway, _, reply, reload) {
    if (gateway.isDraining) throw new Error('The gateway is shutting down.');
    reply.send(await reload());
  },

  async subscriber(gateway, { digits, isMsisdn }, reply) {
    reply.send(await subscriberStatusOf(gateway, digits, isMsisdn));
  },

  async subscribers(gateway, filter, reply) {
    const { nodes, home } = gateway.settings;
    // A former partner is known for as long as it has subscribers to be cancelled.
    const atNode = listSubscribers(gateway, { node: filter.node }, reply.closed);
    const known = [...nodes, ...(home?.partners ?? [])];
    const isConfigured =
      filter.node === undefined || known.some(({ name }) => name === filter.node);
    if (!isConfigured && (await atNode.next()).done) requireAmong('--node', filter.node, known);
    await atNode.return();
    requireAmong('--hlr', filter.hlr, gateway.settings.hlrs);
    return reply.sendAll(listSubscribers(gateway, filter, reply.closed));
  },

  async holders(gateway, { digits, isMsisdn }, reply) {
    reply.send(await holdersOf(gateway, digits, isMsisdn));
  },

  async cancel(gateway, { imsi, nodes }, reply) {
    for (const cancellation of await cancelSubscriber(gateway, imsi, nodes))
      reply.send(cancellation);
  },

  async partnerNodes(gateway, request, reply) {
    for (const node of await partnerNodesOf(gateway, request)) reply.send(node);
  },

  async reset(gateway, { nodes }, reply) {
    for (const outcome of await resetNodes(gateway, nodes)) reply.send(outcome);
  },

  messages: (gateway, filter, reply) => reply.sendAll(listMessages(gateway, filter, reply.closed)),
  async sendMessage(gateway, message, reply) {
    reply.send(await sendMessage(gateway, message));
  },
  deleteMessages: (gateway, { ids }, reply) =>
    reply.sendAll(deleteMessages(gateway, ids, reply.closed)),
  async trace(gateway, { imsi }, reply) {
    const { watchTraffic } = await import('../../operator/traffic.js');
    const unwatch = watchTraffic(gateway, imsi, reply);
    if (!reply.closed.aborted) await once(reply.closed, 'abort');
    unwatch();
  },

  async probe(gateway, request, reply) {
    requireAmong('--node', request.node, gateway.settings.nodes);
    await (await import('../../operator/probe.js')).probeThrough(gateway, request, reply);
  },

  backup({ environment: { register, clock } }, _, reply) {
    return reply.sendAll(linesOfBackup(register.snapshot(), clock.date()));
  },
};

/** The commands by the names that the operator types. A reload has its own record, since a signal can start it. */
const IN_HISTORY: Partial<Record<Command, string>> = {
  subscriber: 'status',
  subscribers: 'subscribers',
  cancel: 'cancel',
  reset: 'reset',
  messages: 'messages',
  sendMessage: 'messages send',
  deleteMessages: 'messages delete',
  trace: 'trace',
  probe: 'probe',
  backup: 'backup',
};

const partnerIn = ({ nodes }: { nodes?: unknown }): string | undefined =>
  (nodes as Partial<ForeignNode>[] | undefined)?.[0]?.partner;

function requireAmong(
  flag: string,
  name: string | undefined,
  all: readonly { name: string }[],
): void {
  const names = all.map((one) => one.name);
  if (name !== undefined && !names.includes(name))
    throw new InputError(`${flag}: "${name}" is not known; ${suggest(name, names)}`);
}

export interface CommandLog {
  /** No level or limit holds these lines back. */
  report(fields: LogFields, message: string): void;
  debug(fields: LogFields, message: string): void;
}

export function commandsOf(gateway: Gateway, reloads: Reloads, log: CommandLog): Perform {
  return async ({ command, parameters, user }, reply) => {
    if (!Object.hasOwn(HANDLERS, command)) throw new InputError(`"${command}" is not a command`);
    const given = parameters as Record<string, unknown>;
    const { digits, imsi = digits, node, partner, hlr, state, procedures } = given;
    const fields = {
      command,
      user,
      imsi,
      node,
      partner,
      hlr,
      state,
      procedures: procedures?.toString(),
    };
    // Health checks ask for the status every few seconds.
    log[command === 'status' ? 'debug' : 'report'](fields as LogFields, 'control command');
    let outcome = 'failure';
    try {
      await (HANDLERS[command] as Handler<Command>)(gateway, parameters, reply, () =>
        reloads.run(user),
      );
      outcome = 'success';
    } catch (error) {
      const { isAvailable, problem = 'it has no connection' } = gateway.environment.register;
      const usesRegister = command !== 'probe' && !(error instanceof InputError);
      throw usesRegister && !isAvailable
        ? new Error(`The register is unavailable: ${problem}`)
        : error;
    } finally {
      const { imsi, node, partner, hlr } = fields as Partial<Record<string, string>>;
      const subscriber =
        digits !== undefined &&
        (given.isMsisdn || !gateway.routes.routeFor(imsi ?? '').profile.name)
          ? { msisdn: imsi }
          : { imsi };
      const procedure = IN_HISTORY[command];
      if (procedure)
        gateway.context.reporter.happened({
          event: 'command',
          procedure,
          ...subscriber,
          node,
          partner: partner ?? partnerIn(given),
          hlr,
          user,
          outcome,
          detail: given.showText ? '--show-text' : undefined,
        });
    }
  };
}
