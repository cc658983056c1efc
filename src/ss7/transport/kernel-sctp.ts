import { lookup } from 'node:dns/promises';
import type { Endpoint, Transport } from '../../socket/transport.js';
import { check, describeErrno } from './libc.js';
import { SctpConnection } from './sctp-connection.js';
import { SctpSocket, type SctpTimers } from './sctp-socket.js';

/** Why this kernel gives no SCTP socket, if it does not. */
export function sctpProblem(): string | undefined {
  const fd = SctpSocket.open([]);
  if (fd < 0) return describeErrno(fd);
  new SctpSocket(fd).close();
  return undefined;
}

function resolveAll(endpoints: readonly Endpoint[] = []): Promise<Endpoint[]> {
  return Promise.all(
    endpoints.map(async ({ host, port }) => ({ host: (await lookup(host)).address, port })),
  );
}

/** Gives a new socket to `use`, and closes it if that fails. */
async function withSocket<T>(
  endpoints: readonly Endpoint[],
  use: (socket: SctpSocket) => T | Promise<T>,
): Promise<T> {
  const socket = new SctpSocket(check(SctpSocket.open(endpoints), 'socket'));
  try {
    return await use(socket);
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Returns undefined if the association has already ended. */
function adopt(socket: SctpSocket): SctpConnection | undefined {
  try {
    return new SctpConnection(socket);
  } catch {
    socket.close();
    return undefined;
  }
}

export function kernelSctp(timers: SctpTimers): Transport {
  return {
    async connect(dial) {
      const [local, remote] = await Promise.all([resolveAll(dial.local), resolveAll(dial.remote)]);
      dial.signal?.throwIfAborted();
      return withSocket([...local, ...remote], async (socket) => {
        socket.prepare(local, timers);
        await socket.connect(remote, dial.signal);
        return new SctpConnection(socket);
      });
    },

    async listen(addresses, accept) {
      const local = await resolveAll(addresses);
      return withSocket(local, (socket) => {
        socket.prepare(local, timers);
        socket.listen((accepted) => {
          const connection = adopt(accepted);
          if (connection) accept(connection);
        });
        return { local: socket.endpoint('getsockname'), close: () => socket.close() };
      });
    },
  };
}
