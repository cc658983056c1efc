import { Redis, type RedisOptions } from 'ioredis';

export interface RedisSettings {
  /** A URL. With `sentinels`, its host is the name that they have for the master. */
  readonly redis: string;
  readonly sentinels?: readonly { readonly host: string; readonly port: number }[];
  readonly sentinelPassword?: string;
}

const COMMAND_TIMEOUT = 1_000;

/** A client that is not yet connected. Once it has been, it connects again by itself. */
export function redisClient(settings: RedisSettings, connectionName?: string): Redis {
  // ioredis uses TLS only for a scheme in lower case, which is how `href` has it.
  const url = new URL(settings.redis);
  return new Redis(url.href, {
    lazyConnect: true,
    connectionName,
    // While Redis is away commands fail at once. None is kept, to take effect out of turn later.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: COMMAND_TIMEOUT,
    // A server that has stopped answering is dropped, and the commands that wait for it with it.
    socketTimeout: 3 * COMMAND_TIMEOUT,
    connectTimeout: 3 * COMMAND_TIMEOUT,
    retryStrategy: (attempt) => Math.min(100 * attempt, 1_000),
    // After a failover the address may lead to the new primary.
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
