import { expect } from 'vitest';
import { apnsOf } from '../../support/map.js';
import { MSC, SGSN, startRig, testConfig } from '../../support/rig.js';
import { ModelNetwork, OPCODES } from './network.js';
import { Site } from './site.js';

export const IMSIS = ['001010000000001', '001010000000002'];
const ABSENT_SUBSCRIBER_SM = 6;
const SEND_AUTHENTICATION_INFO = 56;
const UPDATES = ['update-location', 'update-gprs-location'];

/** Each of the two nodes has had `changes` numbers before its present one. */
function nodesOf(role, changes = [0, 0]) {
  return changes.map((count, index) => ({
    ...(role === 'sgsn' ? SGSN : MSC),
    name: `node-${index}`,
    number: `4477009${index}${String(count).padStart(4, '0')}`,
    match: { ipaName: `node-${index}` },
    ...(role === 'msc' && { roamingNumbers: { first: `4900${index}00`, last: `4900${index}99` } }),
  }));
}

/** One run: the gateway between the models. Each step is a method, whose first argument is a site. */
export class Run {
  hasReconnected = false;
  routeName = 'home';

  static async start(role) {
    const nodes = nodesOf(role);
    const rig = await startRig({ nodes });
    const clients = [rig.node, await rig.connect(nodes[1].name)];
    const run = Object.assign(new Run(), { rig, role });
    run.sites = nodes.map((node, index) => new Site(rig, node, clients[index], run.ask));
    run.network = new ModelNetwork(rig.peer, role, run.sites);
    run.baseline = rig.clock.pendingTimers;
    return run;
  }

  ask = (site, procedure, imsi) => {
    if (procedure === 'PurgeMS') {
      site.purged.add(imsi);
      [site.located, site.confirmed, site.authenticatedSincePurge].forEach((set) =>
        set.delete(imsi),
      );
    }
    if (procedure === 'SendAuthInfo') site.authenticatedSincePurge.add(imsi);
    if (procedure === 'UpdateLocation') site.purged.delete(imsi);
    site.switchedOff.delete(imsi);
    site.node.ask(procedure, imsi);
  };

  /** After an update from another number, the HLR cancels the old one: by its title, or on SSN. */
  async answer(_, how, choice, isOnSsn = false) {
    const begin = await this.network.answer(how, choice);
    if (!begin) return undefined;
    const { site, imsi, left } = begin;
    if (begin.invoke.opcode === OPCODES.readyForSM && how !== 'fail') site.waiting.delete(imsi);
    if (site.purged.has(imsi)) site.located.delete(imsi);
    if (left && left.site !== site) left.site.located.delete(imsi);
    if (left) await this.network.open('moved', left.site, isOnSsn ? undefined : left.digits, imsi);
    return begin;
  }

  /** Makes it likelier that the rarer steps meet a registered subscriber, and a move its cancellation. */
  async attach(site, imsi, isOnSsn) {
    await this.rig.tick(100);
    await this.observe();
    const old = this.network.locations.get(imsi);
    // An address without a title can be resolved only from an old location that the gateway knows of.
    const isResolvable =
      !isOnSsn || (old?.isCertain && old.site !== site && !old.site.lost.has(imsi));
    const isQuiet = this.isQuiet(imsi);
    this.ask(site, 'UpdateLocation', imsi);
    await this.observe();
    await this.answer(site, 'accept', Math.max(0, this.network.begins.length - 1), isOnSsn);
    await this.observe();
    if (!isQuiet || this.network.isAway || (old && !isResolvable)) return;
    expect(site.node.isAuthorised(imsi), `${imsi} was cancelled at their new location`).toBe(true);
    this.network.locations.get(imsi).isCertain = true;
  }

  /** Whether nothing is under way for the subscriber, and nothing waits for a node. */
  isQuiet(imsi) {
    return this.sites.every(({ isBusy, subscribers }) => !isBusy && !subscribers.find(imsi));
  }

