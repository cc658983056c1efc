import { once } from 'node:events';
import { dirname, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { findKeyword } from '../files/scalars.js';
import { type KeyPath, YamlFile } from '../files/yaml-file.js';
import { suggest } from '../foundation/text.js';
import { dialPlanFor } from '../gateway/nodes/dial-plan.js';
import type { NodeSettings } from '../gateway/nodes/settings.js';
import type { GatewaySettings, RouteSettings } from '../gateway/settings.js';
import type { CauseTable } from '../mapping/causes.js';
import { Tables } from '../mapping/tables.js';
import type { RedisSettings } from '../register/redis-connection.js';
import { formatEndpoint } from '../socket/transport.js';
import { parsePointCode } from '../ss7/m3ua/point-code.js';
import type { SctpTimers } from '../ss7/transport/sctp.js';
import { checkConfig, checkInsertTable } from './checks.js';
import { findingsOf } from './findings.js';
import { checkHome, checkHomeTables, controlPortsIn, usualControlPortOf } from './home-checks.js';
import { defaultRegisterFor } from './places.js';
import { configSchema, type ConfigSource, DEFAULT_TIMERS } from './schema.js';
import { checkSmsc, smscPointCodeIn } from './smsc.js';

export interface Config extends GatewaySettings {
  readonly ss7: GatewaySettings['ss7'] & { readonly sctp: SctpTimers };
  readonly register: { readonly maxAge: number } & (
    { readonly path: string; readonly redis?: undefined } | RedisSettings
  );
  readonly history: { readonly keep: number; readonly path: string };
  readonly admin: ConfigSource['admin'];
  readonly log: ConfigSource['log'];
  /** Each names its file, line and key. With a fatal one, no request can succeed. */
  readonly warnings: readonly { readonly text: string; readonly isFatal?: boolean }[];
}

/** Throws an InputError that names file, line, key and remedy. */
export function loadConfig(path: string): Config {
  return readConfig(new YamlFile(path));
}

/** As `loadConfig`, for a running gateway: however large the file, signalling goes on meanwhile. */
export async function reloadConfig(path: string): Promise<Config> {
  const worker = new Worker(new URL('reload-worker.js', import.meta.url), { workerData: path });
  worker.unref();
  const [{ value, warnings }] = (await once(worker, 'message')) as [
    Pick<YamlFile, 'value'> & Pick<Config, 'warnings'>,
  ];
  for (const steps = configIn(YamlFile.holding(path, value), Tables.shipped()); ;) {
    await setImmediate();
    const step = steps.next();
    if (step.done) return { ...step.value, warnings };
  }
}

/** For a configuration that the program makes up, written as it would be in a file. */
export function configFrom(written: object, shipped = Tables.shipped()): Config {
  return readConfig(new YamlFile('configuration', JSON.stringify(written)), shipped);
}

export function readConfig(file: YamlFile, shipped = Tables.shipped()): Config {
  const steps = configIn(file, shipped);
  let step = steps.next();
  while (!step.done) step = steps.next();
  const warnings = findingsOf(step.value).map(({ path, problem, isFatal }) => {
    return { text: file.describe(path, problem), isFatal };
  });
  return { ...step.value, warnings };
}

const POINT_CODE_RANGES = {
  14: 'write 0 to 16383 or up to 7.255.7, or set ss7.pointCodeBits: 24',
  16: 'write 0 to 65535',
  24: 'write 0 to 16777215 or up to 255-255-255',
};

/** Yields between its longer steps. */
function* configIn(file: YamlFile, shipped: Tables): Generator<void, Omit<Config, 'warnings'>> {
  const source = file.parse(configSchema);
  checkSmsc(source, file);
  checkConfig(source, file);
  checkHome(source, file);
  yield;
  const { ss7, eir, sms, register, home, smsc } = source;
  const beside = (path: string): string => resolve(dirname(file.path), path);

  const isWide =
    ss7.variant === 'ansi' || (/^\d+$/.test(ss7.pointCode) && Number(ss7.pointCode) >= 2 ** 14);
  const pointCodeBits = ss7.pointCodeBits ?? (isWide ? 24 : 14);
  const pointCode = (text: string, ...path: KeyPath): number =>
    parsePointCode(text, pointCodeBits) ??
    file.fail(
      path,
      `"${text}" is not a point code of ${pointCodeBits} bits; ` + POINT_CODE_RANGES[pointCodeBits],
    );

  const withCauses = (base: Tables, causes: CauseTable | undefined): Tables =>
    causes ? base.withCauses(causes) : base;
  const { mappings, causes } = source;
  const tables = withCauses(
    mappings === undefined ? shipped : shipped.overriddenBy(beside(mappings)),
    causes,
  );
  if (home ?? smsc) {
    yield;
    checkHomeTables(tables, file);
  }
  // HLRs that name one folder share its tables.
  const byFolder = new Map<string, Tables>();
  for (const hlr of source.hlrs) {
    if (hlr.mappings === undefined || byFolder.has(beside(hlr.mappings))) continue;
    yield;
    byFolder.set(beside(hlr.mappings), tables.overriddenBy(beside(hlr.mappings)));
  }
  const spoken = new Set(
    [shipped, tables, ...byFolder.values()]
      .flatMap(({ all }) => all.flatMap(({ versions }) => versions))
      .map(({ context }) => `${context.name} ${context.version}`),
  );
  const controlPorts = controlPortsIn(source);
  const stateFolder =
    register.path === undefined ? defaultRegisterFor(file.path) : beside(register.path);
  const checked = new WeakSet<Tables>();
  const timers = { ...DEFAULT_TIMERS, ...source.timers };

  const peer = <Peer extends NonNullable<typeof eir>>(
    written: Peer,
    ...path: KeyPath
  ): Omit<Peer, 'pointCode'> & { pointCode: number } => {
    for (const [context, version] of Object.entries(written.versions)) {
      if (spoken.has(`${context} ${version}`)) continue;
      file.fail(
        [...path, 'versions', context],
        `there is no version ${version}; see "gsup-map mappings"`,
      );
    }
    return { ...written, pointCode: pointCode(written.pointCode, ...path, 'pointCode') };
  };

  const config: Omit<Config, 'warnings'> = {
    ...source,
    tables,
    timers,
    nodes: source.nodes.map((node, index): NodeSettings => {
      const names = Object.keys(tables.dialects);
      const written = node.dialect ?? `osmo-${node.role}`;
      const dialect =
        tables.dialects[findKeyword(written, names) ?? ''] ??
        file.fail(
          ['nodes', index, 'dialect'],
          `"${written}" is not known; ${suggest(written, names)}`,
        );
      return { ...node, dialect, dialPlan: dialPlanFor(node.number, node.dialPlan) };
    }),
    ss7: {
      ...ss7,
      pointCodeBits,
      pointCode: pointCode(ss7.pointCode, 'ss7', 'pointCode'),
      links: ss7.links.map((link, index) => ({
        ...link,
        pointCodes: link.pointCodes?.map((text) =>
          pointCode(text, 'ss7', 'links', index, 'pointCodes'),
        ),
      })),
    },
    hlrs: source.hlrs.map(
      (
        { pointCode = '', gsup, ctrl, sms = smsc ? 'smsc' : 'relay', ...hlr },
        index,
      ): RouteSettings => {
        const ownTimers = { ...timers, ...hlr.timers };
        if (gsup) {
          const { name, imsiPrefix, rateLimit } = hlr;
          return {
            protocol: 'GSUP',
            name,
            imsiPrefix,
            gsup,
            ctrl: ctrl ?? controlPorts.get(formatEndpoint(gsup)) ?? usualControlPortOf(gsup),
            sms,
            rateLimit,
            tables,
            timers: ownTimers,
          };
        }
        const own = withCauses(
          hlr.mappings === undefined ? tables : (byFolder.get(beside(hlr.mappings)) ?? tables),
          hlr.causes,
        );
        if (!checked.has(own) || hlr.unenforceable === 'deny')
          checkInsertTable(own, source, file, index);
        checked.add(own);
        return {
          ...peer({ ...hlr, pointCode }, 'hlrs', index),
          protocol: 'MAP',
          timers: ownTimers,
          tables: own,
        };
      },
    ),
    home: home && {
      ...home,
      profiles: home.profiles.map(({ barring, forwarding, clir, ...profile }) => {
        const barred = barring.flatMap((one) => (one === 'none' ? [] : [[one, true] as const]));
        const services = {
          ...Object.fromEntries(barred),
          ...forwarding,
          clir: clir === 'none' ? undefined : clir,
        };
        return { ...profile, services };
      }),
      pointCode:
        home.pointCode === undefined ? undefined : pointCode(home.pointCode, 'home', 'pointCode'),
    },
    eir: eir && { ...peer(eir, 'eir'), name: 'eir' },
    sms: {
      ...sms,
      pointCode:
        sms.pointCode === undefined ? undefined : pointCode(sms.pointCode, 'sms', 'pointCode'),
    },
    register:
      register.redis === undefined
        ? { maxAge: register.maxAge, path: stateFolder }
        : { ...register, redis: register.redis },
    history: { ...source.history, path: join(stateFolder, 'history') },
    admin: source.admin,
  };
  return { ...config, smsc: smsc && { ...smsc, pointCode: smscPointCodeIn(config, file) } };
}
