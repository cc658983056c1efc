/** The life of the gateway's process: its start, its signals, its reloads and its end. */
import { type Config, loadConfig, reloadConfig } from '../config/load.js';
import { systemClock as clock } from '../foundation/clock.js';
import { messageOf } from '../foundation/errors.js';
import { Gateway } from '../gateway/gateway.js';
import { HistoryRecorder } from '../history/recorder.js';
import { HistoryWriter } from '../history/writer.js';
import { readStatus } from '../operator/status.js';
import { Register } from '../register/register.js';
import { type Tapped, Taps } from '../socket/taps.js';
import { formatEndpoint } from '../socket/transport.js';
import type { SccpVariant } from '../ss7/sccp/address.js';
import { commandsOf } from './control/commands.js';
import { serveControl } from './control/server.js';
import type { Logger } from './logger.js';
import { openLog, openStore, openTransports, untilSignalled, withCleanup } from './process.js';
import { logWarnings, reloaderOf } from './reloads.js';

/** The file of `--pcap`. */
export interface Capture {
  readonly add: (message: Tapped, time?: number) => void;
  /** Empties the file. Until our ports are bound, the file may belong to a gateway that is running. */
  begin(): Promise<void>;
  close(): Promise<void> | undefined;
}

/** `level` overrides `log.level`, also after a reload. */
export function runDaemon(
  configPath: string,
  level: Config['log']['level'] | undefined,
  openCapture: (variant: SccpVariant, log: Logger) => Promise<Capture | undefined>,
): Promise<void> {
  const withFlags = (config: Config): Config =>
    level ? { ...config, log: { ...config.log, level } } : config;

  return withCleanup(async (defer) => {
    // A reload that is asked for during the start is made after it.
    let isReloadDue = false;
    let hangUp = (): void => void (isReloadDue = true);
    process.on('SIGHUP', () => hangUp());
    const config = withFlags(loadConfig(configPath));
    const log = await openLog(config.log);
    logWarnings(config, log);
    const signalled = untilSignalled();
    const transports = await openTransports(config.ss7, config.ss7.sctp);
    const capture = await openCapture(config.ss7, log);
    defer(() => capture?.close());
    const register = await Register.open(await openStore(config, log, 'write'));
    defer(() => register.close());

    const { path, keep } = config.history;
    const history = await HistoryWriter.open({ path, clock, log }, keep);
    defer(() => history.close());

    const metrics = config.admin && new (await import('./metrics.js')).Metrics();
    const taps = new Taps(capture?.add);
    const environment = { clock, log, transports, taps, register, observer: metrics, history };
    const gateway = new Gateway(config, environment);
    gateway.context.reporter.observe(new HistoryRecorder(history, clock));
    for (const signal of ['SIGUSR1', 'SIGUSR2'])
      process.on(signal, () => void logStatus(gateway, log));
    let admin;
    if (config.admin && metrics) {
      const { serveAdmin } = await import('./admin-port.js');
      const server = await serveAdmin(config.admin, gateway, metrics);
      defer(() => server.close());
      admin = formatEndpoint(server.local);
    }
    defer(() => gateway.stop());
    await gateway.start();
    await capture?.begin();
    const stopping = new AbortController();
    const load = async (): Promise<Config> => {
      const next = withFlags(await reloadConfig(configPath));
      await history.keepFor(next.history.keep);
      return next;
    };
    const reload = reloaderOf(gateway, config, load, { log, stop: stopping.signal });
    const perform = commandsOf(gateway, reload, log);
    const control = await serveControl(configPath, perform).catch((error: unknown) => {
      const problem = messageOf(error);
      log.warn({ problem }, 'no control socket: commands will not find this gateway');
    });
    defer(() => control?.close());

    const gsup = formatEndpoint(gateway.listening);
    const smpp = gateway.listeningForSmpp && formatEndpoint(gateway.listeningForSmpp);
    const places = { gsup, smpp, admin, control: control?.path, register: register.description };
    log.info(places, 'gateway started');
    hangUp = () => void reload();
    if (isReloadDue as boolean) hangUp();
    await signalled;
    stopping.abort();
    log.info({}, 'draining');
  });
}

/** Of more HLRs than this, those in trouble are listed first, and the rest only counted. */
const MAX_HLRS = 100;

/** Logs what `gsup-map status` shows. */
async function logStatus(gateway: Gateway, log: Logger): Promise<void> {
  const { ready, problems, links, nodes, hlrs, dialogues, register } = await readStatus(gateway);
  const troubled = hlrs.filter(({ state }) => state !== 'available');
  log.report(
    {
      ready,
      problems: problems.join('; ') || undefined,
      hlrs: hlrs.length,
      hlrsInTrouble: troubled.length,
      outgoingDialogues: dialogues.outgoing,
      incomingDialogues: dialogues.incoming,
      register: register.location,
      registerProblem: register.problem,
    },
    'status report',
  );
  for (const link of links) log.report(link, 'status of a link');
  for (const node of nodes) log.report(node, 'status of a node');
  for (const hlr of [...new Set([...troubled, ...hlrs])].slice(0, MAX_HLRS))
    log.report({ ...hlr, imsiPrefix: String(hlr.imsiPrefix) }, 'status of an HLR');
}
