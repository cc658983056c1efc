import { Redis, type RedisOptions } from 'ioredis';

export interface RedisSettings {
  /**
   * The Redis URL. If `sentinels` is set, the URL's host is the master's name in the Sentinel configuration.
   */
  readonly redis: string;
  readonly sentinels?: readonly { readonly host: string; readonly port: number }[];
  readonly sentinelPassword?: string;
}

const COMMAND_TIMEOUT = 1_000;

/** Returns a client that is not yet connected. After the first `connect`, it reconnects automatically. */
export function redisClient(settings: RedisSettings, connectionName?: string): Redis {
  // ioredis enables TLS only if the scheme is in lower case, and `href` normalises it to lower case.
  const url = new URL(settings.redis);
  return new Redis(url.href, {
    lazyConnect: true,
    connectionName,
    // While Redis is unreachable, commands fail at once. A queued command could take effect out of order
    // later.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: COMMAND_TIMEOUT,
    // If the server stops answering, the connection is closed and its pending commands fail.
    socketTimeout: 3 * COMMAND_TIMEOUT,
    connectTimeout: 3 * COMMAND_TIMEOUT,
    retryStrategy: (attempt) => Math.min(100 * attempt, 1_000),
    // A READONLY error suggests a failover, after which a new connection may reach the new primary.
    reconnectOnError: ({ message }) => message.startsWith('READONLY'),
    ...sentinelOptions(settings, url),
  });
}

function sentinelOptions(
  { sentinels, sentinelPassword }: RedisSettings,
  { protocol, hostname }: URL,
): Partial<Omit<RedisOptions, 'replyMapping'>> {
  if (!sentinels) return {};
  return {
    sentinels: [...sentinels],
    name: hostname,
    sentinelPassword,
    sentinelCommandTimeout: COMMAND_TIMEOUT,
    sentinelRetryStrategy: () => 500,
    // A master that has been replaced goes on taking writes until a sentinel reaches it.
    failoverDetector: true,
    // Traffic goes only to the sentinels that are configured.
    updateSentinels: false,
    ...(protocol === 'rediss:' && { enableTLSForSentinelMode: true, tls: {}, sentinelTLS: {} }),
  };
}
