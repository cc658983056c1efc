/** One run of the model: OsmoHLR, our nodes and two partners around the gateway. Each step is a method. */
import { expect } from 'vitest';
import { silentLog } from '../../../../src/foundation/log.js';
import { ManualClock } from '../../../../src/foundation/manual-clock.js';
import { cancelAbroad } from '../../../../src/operator/cancel.js';
import { MemoryStore } from '../../../../src/register/memory-store.js';
import { Register } from '../../../../src/register/register.js';
import { simulatedPoint } from '../../../../src/simulator/link.js';
import { MemoryTransport } from '../../../../src/socket/memory.js';
import { HLR_NUMBER, IMSI } from '../../../support/map.js';
import { MSC, SGSN, STP, testConfig } from '../../../support/rig.js';
import { ScriptedPeer } from '../../../support/scripted-peer.js';
import { ABROAD_SGSN, OTHER_VLR, STRANGER, VLR, VLR2 } from '../network.js';
import { MSISDN, OsmoHlr, subscriberWith } from '../osmo-hlr.js';
import { ForeignNode, OwnNode } from './nodes.js';
import { GatewayProcess } from './process.js';

export const FOREIGN = {
  [VLR]: 'cs',
  [VLR2]: 'cs',
  [OTHER_VLR]: 'cs',
  [ABROAD_SGSN]: 'ps',
  15550100003: 'ps',
};
export const OWN = { msc: 'cs', sgsn: 'ps' };
/** An MSC that talks straight to OsmoHLR. */
export const DIRECT = 'direct';

const NAME_FIELDS = { cs: 'vlr', ps: 'sgsn' };
/** Of two updates that begin closer together than this, either may win. */
const CLEARLY_LATER = 1_000;

