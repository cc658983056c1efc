/** Asks an HLR in a node's name, over a gateway's links. No node and no register hears of it. */
import { diagnose } from './diagnosis.js';
import { InputError } from '../foundation/errors.js';
import { silentLog } from '../foundation/log.js';
import { Queues } from '../foundation/queues.js';
import type { Gateway } from '../gateway/gateway.js';
import { NodeSide } from '../gateway/node-side.js';
import { CN_DOMAINS } from '../gateway/nodes/settings.js';
import type { Report } from '../gateway/dialogues/report.js';
import type { HlrSettings } from '../gateway/service/settings.js';
import type { GatewaySettings } from '../gateway/settings.js';
import type { Procedure } from '../gsup/message-types.js';
import { MemoryStore } from '../register/memory-store.js';
import { Register } from '../register/register.js';
import { SimulatedNode } from '../simulator/node.js';
import { LOOPBACK } from '../socket/address-set.js';
import { MemoryTransport } from '../socket/memory.js';
import type { Reply } from '../daemon/control/protocol.js';
import { type TrafficEvent, watchTraffic } from './traffic.js';

export interface ProbeRequest {
  readonly imsi: string;
  /** The first, unless one is named. */
  readonly node?: string;
  /** Each follows if the one before has succeeded. */
  readonly procedures: readonly Procedure[];
  /** In place of the route's own. */
  readonly route?: Partial<Pick<HlrSettings, 'versions' | 'maxVectors'>>;
}

export interface ProbeResult {
  readonly node: string;
  readonly route?: Pick<HlrSettings, 'name' | 'e214Prefix' | 'globalTitle' | 'trustedTitles'>;
  readonly reports: readonly Report[];
  readonly vectors: number;
  /** Empty after a success. */
  readonly diagnosis: readonly string[];
}

export type ProbeEvent = TrafficEvent | { readonly kind: 'probed'; readonly result: ProbeResult };

/** Under a node's own name, a GSUP server would give the answers to that node. */
const IPA_NAME = 'gsup-map-probe';

const STANDBY =
  'This gateway is a standby, and takes no SS7 traffic. Probe through the active gateway.';

function settingsFor({ settings, routes }: Gateway, request: ProbeRequest): GatewaySettings {
  const node = settings.nodes.find(({ name }) => name === (request.node ?? name));
  if (!node) throw new InputError('the configuration has no such node');
  const hlr = routes.hlrFor(request.imsi)?.settings;
  const gsupHlr = routes.gsupHlrFor(request.imsi)?.settings;
  return {
    ...settings,
    gsup: { ...settings.gsup, heartbeat: 0 },
    nodes: [{ ...node, match: { address: LOOPBACK } }],
    hlrs: hlr ? [{ ...hlr, ...request.route }] : [],
    gsupHlrs: gsupHlr ? [gsupHlr] : [],
  };
}

/** A GSUP server answers only one connection of a name, so probes to it take turns. */
const turns = new Queues();

type ProbeReply = Pick<Reply<ProbeEvent>, 'send' | 'isBehind'>;

export function probeThrough(
  gateway: Gateway,
  request: ProbeRequest,
  reply: ProbeReply,
): Promise<void> {
  const server = gateway.routes.gsupHlrFor(request.imsi)?.address;
  const run = (): Promise<void> => probe(gateway, request, reply);
  return server === undefined ? run() : turns.run(server, run);
}

async function probe(gateway: Gateway, request: ProbeRequest, reply: ProbeReply): Promise<void> {
  const { clock, transports, taps } = gateway.environment;
  const settings = settingsFor(gateway, request);
  const isRelayed = settings.gsupHlrs.length > 0;
  if (gateway.isStandby && !gateway.ss7.m3ua.isActive && !isRelayed) throw new Error(STANDBY);
  const reports: Report[] = [];
  const environment = {
    clock,
    log: silentLog,
    register: await Register.open(new MemoryStore()),
    transports,
    taps,
    observer: { concluded: (report: Report) => reports.push(report) },
  };
  const side = new NodeSide(settings, environment, gateway.ss7.map);
  const { reporter, work } = side.services;
  const unwatch = watchTraffic(
    { clock, taps, reporter, variant: settings.ss7 },
    request.imsi,
    reply,
  );

  const memory = new MemoryTransport();
  const { local } = await memory.listen([], (connection) => side.admission.accept(connection));
  const client = new SimulatedNode(await memory.connect({ remote: [local] }), clock, IPA_NAME);
  const fields = isRelayed ? { cnDomain: CN_DOMAINS[settings.nodes[0]?.role ?? 'sgsn'] } : {};
  let vectors = 0;
  try {
    for (const procedure of request.procedures) {
      vectors += (await client.ask(procedure, request.imsi, fields))?.authTuples?.length ?? 0;
      await work.idle();
      if (reports.at(-1)?.outcome !== 'success') break;
    }
  } finally {
    unwatch();
    side.drain();
    side.admission.closeAll();
  }

  const failed = reports.find(({ outcome }) => outcome !== 'success');
  const [route] = settings.hlrs.map(({ name, e214Prefix, globalTitle, trustedTitles }) => {
    return { name, e214Prefix, globalTitle, trustedTitles };
  });
  const node = settings.nodes[0]?.name ?? '';
  const diagnosis = failed ? diagnose(failed, gateway) : [];
  reply.send({ kind: 'probed', result: { node, route, reports, vectors, diagnosis } });
}