  /** An MSC's update that the HLR does not answer. */
  async periodicUpdate(site, imsi) {
    const entry = await site.entry(imsi);
    const isDue =
      this.isQuiet(imsi) &&
      entry?.subscription &&
      site.subscribers.resets.isConfirmedInHlr(imsi, entry);
    this.ask(site, 'UpdateLocation', imsi);
    await this.rig.tick(2_500);
    if (isDue && !entry.laterUpdate)
      expect(
        this.rig.reports.findLast(
          (one) => one.imsi === imsi && one.node === site.name && one.openedBy === 'node',
        ).detail,
      ).toBe('answered from the register');
  }

  async open(site, kind, imsi, id) {
    const { barred } = this.network;
    if (kind === 'bar' && !barred.delete(imsi)) barred.add(imsi);
    if (kind === 'cancel') site.confirmed.delete(imsi);
    if (kind === 'reset') site.confirmed.clear();
    for (const one of kind === 'bar' ? this.sites : [site])
      await this.network.open(kind, one, one.number, imsi, id);
  }

  async reload(site, what) {
    const changes = this.sites.map(
      (one) => one.numbers.length - (one === site && what === 'number' ? 0 : 1),
    );
    const nodes = nodesOf(this.role, changes);
    if (what === 'number') {
      site.numbers.push(nodes[this.sites.indexOf(site)].number);
      site.confirmed.clear();
    }
    if (what === 'route') this.routeName += 'r';
    this.rig.gateway.reload(testConfig({ nodes, hlr: { name: this.routeName } }));
  }

  outage() {
    this.network.isAway = !this.network.isAway;
    this.network.begins = [];
  }

  wait = (_, duration) => this.rig.tick(duration);
  busy = (site) => site.setBusy(true);
  free = (site) => site.setBusy(false);
  coverage = ({ node }, imsi) => node.outOfCoverage.delete(imsi) || node.outOfCoverage.add(imsi);

  switchOff(site, imsi) {
    site.node.dropSilently(imsi);
    [site.everSwitchedOff, site.switchedOff].forEach((set) => set.add(imsi));
  }

  /** A phone that the SGSN has detached finds out now, and attaches again. */
  async activate(site, imsi) {
    if (!site.node.mustAttachAgain(imsi)) return site.node.activateContext(imsi);
    const wasJustDenied = this.rig.clock.now() - site.deniedAt.get(imsi) < 45_000;
    site.node.attaching.add(imsi);
    this.ask(site, 'SendAuthInfo', imsi);
    const begins = await this.observe();
    if (!wasJustDenied) return;
    expect(begins.map(({ invoke }) => invoke.opcode)).not.toContain(SEND_AUTHENTICATION_INFO);
    if (!site.isBusy)
      expect(site.node.feelAttached, `${imsi} was not rejected`).not.toContain(imsi);
  }

  async reconnect(site) {
    this.free(site);
    await this.rig.tick();
    await this.cutOff(site, 3_000);
  }

  /** What a busy node has not read is lost with its connection. */
  async cutOff(site, duration = 6_000) {
    site.node.client.close();
    await this.rig.tick(duration);
    [this.hasReconnected, site.isBusy] = [true, false];
    site.node.giveUpWaiting();
    site.node.attachTo(await this.rig.connect(site.name, (client) => client.goSilent()));
  }

  async loseEntry(site, imsi) {
    await this.rig.register.delete(site.name, imsi, await site.entry(imsi));
    site.lost.add(imsi);
  }

  async submit(site, imsi) {
    if (!site.node.isAuthorised(imsi)) return;
    const isSettled = !site.subscribers.find(imsi) && (await site.entry(imsi))?.subscription;
    this.ask(site, 'MO-ForwardSM', imsi);
    const opcodes = (await this.observe()).map(({ invoke }) => invoke.opcode);
    if (isSettled) expect(opcodes.includes(OPCODES.submit)).toBe(!this.network.barred.has(imsi));
  }

