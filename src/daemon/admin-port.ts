import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import { InputError, messageOf } from '../foundation/errors.js';
import { slicesOf } from '../foundation/slices.js';
import type { Gateway } from '../gateway/gateway.js';
import { callRoutingOf } from '../operator/abroad.js';
import { callBarringOf, type Called, roamingNumberOf } from '../operator/pbx.js';
import { isWorthShowing } from '../operator/registration.js';
import { healthProblem, isHealthCheck, readStatus, type Status } from '../operator/status.js';
import { SubscriberCounter } from '../operator/subscriber-counter.js';
import { subscriberStatusOf } from '../operator/subscriber-status.js';
import { AddressSet, LOOPBACK } from '../socket/address-set.js';
import { ListenError } from '../socket/listen-error.js';
import { type Endpoint, formatEndpoint, type Listener } from '../socket/transport.js';
import type { Metrics } from './metrics.js';

export interface AdminSettings {
  readonly listen: Endpoint;
  readonly pbxAddresses: readonly string[];
}

const MAX_CONNECTIONS = 256;

/** A long body comes in pieces. */
type Reply = [status: number, body: string | Iterable<string>, contentType?: string];

const json = (value: unknown, status = 200): Reply => [
  status,
  `${JSON.stringify(value)}\n`,
  'application/json',
];
const NOT_FOUND: Reply = [404, 'not found\n'];
const FORBIDDEN: Reply = [403, 'subscriber data is not served to this address\n'];

/** The read-only HTTP port. */
export async function serveAdmin(
  settings: AdminSettings,
  gateway: Gateway,
  metrics: Metrics,
): Promise<Listener> {
  const counts = new SubscriberCounter(gateway);
  const scrape = async (): Promise<Reply> => {
    const counted = await counts.current();
    return [200, await metrics.render(await readStatus(gateway), counted), metrics.contentType];
  };
  const server = createServer(
    { headersTimeout: 5_000, requestTimeout: 5_000, connectionsCheckingInterval: 5_000 },
    (request, response) => {
      void route(request, settings, gateway, scrape)
        .catch((error: unknown): Reply => [503, `${messageOf(error)}\n`])
        .then((reply) => send(response, reply))
        .catch(() => response.destroy());
    },
  );
  // The oldest connection makes room, so that idle ones cannot keep a health check out.
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    const [oldest] = sockets;
    if (oldest && sockets.size > MAX_CONNECTIONS) sockets.delete(oldest.destroy());
  });
  try {
    await once(server.listen(settings.listen), 'listening');
  } catch (error) {
    const { listen } = settings;
    throw new ListenError(`admin.listen: cannot listen on ${formatEndpoint(listen)}`, error);
  }
  server.on('error', (error) =>
    gateway.environment.log.warn({ problem: error.message }, 'admin port error'),
  );
  const { address: host, port } = server.address() as AddressInfo;
  return { local: { host, port }, close: () => server.close().closeAllConnections() };
}

async function send(
  response: ServerResponse,
  [status, body, contentType = 'text/plain; charset=utf-8']: Reply,
): Promise<void> {
  response.writeHead(status, { 'content-type': contentType, 'x-content-type-options': 'nosniff' });
  if (typeof body === 'string') response.end(body);
  else await pipeline(joined(body), response);
}

async function* joined(pieces: Iterable<string>): AsyncIterable<string> {
  for await (const slice of slicesOf(pieces)) yield slice.join('');
}

/** The JSON of the status, an HLR at a time. */
function* piecesOf({ hlrs, ...rest }: Status): Iterable<string> {
  yield `${JSON.stringify(rest).slice(0, -1)},"hlrs":[`;
  for (const [index, hlr] of hlrs.entries()) yield (index > 0 ? ',' : '') + JSON.stringify(hlr);
  yield ']}\n';
}

