/** What a probe goes through: the running gateway, or else one of its own on the configured links. */
import { diagnoseLinks } from '../operator/diagnosis.js';
import type { Config } from '../config/load.js';
import { ControlClient } from '../daemon/control/client.js';
import { type ProbeEvent, type ProbeRequest, probeThrough } from '../operator/probe.js';
import type { Capture } from '../daemon/daemon.js';
import { sleep, systemClock as clock } from '../foundation/clock.js';
import type { Log } from '../foundation/log.js';
import { printable } from '../foundation/text.js';
import { Gateway } from '../gateway/gateway.js';
import { MemoryStore } from '../register/memory-store.js';
import { Register } from '../register/register.js';
import { Taps } from '../socket/taps.js';
import { initiates } from '../ss7/m3ua/link-settings.js';
import type { Link } from '../ss7/m3ua/link.js';
import { isConfirmed } from './confirm.js';
import { printText } from './output.js';
import { type Defer, openTransports } from '../daemon/process.js';

const LINK_WITHIN = 5_000;
const NOTIFY_WITHIN = 1_000;
const LOOK_EVERY = 10;

export interface Prober {
  ask(request: ProbeRequest): Promise<ProbeEvent[]>;
  /** Whether the prober's own gateway writes the capture, with the management of its links. */
  readonly isCapturing: boolean;
}

interface Flags {
  readonly config: string;
  readonly yes?: true;
  readonly needsLinks: boolean;
}

interface Means {
  readonly log: Log;
  readonly capture: Capture | undefined;
  readonly defer: Defer;
}

/** Undefined if there is no link to probe on. The user has been told why. */
export async function openProber(
  config: Config,
  flags: Flags,
  means: Means,
): Promise<Prober | undefined> {
  const running = await ControlClient.find(flags.config);
  if (running) {
    await means.capture?.begin();
    return { ask: (request) => running.all('probe', request), isCapturing: false };
  }
  const links = flags.needsLinks ? config.ss7.links : [];
  const gateway = await startOwn({ ...config, ss7: { ...config.ss7, links } }, means);
  if (flags.needsLinks && !(await activate(gateway, config, flags))) return undefined;
  return {
    async ask(request) {
      const events: ProbeEvent[] = [];
      const send = (event: ProbeEvent): number => events.push(event);
      await probeThrough(gateway, request, { send, isBehind: false });
      return events;
    },
    isCapturing: true,
  };
}

async function activate(gateway: Gateway, config: Config, flags: Flags): Promise<boolean> {
  const { m3ua } = gateway.ss7;
  const isCalled = ({ settings }: Link): boolean =>
    !initiates(settings) || settings.exchange === 'double';
  for (const link of m3ua.links) if (flags.yes ?? isCalled(link)) link.aimFor('active');
  const isUp = await m3ua.whenUp(LINK_WITHIN);
  if (isUp && !flags.yes) {
    const links = await notified(m3ua.links.filter((link) => !isCalled(link)));
    const warning = links.map((link) => warningOf(link, config)).find(Boolean);
    if (warning && !(await isConfirmed(printable(warning), flags))) return false;
    for (const link of links) link.aimFor('active');
  }
  if (!isUp || !(await m3ua.whenActive(LINK_WITHIN))) {
    await printText(diagnoseLinks(m3ua.links).map(printable));
    return false;
  }
  return true;
}

/** This gateway admits no node, so its links stay inactive until they are told otherwise. */
async function startOwn(config: Config, { log, capture, defer }: Means): Promise<Gateway> {
  const settings = {
    ...config,
    gsup: { listen: { host: '127.0.0.1', port: 0 }, heartbeat: 0 },
    nodes: config.nodes.map((node) => ({ ...node, match: { address: [] } })),
    ss7: { ...config.ss7, activeOnlyWithNode: true },
  };
  const gateway = new Gateway(settings, {
    clock,
    log,
    transports: await openTransports(config.ss7, config.ss7.sctp),
    taps: new Taps(capture?.add),
    register: await Register.open(new MemoryStore()),
    isForProbe: true,
  });
  defer(() => gateway.stop());
  await gateway.start();
  await capture?.begin();
  return gateway;
}

const isServerActive = ({ associations }: Link): boolean | undefined =>
  associations[0]?.isServerActive;

/** RFC 4666 §4.3.4.5: after ASPUP the peer should tell the state of the server. Gives the links that are up. */
async function notified(links: readonly Link[]): Promise<Link[]> {
  const deadline = clock.now() + NOTIFY_WITHIN;
  while (links.some((link) => isServerActive(link) === undefined) && clock.now() < deadline)
    await sleep(clock, LOOK_EVERY);
  return links.filter(({ state }) => state === 'inactive');
}

/** osmo-stp 1.6 says nothing while another ASP is active. Then the configuration must tell. */
function warningOf(link: Link, { ss7, register }: Config): string | undefined {
  const { name, trafficMode } = link.settings;
  const hasPartner =
    trafficMode === 'override' || ss7.activeOnlyWithNode || register.redis !== undefined;
  const isActive = isServerActive(link);
  if (!(isActive ?? hasPartner)) return undefined;
  return (
    `Another gateway ${isActive ? 'is' : 'may be'} active on the link ${name}. ` +
    'This probe would take its traffic away; it is safer to probe on that machine.'
  );
}