  /** What must hold after every step. Returns the gateway's new Begins. */
  async observe() {
    const { rig, sites, network } = this;
    await rig.tick();
    const { answers, begins } = network.collect();
    for (const { node, everAccepted } of sites) {
      const intruders = IMSIS.filter((imsi) => node.isAuthorised(imsi) && !everAccepted.has(imsi));
      if (intruders.length > 0) expect.fail(`${intruders} was never accepted`);
    }
    for (const report of rig.reports.splice(0)) this.checkReport(report);
    for (const answer of answers) await this.checkAnswer(answer);
    for (const site of sites)
      for (const imsi of site.waiting) if (!(await site.entry(imsi))) site.waiting.delete(imsi);
    for (const { site, imsi, invoke } of begins)
      if (invoke.opcode === OPCODES.readyForSM) expect(site.everAbsent).toContain(imsi);
    return begins;
  }

  checkReport({ procedure, outcome, node, imsi, openedBy, cause, detail = '' }) {
    const site = this.sites.find(({ name }) => name === node);
    const isUpdate = UPDATES.includes(procedure);
    const now = this.rig.clock.now();
    if (outcome === 'other') expect.fail(`${procedure} has thrown: ${detail}`);
    if (detail.includes('from the register')) expect(site.confirmed).toContain(imsi);
    if (detail.includes('remembered')) expect(now - site.deniedAt.get(imsi)).toBeLessThan(60_000);
    if (procedure === 'send-auth-info' && cause <= 14) site.deniedVectors.add(imsi);
    if (isUpdate && cause <= 14) {
      site.confirmed.delete(imsi);
      if (openedBy === 'node') site.deniedAt.set(imsi, now);
      const location = this.network.locations.get(imsi);
      if (location?.site === site) location.isCertain = false;
    }
    if (outcome !== 'success') return;
    if (procedure === 'restore-data') site.restored.add(imsi);
    if (isUpdate || procedure === 'restore-data') site.confirmed.add(imsi);
    if (isUpdate) site.deniedAt.delete(imsi);
    if (procedure === 'update-location' && openedBy === 'node')
      [site.lost, site.restored].forEach((set) => set.delete(imsi));
  }

  /** `before` is what held when the HLR asked for the number. */
  checkRoamingNumber(site, imsi, before) {
    expect(
      site.node.acknowledgedInserts.get(imsi) ?? 0,
      `${imsi} has a roaming number, without the MSC's word`,
    ).toBeGreaterThan(before.acknowledgedInserts);
    expect(
      before.isOff && site.switchedOff.has(imsi),
      `${imsi} is off, and has a roaming number`,
    ).toBe(false);
    // TS 29.002 §19.3.1.1: without an entry, a VLR gives the number. An MSC has a record of a phone from
    // its first request for vectors, and such a phone looks just like one whose entry was lost.
    if (!before.hadEntry && site.authenticatedSincePurge.has(imsi)) return;
    expect(site.purged.has(imsi), `${imsi} has a roaming number, after a purge`).toBe(false);
  }

  async checkAnswer({ kind, site, digits, imsi, before, component }) {
    if (kind === 'call' && component.returnResultLast) this.checkRoamingNumber(site, imsi, before);
    // The HLR's cancellation ends the wait. One of the gateway's own does not.
    if (kind === 'cancel' || kind === 'moved')
      for (const { waiting } of digits ? [site] : this.sites) waiting.delete(imsi);
    if (component.returnError?.errorCode !== ABSENT_SUBSCRIBER_SM) return;
    site.everAbsent.add(imsi);
    if ((await site.entry(imsi))?.subscription) site.waiting.add(imsi);
  }

  /** The HLR is back, and accepts the updates that it is owed. */
  async recover() {
    const { rig, network } = this;
    network.isAway = false;
    for (let round = 0; this.rig.gateway.routes.visited.hasUpdatesDue; round++) {
      // A stranded subscriber's update stays due until their cancellation, up to retryMax later.
      expect(round * 2_000, 'the updates that are due never end').toBeLessThan(400_000);
      network.begins = [];
      await rig.tick(2_000);
      await this.observe();
      while (network.begins.length > 0) {
        await this.answer(undefined, 'accept', 0);
        await this.observe();
      }
    }
  }