async function route(
  request: IncomingMessage,
  settings: AdminSettings,
  gateway: Gateway,
  scrape: () => Promise<Reply>,
): Promise<Reply> {
  if (request.method !== 'GET' && request.method !== 'HEAD')
    return [405, 'this port is read-only\n'];
  const [path = '', query] = (request.url ?? '').split('?');
  const [, resource, key = '', ...rest] = path.split('/');
  if (resource === 'barring' || resource === 'roaming-numbers' || resource === 'routing') {
    if (!isPbx(request, settings)) return FORBIDDEN;
    return answerPbx(gateway, resource, [key, ...rest].join('/'), new URLSearchParams(query));
  }
  if (resource === 'fitness' && rest.length === 0 && isHealthCheck(key)) {
    const problem = healthProblem(key, await readStatus(gateway), gateway);
    return problem === undefined ? [200, 'fit\n'] : [503, `${problem}\n`];
  }
  if (rest.length > 0 || !/^\d{0,15}$/.test(key)) return NOT_FOUND;

  switch (resource) {
    case 'healthz':
      return [200, 'ok\n'];
    case 'readyz': {
      const { ready, problems, hlrs } = await readStatus(gateway);
      const servers = hlrs.map(({ name, problem }) =>
        problem ? `the GSUP server ${name} fails ${problem}\n` : '',
      );
      return [ready ? 200 : 503, `${ready ? 'ready' : problems.join('; ')}\n${servers.join('')}`];
    }
    case 'metrics':
      return scrape();
    case 'status':
      return [200, piecesOf(await readStatus(gateway)), 'application/json'];
    case 'subscribers': {
      if (!isLocal(request)) return FORBIDDEN;
      const subscriber = await subscriberStatusOf(gateway, key);
      if (subscriber.registerProblem) return [503, `${subscriber.registerProblem}\n`];
      if (subscriber.registrations.length > 0) return json(subscriber);
      return isWorthShowing(subscriber) ? json(subscriber, 404) : NOT_FOUND;
    }
    default:
      return NOT_FOUND;
  }
}

/** A 404 tells the PBX that a number is not ours, so a number that cannot be read gets a 400. */
async function answerPbx(
  gateway: Gateway,
  resource: 'barring' | 'roaming-numbers' | 'routing',
  key: string,
  query: URLSearchParams,
): Promise<Reply> {
  try {
    const number = withPlus(unescape(key));
    const found = await {
      barring: () => callBarringOf(gateway, number, calledIn(query)),
      'roaming-numbers': () => roamingNumberOf(gateway, number),
      routing: () => callRoutingOf(gateway, number),
    }[resource]();
    return found ? json(found) : NOT_FOUND;
  } catch (error) {
    if (error instanceof InputError) return [400, `${error.message}\n`];
    throw error;
  }
}

function calledIn(query: URLSearchParams): Called | undefined {
  const [called, ...others] = [
    ...query
      .getAll('called')
      .map((text): Called => ({ text: withPlus(text), bare: 'international' })),
    ...query.getAll('dialled').map((text): Called => ({ text: withPlus(text), bare: 'national' })),
  ];
  if (others.length > 0) throw new InputError('give only one called number');
  return called;
}

/** A plus that is not escaped arrives as a space. */
const withPlus = (text: string): string => text.replace(/^ /, '+');

function isPbx(request: IncomingMessage, { pbxAddresses }: AdminSettings): boolean {
  return isLocal(request) || isFrom(request, pbxAddresses);
}

function isFrom({ socket }: IncomingMessage, ranges: readonly string[]): boolean {
  return new AddressSet(ranges).has(socket.remoteAddress ?? '');
}

/** The Host is checked too: a web page can make a local browser call us under the page's own name. */
function isLocal(request: IncomingMessage): boolean {
  const host = (request.headers.host ?? 'localhost').replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  return isFrom(request, LOOPBACK) && (host === 'localhost' || isIP(host) !== 0);
}
