/** The real gateway in memory, on a manual clock, between a GSUP client and an SS7 peer. */
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { configFrom, readConfig } from '../../src/config/load.js';
import { YamlFile } from '../../src/files/yaml-file.js';
import { silentLog } from '../../src/foundation/log.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { Gateway } from '../../src/gateway/gateway.js';
import { requestType, typeName } from '../../src/gsup/message-types.js';
import { Tables } from '../../src/mapping/tables.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { Register } from '../../src/register/register.js';
import { SimulatedHlr } from '../../src/simulator/hlr.js';
import { Initiatives } from '../../src/simulator/initiatives.js';
import { simulatedPoint } from '../../src/simulator/link.js';
import { SimulatedNode } from '../../src/simulator/node.js';
import { Subscribers } from '../../src/simulator/subscribers.js';
import { MemoryTransport } from '../../src/socket/memory.js';
import { Taps } from '../../src/socket/taps.js';
import { DEFECT } from './defects.js';
import { folderWith } from './files.js';
import { HLR_NUMBER, IMSI, MSC_NUMBER, SGSN_NUMBER } from './map.js';
import { ScriptedPeer } from './scripted-peer.js';

export const SGSN = { name: 'sgsn', role: 'sgsn', number: SGSN_NUMBER, gtpAddress: '192.0.2.10' };
export const MSC = { name: 'msc', role: 'msc', number: MSC_NUMBER };
export const HOME = { name: 'home', imsiPrefix: '00101', pointCode: 186, e214Prefix: '44770' };
export const STP = { host: '127.0.0.1', port: 2905 };

/** Reading the tables takes most of the time of loading a configuration, so tests share them. */
export const shipped = Tables.shipped();

export const loadWritten = (text) =>
  readConfig(new YamlFile(join(folderWith({ 'gateway.yaml': text }), 'gateway.yaml')), shipped);

/** `node`, `hlr` and `ss7` change the one default of each; other keys go into the file as they are. */
export function testConfig({ node, hlr, ss7, ...rest } = {}) {
  const links = [{ name: 'stp', transport: 'tcp', remote: '127.0.0.1:2905', heartbeat: 0 }];
  const nodes = [{ ...(node?.role === 'msc' ? MSC : SGSN), ...node }];
  return configFrom(
    {
      gsup: { heartbeat: 0 },
      nodes,
      hlrs: [{ ...HOME, ...hlr }],
      ss7: { pointCode: 185, links, ...ss7 },
      ...rest,
    },
    shipped,
  );
}

export function subscribersOf(...profiles) {
  const keys = { k: '00'.repeat(16), opc: '11'.repeat(16) };
  const subscribers = profiles.map((profile) => ({ imsi: IMSI, ...keys, ...profile }));
  return new Subscribers(
    new YamlFile('test', JSON.stringify({ subscribers, blacklistedImeis: ['35209900176148'] })),
  );
}

class Client extends SimulatedNode {
  inbox = [];
  observe = (message) => this.inbox.push({ ...message, name: typeName(message.type) });

  /** What has arrived since the last call. */
  take() {
    return this.inbox.splice(0);
  }

  takeNames() {
    return this.take().map(({ name, cause }) => (cause ? `${name} ${cause}` : name));
  }

  goSilent() {
    this.respond = () => undefined;
  }

  /** A busy node reads nothing, not even a PING, but goes on sending. */
  setBusy(isBusy) {
    this.gsup.connection[isBusy ? 'pause' : 'resume']();
  }
}

/** With `simulator`, the peer is the simulated HLR; otherwise the test scripts it. */
export async function startRig(written = {}, { simulator, store = new MemoryStore(), tap } = {}) {
  const clock = new ManualClock();
  const memory = new MemoryTransport();
  const config = testConfig(written);
  const logs = [];
  const record = (level) => (fields, message) => logs.push({ level, message, ...fields });
  const log = Object.fromEntries(Object.keys(silentLog).map((level) => [level, record(level)]));
  const outside = { clock, log: silentLog, transports: { tcp: memory, sctp: memory } };
  const ss7 = simulatedPoint(config.hlrs.find(({ pointCode }) => pointCode)?.pointCode ?? 186, [
    STP,
  ]);

  const rig = {
    clock,
    memory,
    config,
    logs,
    reports: [],
    refusals: [],
    unenforced: [],
    register: await Register.open(store),
    tick: (duration) => clock.advance(duration),
    entry: (imsi = IMSI, node = config.nodes[0].name) => rig.register.get(node, imsi),

    async startGateway() {
      const observer = {
        concluded: (report) => rig.reports.push(report),
        refused: (reason) => rig.refusals.push(reason),
        unenforced: ({ restriction }) => rig.unenforced.push(restriction),
      };
      const environment = { ...outside, log, taps: new Taps(tap), observer };
      rig.gateway = new Gateway(config, { ...environment, register: rig.register });
      await rig.gateway.start();
      await rig.tick();
    },

    async stopGateway() {
      const stopped = rig.gateway.stop();
      await rig.tick(30_000);
      await stopped;
    },

    async connect(ipaName = 'client', prepare = undefined) {
      const client = new Client(
        await memory.connect({ remote: [config.gsup.listen] }),
        clock,
        ipaName,
      );
      prepare?.(client);
      await rig.tick();
      return client;
    },

    /** Sends a request, and lets everything run that needs no time. */
    async send(procedure, fields = {}, node = rig.node) {
      node.send({ type: requestType(procedure), imsi: IMSI, ...fields });
      await rig.tick();
    },
  };

  if (simulator) {
    const subscribers = subscribersOf({ msisdn: '447700900123', contexts: [{ apn: 'internet' }] });
    rig.hlr = new SimulatedHlr(
      { ss7, variant: config.ss7, number: HLR_NUMBER, subscribers, ...simulator },
      outside,
    );
    rig.open = new Initiatives(rig.hlr);
    await rig.hlr.start();
  } else {
    rig.peer = await ScriptedPeer.start(ss7, config.ss7, outside);
  }
  await rig.startGateway();
  rig.node = await rig.connect(config.nodes[0]?.match.ipaName);

  // A flow that throws, or reports a wrong event, would otherwise pass for one that has ended well.
  onTestFinished(() => {
    const defect = logs.find(({ message }) => DEFECT.test(message));
    if (defect) throw new Error(JSON.stringify(defect));
  });
  return rig;
}
