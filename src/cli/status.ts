import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { json, text } from 'node:stream/consumers';
import type { Status } from '../operator/status.js';
import { isWorthShowing } from '../operator/registration.js';
import type { SubscriberStatus } from '../operator/subscriber-status.js';
import { ADMIN_PORT, DEFAULT_CONFIG } from '../config/places.js';
import { ControlClient } from '../daemon/control/client.js';
import { endpoint } from '../files/scalars.js';
import { messageOf, RequestError } from '../foundation/errors.js';
import { columns } from '../foundation/columns.js';
import { counted, printable } from '../foundation/text.js';
import { type Endpoint, formatEndpoint } from '../socket/transport.js';
import { readFlag, readSubscriber } from './flags.js';
import { EXIT, type ExitCode, printJson, printText, terminalWidth } from './output.js';
import { describeSubscriber, notRegistered } from './subscriber-text.js';

interface Flags {
  readonly config?: string;
  readonly admin?: string;
  readonly json?: true;
}

const ANSWER_WITHIN = 5_000;
const LOOPBACK_OF: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export default async function status(written: string | undefined, flags: Flags): Promise<ExitCode> {
  const wanted = written === undefined ? undefined : readSubscriber(written);
  const gateway = await findGateway(flags);
  if (!wanted) {
    const state =
      gateway instanceof ControlClient
        ? await gateway.status()
        : ((await fetchJson(gateway, 'status')) as Status);
    await (flags.json ? printJson(state) : printText(statusTables(state).map(printable)));
    return state.ready ? EXIT.success : EXIT.failure;
  }

  const subscriber =
    gateway instanceof ControlClient
      ? await gateway.one('subscriber', wanted)
      : ((await fetchJson(gateway, `subscribers/${wanted.digits}`)) as
          SubscriberStatus | undefined);
  const isRegistered = !!subscriber?.registrations.length;
  if (!isRegistered) console.error(notRegistered(wanted.digits, subscriber));
  if (subscriber && (isRegistered || isWorthShowing(subscriber)))
    await (flags.json
      ? printJson(subscriber)
      : printText(describeSubscriber(subscriber).map(printable)));
  return isRegistered ? EXIT.success : EXIT.failure;
}

/** The admin port serves whoever may not open the control socket. */
async function findGateway({ config, admin }: Flags): Promise<ControlClient | Endpoint> {
  const atPort = (): Endpoint => readFlag('--admin', endpoint(ADMIN_PORT), admin ?? '127.0.0.1');
  if (admin !== undefined || config === undefined) return atPort();
  try {
    return await ControlClient.require(config);
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const { loadConfig } = await import('../config/load.js');
    const listen = loadConfig(config).admin?.listen;
    if (listen) return { host: LOOPBACK_OF[listen.host] ?? listen.host, port: listen.port };
    if (config === DEFAULT_CONFIG && !error.message.includes('sudo')) return atPort();
    throw error;
  }
}

/** Undefined for a subscriber of whom nothing is known. */
async function fetchJson(port: Endpoint, path: string): Promise<unknown> {
  const address = formatEndpoint(port);
  let refusal;
  try {
    // Not fetch, which refuses the ports of other protocols, such as 10080.
    const request = get({ ...port, path: `/${path}`, signal: AbortSignal.timeout(ANSWER_WITHIN) });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const isUnknown = response.statusCode === 404 && path !== 'status';
    if (response.statusCode === 200) return await json(response);
    if (isUnknown) return await json(response).catch(() => undefined);
    refusal = (await text(response)).trim();
  } catch (error) {
    const problem = messageOf((error as Error).cause ?? error);
    refusal = `No gateway answers at ${address}: ${problem}. Is it running?`;
  }
  throw new RequestError(printable(refusal));
}

function durationInWords(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3_600) % 24, (seconds / 60) % 60];
  const parts = Object.entries({ d: days, h: hours, min: minutes, s: seconds % 60 });
  const first = parts.findIndex(([unit, count]) => count >= 1 || unit === 's');
  return parts
    .slice(first, first + 2)
    .map(([unit, count]) => `${Math.floor(count)} ${unit}`)
    .join(' ');
}

