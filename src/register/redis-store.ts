import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { InputError, messageOf } from '../foundation/errors.js';
import type { Log } from '../foundation/log.js';
import { RESTORING } from './format.js';
import { redisClient, type RedisSettings } from './redis-connection.js';
import {
  type Collection,
  COLLECTIONS,
  type Database,
  type Draft,
  type Records,
  SCAN_BATCH,
} from './store.js';
import { PROBE_EVERY, WriteWatch } from './write-watch.js';

const CLIENT_NAME = 'gsup-map';
/** In Redis, a register with its indexes takes up to this many times the size of its backup. */
const GROWTH = 3;

const hashOf = (collection: Collection): string => `gsup-map:${collection}`;
const draftOf = (collection: Collection): string => `gsup-map:restoring:${collection}`;

/** Stores each collection in one Redis hash. */
class RedisHashes implements Records {
  constructor(
    protected readonly redis: Redis,
    private readonly nameOf = hashOf,
  ) {}

  async get(collection: Collection, key: string): Promise<Buffer | undefined> {
    return (await this.redis.hgetBuffer(this.nameOf(collection), key)) ?? undefined;
  }

  put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    return this.redis.hset(this.nameOf(collection), key, value);
  }

  delete(collection: Collection, key: string): Promise<unknown> {
    return this.redis.hdel(this.nameOf(collection), key);
  }

  async *scan(collection: Collection): AsyncIterable<[string, Buffer]> {
    const hash = this.nameOf(collection);
    let cursor = '0';
    do {
      const [next, items] = await this.redis.hscanBuffer(hash, cursor, 'COUNT', SCAN_BATCH);
      for (let key, value; (value = items.pop()) && (key = items.pop());)
        yield [key.toString(), value];
      cursor = next.toString();
    } while (cursor !== '0');
  }
}

class RedisDraft extends RedisHashes implements Draft {
  private isDiscarded = false;

  override put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    if (this.isDiscarded) return Promise.reject(new Error('the restore has been given up'));
    return super.put(collection, key, value);
  }

  /**
   * The old hashes are removed with UNLINK, which frees them in the background. Overwriting them with RENAME
   * would free them synchronously and block Redis.
   */
  async adopt(): Promise<void> {
    const filled: Collection[] = [];
    for (const collection of COLLECTIONS)
      if (await this.redis.exists(draftOf(collection))) filled.push(collection);
    const swap = this.redis.multi().unlink(COLLECTIONS.map(hashOf));
    for (const collection of filled) swap.rename(draftOf(collection), hashOf(collection));
    for (const [error] of (await swap.exec()) ?? []) if (error) throw error;
  }

  async discard(): Promise<void> {
    this.isDiscarded = true;
    await this.redis.unlink(COLLECTIONS.map(draftOf));
  }
}

/** The register's collections in a Redis that several gateways may share. */
export class RedisStore extends RedisHashes implements Database {
  readonly description: string;
  checkContents?: () => Promise<void>;
  private lastProblem: string | undefined;
  /** A reachable server may still refuse writes: it may be full or a replica, or an ACL may deny them. */
  private readonly writes: WriteWatch;
  /** Whether the server has passed a probe since this connection was established. */
  private isExamined = false;
  private examination: Promise<unknown> | undefined;
  private probing: Promise<void> | undefined;

  private constructor(
    settings: RedisSettings,
    private readonly log: Log,
    private readonly isReadOnly: boolean,
  ) {
    super(redisClient(settings, isReadOnly ? undefined : CLIENT_NAME));
    const { protocol, host, pathname } = new URL(settings.redis);
    const register = (this.description = `${protocol}//${host}${pathname}`);
    this.writes = new WriteWatch(register, log, () => this.probe());
    if (!isReadOnly) this.writes.probeAlways();
    this.redis.on('error', (error) => {
      const problem = messageOf(error);
      if (problem !== this.lastProblem) log.error({ register, problem }, 'register unreachable');
      this.lastProblem = problem;
      // After a failed SELECT, ioredis would continue in database 0, which may belong to another gateway.
      if ((error as { command?: { name: string } }).command?.name === 'select')
        this.redis.disconnect(true);
    });
    this.redis.on('close', () => (this.isExamined = false));
    this.redis.on('ready', () => {
      if (this.lastProblem !== undefined) log.info({ register }, 'register reachable again');
      this.lastProblem = undefined;
      this.isExamined = isReadOnly;
      if (this.writes.problem === undefined)
        this.examination = Promise.allSettled([this.warnOfEviction(), isReadOnly || this.probe()]);
    });
  }

