import { silentLog } from '../foundation/log.js';
import { ManualClock } from '../foundation/manual-clock.js';
import type { Report } from '../gateway/dialogues/report.js';
import { Gateway } from '../gateway/gateway.js';
import { type GatewaySettings, speaksMap } from '../gateway/settings.js';
import type { Register } from '../register/register.js';
import { simulatedPoint } from '../simulator/link.js';
import { SimulatedNode } from '../simulator/node.js';
import { SimulatedOsmoHlr } from '../simulator/osmo-hlr.js';
import { LOOPBACK } from '../socket/address-set.js';
import { MemoryTransport } from '../socket/memory.js';
import { Taps } from '../socket/taps.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { Ss7Stack } from '../ss7/stack.js';
import { LiveLadder } from '../trace/views/live-ladder.js';

const GSUP = { host: '127.0.0.1', port: 4222 };
const OSMO_HLR = { host: '127.0.0.2', port: 4222 };
const CTRL = { host: '127.0.0.2', port: 4259 };
const M3UA = { host: '127.0.0.1', port: 2905 };

/** This is longer than any flow waits. */
export const ALL_TIMERS = 180_000;

export type Parties = Pick<Path, 'local' | 'remote'>;

/** The real gateway between OsmoHLR or a node, and a bare SCCP, all in memory and on a clock of its own. */
export interface Sandbox {
  readonly clock: ManualClock;
  readonly ss7: GatewaySettings['ss7'];
  readonly peerPointCode: number;
  readonly ladder: LiveLadder;
  readonly reports: Report[];
  readonly refusals: string[];
  connect(nodeName: string): Promise<SimulatedNode>;
  /** Sends a TCAP message from the network to the gateway. */
  send(parties: Parties, message: Buffer): void;
}

export async function openSandbox(
  served: GatewaySettings,
  peerPointCode: number,
  register: Register,
  showKeys: boolean,
  subscribers: SimulatedOsmoHlr['subscribers'] = new Map(),
): Promise<Sandbox> {
  const { links } = simulatedPoint(0, [], { mode: 'connect', role: 'asp', remote: [M3UA] });
  const settings = {
    ...served,
    hlrs: served.hlrs.map((hlr) => (speaksMap(hlr) ? hlr : { ...hlr, gsup: OSMO_HLR, ctrl: CTRL })),
    smsc: undefined,
    gsup: { listen: GSUP, heartbeat: 0 },
    nodes: served.nodes.map((node) => ({ ...node, match: { address: LOOPBACK } })),
    ss7: { ...served.ss7, links, activeOnlyWithNode: false },
  };
  const clock = new ManualClock();
  const memory = new MemoryTransport();
  const outside = { clock, log: silentLog, transports: { tcp: memory, sctp: memory } };

  // The recording does the work of the peer's TCAP, so that one takes no dialogue and hears nothing.
  const peer = new Ss7Stack(simulatedPoint(peerPointCode, [M3UA]), outside, {
    variant: settings.ss7,
    serves: () => true,
    maxReassemblies: 16,
    maxIncoming: 0,
    maxOutgoing: 0,
  });
  peer.sccp.bind({ unitdata: () => undefined, notice: () => undefined });
  await peer.start();

  const osmoHlr = new SimulatedOsmoHlr(clock);
  for (const entry of subscribers) osmoHlr.subscribers.set(...entry);
  await memory.listen([OSMO_HLR], (connection) => osmoHlr.acceptGsup(connection));
  await memory.listen([CTRL], (connection) => osmoHlr.acceptCtrl(connection));

  const ladder = new LiveLadder(settings.ss7, showKeys);
  const reports: Report[] = [];
  const refusals: string[] = [];
  const observer = {
    concluded: (report: Report) => report.openedBy !== 'gateway' && reports.push(report),
    refused: (reason: string) => refusals.push(reason),
  };
  const taps = new Taps((message) => ladder.add(message));
  await new Gateway(settings, { ...outside, taps, register, observer }).start();
  const connect = async (nodeName: string): Promise<SimulatedNode> => {
    const client = new SimulatedNode(await memory.connect({ remote: [GSUP] }), clock, nodeName);
    await clock.advance();
    return client;
  };
  const { ss7 } = settings;
  const send = (parties: Parties, message: Buffer): void =>
    void peer.sccp.send({ ...parties, pointCode: ss7.pointCode, sls: 0, type: 'LUDT' }, message);
  return { clock, ss7, peerPointCode, ladder, reports, refusals, connect, send };
}