const configWith = (profile) =>
  testConfig({
    nodes: [MSC, SGSN].map((node) => ({ ...node, match: { ipaName: node.name } })),
    hlrs: [{ name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', ctrl: '127.0.0.2' }],
    home: {
      number: HLR_NUMBER,
      partners: [
        { name: 'south', titles: '61491' },
        { name: 'west', titles: '15550' },
      ],
      profiles: [{ name: 'card', imsis: IMSI, ...profile }],
    },
  });

export const PROFILES = [
  {},
  { barring: 'baoc' },
  { partners: 'south' },
  { partners: 'south', barring: 'baoc' },
];
const CONFIGS = PROFILES.map(configWith);
const [CONFIG] = CONFIGS;

export class World {
  clock = new ManualClock();
  memory = new MemoryTransport();
  disk = new MemoryStore();
  defects = [];
  profile = 0;
  /** By domain: the latest attach, unless something since may rightly have undone it. */
  latest = {};
  attachedAt = { cs: -Infinity, ps: -Infinity };

  static async start(delays) {
    const world = Object.assign(new World(), { delays });
    const { clock, memory } = world;
    const outside = { clock, log: silentLog, transports: { tcp: memory } };
    world.peer = await ScriptedPeer.start(simulatedPoint(186, [STP]), CONFIG.ss7, outside);
    world.osmo = await new OsmoHlr().start(world);
    world.register = await Register.open(world.disk);
    const make = (Kind, all) => Object.entries(all).map((one) => new Kind(world, ...one));
    world.foreign = make(ForeignNode, { ...FOREIGN, [STRANGER]: 'cs' });
    world.own = make(OwnNode, OWN);
    world.peer.sccp.bind({
      notice() {},
      unitdata: ({ local }, data) => world.node(local.globalTitle.digits).receive(data),
    });
    await world.startGateway();
    await clock.advance(1_000);
    return world;
  }

  get subscriber() {
    return this.osmo.subscribers[IMSI];
  }

  node(name) {
    return [...this.foreign, ...this.own].find((one) => one.name === name);
  }

  async startGateway() {
    this.process = await GatewayProcess.start(this, CONFIGS[this.profile], this.delays);
    for (const node of this.own) await node.connect(CONFIG.gsup.listen);
  }

  async attach(name) {
    const node = this.node(name);
    if (node?.mode === 'dead') return;
    const domain = node?.domain ?? 'cs';
    const attach = { name, hasSucceeded: false };
    const isClear = this.clock.now() - this.attachedAt[domain] >= CLEARLY_LATER;
    this.latest[domain] = isClear ? attach : undefined;
    this.attachedAt[domain] = this.clock.now();
    if (node) return node.attach(() => (attach.hasSucceeded = true));
    if (!this.subscriber?.cs) return;
    await this.overwriteNames(['cs']);
    this.subscriber.vlr = DIRECT;
    attach.hasSucceeded = true;
  }

  /** Once OsmoHLR has lost the name of a node whose update the register has missed too, nobody knows of it. */
  async overwriteNames(domains) {
    for (const node of this.own.filter(({ domain }) => domains.includes(domain))) {
      const entry = await this.register.get(node.name, IMSI);
      node.mayBeUnknown ||= node.updates.length > 0 || (node.holds && !entry?.subscription);
    }
  }

  intrude() {
    this.node(STRANGER).attach(() => undefined);
  }

  purge(name) {
    const node = this.node(name);
    node.purge();
    this.latest[node.domain] = undefined;
  }

  setMode(name, mode) {
    this.node(name).mode = mode;
  }

  change(fields, isOnVty) {
    this.latest = {};
    this.osmo.subscribers[IMSI] ??= subscriberWith(MSISDN);
    if (isOnVty) this.osmo.changeOnVty(IMSI, fields);
    else Object.assign(this.subscriber, fields);
  }

  setProfile(index) {
    this.latest = {};
    this.process.gateway.reload(CONFIGS[(this.profile = index)]);
  }

  async delete() {
    this.latest = {};
    await this.overwriteNames(['cs', 'ps']);
    delete this.osmo.subscribers[IMSI];
  }

  cancel() {
    this.latest = {};
    cancelAbroad(this.process.gateway, IMSI, Object.keys(FOREIGN)).catch(() => undefined);
  }

  async crash() {
    this.process.kill();
    await this.clock.advance(100);
    await this.startGateway();
  }

  async restart() {
    let hasStopped = false;
    void this.process.gateway.stop().then(() => (hasStopped = true));
    while (!hasStopped) await this.clock.advance(1_000);
    await this.crash();
  }

  setRegister(fault) {
    this.fault = fault;
  }

  setCtrlSilent(isSilent) {
    this.osmo.isCtrlSilent = isSilent;
  }

  async restartOsmoHlr() {
    this.osmo.stop();
    await this.clock.advance(100);
    await this.osmo.start(this);
  }

  /** Mends all faults, and waits until nothing is owed. */
  async rest() {
    this.fault = undefined;
    this.osmo.isCtrlSilent = false;
    for (const node of this.foreign) node.mode = 'prompt';
    const isOwing = async () => {
      const { serving = [], cancellations = [] } = (await this.register.hlr.get(IMSI)) ?? {};
      return cancellations.length > 0 || serving.some(({ unconfirmed }) => unconfirmed.length > 0);
    };
    await this.clock.advance(40_000);
    for (let round = 0; round < 60 && (await isOwing()); round++) await this.clock.advance(20_000);
    expect(await isOwing(), 'something stays owed').toBe(false);
  }

  async expectAgreement(domain) {
    const { subscriber } = this;
    const { serving = [] } = (await this.register.hlr.get(IMSI)) ?? {};
    const registered = serving.filter(({ isPurged }) => !isPurged).map(({ number }) => number);
    const abroad = this.foreign.filter((node) => node.domain === domain && node.holds);
    const own = this.own.find((node) => node.domain === domain);
    const atSource = subscriber?.[NAME_FIELDS[domain]];

    expect(abroad.length, 'nodes abroad with the subscriber').toBeLessThanOrEqual(1);
    for (const { name, msisdn, isBarred } of abroad) {
      const { barring, partners } = PROFILES[this.profile];
      expect(isBarred, `the barring at ${name}`).toBe(domain === 'cs' && barring !== undefined);
      if (partners) expect(name, 'the partner that serves').toMatch(/^61491/);
      expect(registered, 'the register').toContain(name);
      expect(subscriber, `what ${name} serves`).toMatchObject({ [domain]: true, msisdn });
      expect(atSource ?? 'MAP-', `OsmoHLR, while ${name} serves`).toMatch(/^MAP-/);
      expect(own.holds && !own.mayBeUnknown, `${own.name} serves beside ${name}`).toBe(false);
    }
    if (own.holds && !own.mayBeUnknown)
      expect(atSource ?? '', `OsmoHLR, while ${own.name} serves`).not.toMatch(/^MAP-/);

    const { name, hasSucceeded } = this.latest[domain] ?? {};
    if (!hasSucceeded) return;
    if (name === DIRECT) expect(atSource, 'OsmoHLR, after the latest attach').toBe(DIRECT);
    else expect(this.node(name).holds, `${name} has kept the latest attach`).toBe(true);
  }

  async finish() {
    await this.rest();
    for (const domain of ['cs', 'ps']) await this.expectAgreement(domain);
    expect(this.node(STRANGER).holds, 'a stranger serves').toBe(false);
    expect(this.defects).toEqual([]);
    const { context, home } = this.process.gateway;
    expect(home.context.updates.of(IMSI), 'updates left in memory').toEqual([]);
    expect(context.work.size, 'tasks left running').toBe(0);
  }
}
