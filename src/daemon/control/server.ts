/** The gateway's control socket. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { InputError, messageOf } from '../../foundation/errors.js';
import type { Answer, ListRequest, Reply, Request, Settled } from './protocol.js';
import { pathsToListenOn } from './socket-path.js';

const MAX_CLIENTS = 32;
/** A reset may name thousands of nodes. */
const MAX_REQUEST = 2 ** 20;
const ASKS_WITHIN = 5_000;
const MAX_BEHIND = 8 * 2 ** 20;
const BATCH = 500;

export type Perform = (request: Request, reply: Reply<unknown>) => Promise<void>;

export interface ControlServer {
  readonly path: string;
  close(): void;
}

/** Throws if no folder can hold the socket, or if another gateway runs with this configuration. */
export async function serveControl(config: string, perform: Perform): Promise<ControlServer> {
  const clients = new Set<Socket>();
  const server = createServer((socket) => {
    clients.add(socket.on('close', () => clients.delete(socket)).on('error', () => undefined));
    // The oldest client makes room, so that forgotten clients cannot keep an operator out.
    const [oldest] = clients;
    if (oldest && clients.size > MAX_CLIENTS) clients.delete(oldest.destroy());
    awaitRequest(socket, (line) => void answer(socket, line, perform));
  });
  let problem: unknown = 'no folder can hold it';
  for (const path of pathsToListenOn(config)) {
    if (await isListening(path)) throw new Error(`another gateway has ${path}`);
    try {
      await listenPrivately(server, path);
    } catch (error) {
      problem = error;
      continue;
    }
    server.on('error', () => undefined);
    const close = (): void => {
      server.close();
      for (const client of clients) client.destroy();
    };
    return { path, close };
  }
  throw new Error(messageOf(problem));
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  const isOpen = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return isOpen;
}

/** The socket is never open to others, not even for a moment. */
async function listenPrivately(server: Server, path: string): Promise<void> {
  rmSync(path, { force: true });
  const mask = process.umask(0o177);
  server.listen(path);
  process.umask(mask);
  await once(server, 'listening');
}

function awaitRequest(socket: Socket, take: (line: string) => void): void {
  let text = '';
  const read = (more: string): void => {
    text += more;
    if (text.length > MAX_REQUEST) socket.destroy();
    else if (text.endsWith('\n')) {
      socket.off('data', read).setTimeout(0);
      take(text);
    }
  };
  socket.setEncoding('utf8').on('data', read);
  socket.setTimeout(ASKS_WITHIN, () => socket.destroy());
}

async function answer(socket: Socket, line: string, perform: Perform): Promise<void> {
  const reply = new SocketReply(socket);
  try {
    const request = JSON.parse(line) as Request | ListRequest;
    await ('list' in request ? performEach(request, perform, reply) : perform(request, reply));
    reply.end({});
  } catch (error) {
    reply.end({ problem: messageOf(error), isBadInput: error instanceof InputError });
  }
}

async function performEach(
  { list, ...request }: ListRequest,
  perform: Perform,
  reply: Reply<Settled<unknown>>,
): Promise<void> {
  const outcomes = list.map(async (parameters) => {
    const items: unknown[] = [];
    const send = (item: unknown): number => items.push(item);
    const sendAll = async (all: AsyncIterable<unknown>): Promise<void> => {
      for await (const item of all) send(item);
    };
    const collector = { closed: reply.closed, isBehind: false, send, sendAll };
    return {
      items,
      problem: await perform({ ...request, parameters }, collector).catch(messageOf),
    };
  });
  for (const { items, problem } of await Promise.all(outcomes))
    reply.send({ items, problem: problem ?? undefined });
}

class SocketReply implements Reply<unknown> {
  readonly closed: AbortSignal;
  private batch: unknown[] = [];

  constructor(private readonly socket: Socket) {
    const closing = new AbortController();
    this.closed = closing.signal;
    socket.on('close', () => closing.abort());
  }

  get isBehind(): boolean {
    return this.socket.writableLength > MAX_BEHIND;
  }

  send(item: unknown): void {
    const length = this.batch.push(item);
    if (length === 1) setImmediate(() => this.flush());
    else if (length === BATCH) this.flush();
  }

  async sendAll(items: AsyncIterable<unknown>): Promise<void> {
    const { socket, closed } = this;
    for await (const item of items) {
      if (socket.writableNeedDrain) await once(socket, 'drain', { signal: closed });
      closed.throwIfAborted();
      this.send(item);
    }
  }

  end(ending: Answer<never>): void {
    this.flush();
    this.socket.end(`${JSON.stringify(ending)}\n`);
  }

  private flush(): void {
    if (this.batch.length > 0 && this.socket.writable)
      this.socket.write(`${JSON.stringify(this.batch)}\n`);
    this.batch = [];
  }
}