  /** What must hold once all has come to rest. */
  async finish() {
    const { rig, sites, network } = this;
    for (const site of sites) this.free(site);
    await rig.tick(60_000);
    await this.observe();
    await this.recover();
    await rig.tick(600_000);
    await this.observe();
    for (const site of sites) await this.callThoseSwitchedOff(site);

    // An answer that falls due while the node is away cannot be given.
    const missing = sites
      .flatMap(({ node }) => [...node.unanswered])
      .filter(([key, count]) => count > 0 && !key.startsWith('PurgeMS'));
    if (!this.hasReconnected) expect(missing).toEqual([]);
    expect(network.opened.filter(({ answers }) => answers.length !== 1)).toEqual([]);
    for (const site of sites) for (const imsi of IMSIS) await this.expectAgreement(site, imsi);

    const { ss7, context } = rig.gateway;
    const sizes = [context.work, ...sites.map(({ subscribers }) => subscribers)].map(
      ({ size }) => size,
    );
    expect([ss7.tcap.outgoingCount, ss7.tcap.incomingCount, ...sizes]).toEqual([0, 0, 0, 0, 0]);
    expect(rig.clock.pendingTimers).toBe(this.baseline);
    for (const site of sites) for (const imsi of site.waiting) await this.expectAlert(site, imsi);
  }

  /** The register can learn of a silent drop only by asking, which a call makes it do. */
  async callThoseSwitchedOff(site) {
    for (const imsi of site.everSwitchedOff) {
      if (site.node.isAuthorised(imsi) || !(await site.entry(imsi))?.subscription) continue;
      this.switchOff(site, imsi);
      await this.open(site, 'call', imsi);
      await this.observe();
    }
  }

  async expectAgreement(site, imsi) {
    const [held, entry] = [site.node.subscribers.get(imsi), await site.entry(imsi)];
    const { subscription, owed, laterUpdate } = entry ?? {};
    const isBarred = this.network.barred.has(imsi);
    // The gateway makes no update of its own for a subscriber whose vectors the HLR has denied.
    const isRefused = laterUpdate === 'refused' && site.deniedVectors.has(imsi);
    expect([owed, isRefused ? undefined : laterUpdate]).toEqual([undefined, undefined]);
    if (this.role === 'sgsn' && entry && !subscription) {
      // One of two SGSNs keeps such an entry, but only until the HLR, which still lists it, cancels it.
      expect(site.everAccepted).toContain(imsi);
      await this.open(site, 'cancel', imsi);
      await this.wait(site, 5_000);
      expect(await site.entry(imsi)).toBeUndefined();
    }
    // An entry that was missing during the pass through the register waits for the hourly one.
    if (subscription && !isRefused && !site.lost.has(imsi))
      expect(site.subscribers.resets.isRenumberedSince(entry)).toBe(false);
    if (subscription) expect(subscription.barring !== undefined).toBe(isBarred);
    if (subscription && isBarred) expect(held?.hasActiveContext ?? false).toBe(false);
    // Only the loss of an entry, or a restoration after one, lets node and register differ.
    if ((subscription ? site.restored : site.lost).has(imsi)) return;
    expect(held?.isAuthorised ? [...held.apns.values()].sort() : undefined).toEqual(
      subscription && (isBarred ? [] : apnsOf(subscription).sort()),
    );
  }

  async expectAlert(site, imsi) {
    this.network.begins = [];
    this.ask(site, 'UpdateLocation', imsi);
    await this.observe();
    await this.network.answer('accept', 0);
    await this.rig.tick(2_000);
    expect(await this.observe()).toMatchObject([{ imsi, invoke: { opcode: OPCODES.readyForSM } }]);
  }
}