  /** Waits only for the first connection attempt. If that fails, the client retries in the background. */
  static async open(settings: RedisSettings, log: Log, isReadOnly = false): Promise<RedisStore> {
    const store = new RedisStore(settings, log, isReadOnly);
    // While no sentinel names a master, `connect` does not settle, and only the error event reports the
    // failure.
    await Promise.race([store.redis.connect(), once(store.redis, 'error')]).catch(() => undefined);
    await store.examination;
    return store;
  }

  get isAvailable(): boolean {
    return this.redis.status === 'ready' && this.isExamined && this.writes.problem === undefined;
  }

  get problem(): string | undefined {
    return this.writes.problem ?? this.lastProblem;
  }

  override get(collection: Collection, key: string): Promise<Buffer | undefined> {
    return super.get(collection, key).catch(this.refused);
  }

  override put(collection: Collection, key: string, value: Buffer): Promise<unknown> {
    return super.put(collection, key, value).catch(this.refused);
  }

  /**
   * An ACL may deny us CLIENT LIST, or deny a gateway CLIENT SETNAME. The fallback is to watch for the probes
   * of another gateway.
   */
  async isInUse(): Promise<boolean | undefined> {
    const others = await this.otherClients().catch(() => undefined);
    if (others?.some((client) => client.includes(` name=${CLIENT_NAME} `))) return true;
    if (others?.length === 0) return false;
    return (await this.isProbedByAnother()) || (others ? false : undefined);
  }

  async openDraft(octets: number): Promise<Draft> {
    await this.redis.unlink(COLLECTIONS.map(draftOf));
    // The data of an interrupted restore is useless and may be what filled the server, so it is deleted.
    if ((await this.get('meta', 'format'))?.toString() === RESTORING)
      await this.redis.unlink(COLLECTIONS.filter((name) => name !== 'meta').map(hashOf));
    const { policy, room } = await this.memory().catch(() => ({ policy: undefined, room: 0 }));
    if (policy && room < GROWTH * octets)
      throw new Error(
        `it may lack room for the backup, and its maxmemory-policy ${policy} would then evict ` +
          'the old entries. Set noeviction, or raise maxmemory',
      );
    return new RedisDraft(this.redis, draftOf);
  }

  close(): Promise<void> {
    this.writes.stop();
    this.redis.disconnect();
    return Promise.resolve();
  }

  private async otherClients(): Promise<string[]> {
    const clients = String(await this.redis.client('LIST')).split('\n');
    const own = clients.findIndex((client) => / cmd=client(\|list)? /.test(client));
    const database = ` db=${this.redis.options.db ?? 0} `;
    return clients.filter((client, index) => index !== own && client.includes(database));
  }

  /**
   * Detects another gateway by its probes, each of which writes a new value. Our own probes are stopped
   * first, because they would change the value too.
   */
  private async isProbedByAnother(): Promise<boolean> {
    this.writes.stop();
    await this.probing?.catch(() => undefined);
    const read = (): Promise<string | null> => this.redis.hget(hashOf('meta'), 'probe');
    const before = await read();
    await setTimeout(2.5 * PROBE_EVERY);
    return (await read()) !== before;
  }

  private probe(): Promise<void> {
    return (this.probing ??= this.tryEverything()
      .then(this.writes.written, this.refused)
      .finally(() => (this.probing = undefined)));
  }

  /** Tries each command that the register uses, and each hash, because an ACL can deny any single one. */
  private async tryEverything(): Promise<void> {
    await Promise.all([
      ...COLLECTIONS.map(hashOf).flatMap((hash) => [
        this.redis.hget(hash, 'probe'),
        this.redis.hscan(hash, 0, 'COUNT', 1),
        this.redis.hdel(hash, 'absent'),
      ]),
      this.redis.hset(hashOf('meta'), 'probe', randomUUID()),
    ]);
    await this.checkContents?.();
    this.isExamined = true;
  }

  /**
   * Returns the free memory, and the eviction policy if it is `allkeys-*`. Our keys never expire, so no other
   * policy can evict them.
   */
  private async memory(): Promise<{ policy: string | undefined; room: number }> {
    const info = await this.redis.info('memory');
    const octets = (field: string): number =>
      Number(new RegExp(`^${field}:(\\d+)`, 'm').exec(info)?.[1]);
    const [, policy] = /^maxmemory_policy:(allkeys-[a-z]+)/m.exec(info) ?? [];
    return { policy, room: (octets('maxmemory') || Infinity) - octets('used_memory') };
  }

  private async warnOfEviction(): Promise<void> {
    const { policy } = await this.memory();
    if (!policy) return;
    const problem = `its maxmemory-policy is ${policy}, so it may evict every subscriber; set noeviction`;
    this.log.warn({ register: this.description, problem }, 'register may be evicted');
  }

  private readonly refused = (error: Error): never => {
    const isRefusal = error.name === 'ReplyError' || error instanceof InputError;
    if (isRefusal && !this.isReadOnly) this.writes.refused(error);
    throw error;
  };
}