/** Returns a table and an empty line, or nothing if there is only the heading. */
const tabulate = (rows: string[][]): string[] =>
  rows.length > 1
    ? [
        ...columns(
          rows.map((row) => row.map(printable)),
          terminalWidth(),
        ),
        '',
      ]
    : [];

function homeLines(home: NonNullable<Status['home']>): string[] {
  const { number, partners, problem, lastComparison, subscribersAbroad = 0 } = home;
  const compared =
    `${counted(subscribersAbroad, 'subscriber')} abroad, compared with OsmoHLR every ` +
    `${home.comparisonSeconds ?? 0} s, last at ${lastComparison ?? ''}.`;
  return [
    `The HLR ${number} serves ${counted(partners.length, 'partner')}.${problem ? ` OsmoHLR fails: ${problem}.` : ''}`,
    ...(lastComparison ? [compared] : []),
  ];
}

function centreLines({
  number,
  waiting,
  limit,
  applications,
  problem,
}: NonNullable<Status['smsc']>): string[] {
  const holds =
    waiting === undefined
      ? 'is not active yet'
      : `holds ${counted(waiting, 'message')}, of ${limit} at the most`;
  return [
    `The service centre ${number} ${holds}.${problem ? ` OsmoHLR fails: ${problem}.` : ''}`,
    ...applications.map(
      ({ name, sessions }) => `The application ${name} has ${counted(sessions, 'session')}.`,
    ),
  ];
}

function historyLines({ history }: Status): string[] {
  const { dropped: { limit = 0, disk = 0 } = {}, problem } = history ?? {};
  if (limit + disk === 0 && !problem) return [];
  return [
    `The history has dropped ${counted(limit, 'record')} over its daily limits, and ${disk} for its disk${problem ? `: ${problem}` : ''}.`,
  ];
}

function statusTables(state: Status): string[] {
  const { version, uptimeSeconds, links, nodes, hlrs, dialogues, register, problems, home } = state;
  return [
    `gsup-map ${version}, up for ${durationInWords(uptimeSeconds)}.`,
    '',
    ...tabulate([
      ['LINK', 'TRANSPORT', 'PEER', 'STATE'],
      ...links.map(({ name, transport, peer, state, problem }) => [
        name,
        transport,
        peer,
        problem ? `${state}: ${problem}` : state,
      ]),
    ]),
    ...tabulate([
      ['NODE', 'ROLE', 'NUMBER', 'STATE'],
      ...nodes.map(({ name, role, number, address }) => [
        name,
        role,
        number,
        address ? `connected from ${address}` : 'disconnected',
      ]),
    ]),
    ...tabulate([
      [
        'HLR',
        'IMSI PREFIX',
        hlrs.some(({ gsup }) => gsup) ? 'POINT CODE OR GSUP' : 'POINT CODE',
        'STATE',
        'LAST ANSWER',
      ],
      ...hlrs.map(
        ({ name, imsiPrefix, pointCode, gsup, state, problem, lastAnswer = 'none yet' }) => [
          name,
          [imsiPrefix].flat().join(' '),
          gsup ?? String(pointCode),
          problem ? `${state} (${problem})` : state,
          lastAnswer,
        ],
      ),
    ]),
    ...(home ? homeLines(home) : []),
    ...(state.smsc ? centreLines(state.smsc) : []),
    `Open dialogues: ${dialogues.outgoing} outgoing, ${dialogues.incoming} incoming. Register: ${register.location}${register.problem ? ` (${register.problem})` : ''}.`,
    ...historyLines(state),
    ...(state.restartNeededFor
      ? [`The changes under ${state.restartNeededFor.join(', ')} need a restart.`]
      : []),
    state.ready ? 'Ready.' : `Not ready: ${problems.join('; ')}.`,
  ];
}
