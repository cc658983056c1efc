/** Random interleavings of both sides, with losses and timeouts, against a model of each node. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { apnsOf } from '../../support/map.js';
import { startRig } from '../../support/rig.js';
import { ModelNetwork, OPCODES } from './network.js';
import { ModelNode } from './node.js';

const IMSIS = ['001010000000001', '001010000000002'];
const NODES = {
  sgsn: {},
  msc: { role: 'msc', roamingNumbers: { first: '447700900500', last: '447700900599' } },
};
const ABSENT_SUBSCRIBER_SM = 6;

function stepsOf(role) {
  const imsi = fc.constantFrom(IMSIS[0], ...IMSIS);
  const step = (weight, action, ...values) => ({
    weight,
    arbitrary: fc.tuple(fc.constantFrom(...action.split(' ')), ...values),
  });
  const oneOf = (words) => fc.constantFrom(...words.split(' '));
  const opens =
    role === 'sgsn'
      ? 'cancel insert insert delete bar bar reset'
      : 'cancel insert bar reset sms sms sms call call';
  const steps = fc.oneof(
    step(5, 'ask', oneOf('UpdateLocation UpdateLocation SendAuthInfo PurgeMS'), imsi),
    step(8, 'answer', oneOf('accept accept accept deny fail abort lose stall'), fc.nat(13)),
    step(5, 'open', oneOf(opens), imsi, fc.integer({ min: 1, max: 4 })),
    step(2, 'wait', fc.constantFrom(100, 2_500, 6_000, 20_000)),
    step(2, 'busy busy free reconnect cutOff'),
    step(2, 'attach', imsi),
    step(3, role === 'sgsn' ? 'activate' : 'submit submit coverage coverage loseEntry', imsi),
  );
  return fc.array(steps, { maxLength: 50, size: 'max' });
}

/** One run: the gateway between both models, and what has been seen of it so far. */
class Run {
  hasReconnected = false;
  /** The register has lost their entry, or has one that no update has made. */
  lost = new Set();
  restored = new Set();
  /** The node has purged them, and not asked for an update since. */
  purged = new Set();
  /** A service centre has been told "absent": ever, and with no alert since. */
  everAbsent = new Set();
  waiting = new Set();

  constructor(rig, role) {
    Object.assign(this, { rig, role });
    this.node = new ModelNode(role, rig.node);
    this.network = new ModelNetwork(rig.peer, role);
    this.subscribers = rig.gateway.context.subscribersAt(rig.gateway.nodes.all[0]);
    this.baseline = rig.clock.pendingTimers;
  }

  ask(procedure, imsi) {
    if (procedure === 'PurgeMS') {
      this.purged.add(imsi);
      this.network.located.delete(imsi);
    }
    if (procedure === 'UpdateLocation') this.purged.delete(imsi);
    this.node.ask(procedure, imsi);
  }

  async answer(how, choice) {
    const begin = await this.network.answer(how, choice);
    if (begin?.invoke.opcode === OPCODES.readyForSM && how !== 'fail')
      this.waiting.delete(begin.imsi);
    if (this.purged.has(begin?.imsi)) this.network.located.delete(begin.imsi);
  }

  /** Makes it likelier that the rarer steps meet a registered subscriber. */
  async attach(imsi) {
    this.ask('UpdateLocation', imsi);
    await this.observe();
    await this.answer('accept', Math.max(0, this.network.begins.length - 1));
  }

  open = (...values) => this.network.open(...values);
  wait = (duration) => this.rig.tick(duration);
  busy = () => this.node.client.setBusy(true);
  free = () => this.node.client.setBusy(false);
  activate = (imsi) => this.node.activateContext(imsi);
  coverage = (imsi) => this.node.outOfCoverage.delete(imsi) || this.node.outOfCoverage.add(imsi);

  async reconnect() {
    this.free();
    await this.rig.tick();
    await this.cutOff(3_000);
  }

  /** What a busy node has not read is lost with its connection. */
  async cutOff(duration = 6_000) {
    this.node.client.close();
    await this.rig.tick(duration);
    this.hasReconnected = true;
    this.node.giveUpWaiting();
    this.node.attachTo(await this.rig.connect('node', (client) => client.goSilent()));
  }

  async loseEntry(imsi) {
    await this.rig.register.delete('msc', imsi, await this.rig.entry(imsi));
    this.lost.add(imsi);
  }

  async submit(imsi) {
    if (!this.node.isAuthorised(imsi)) return;
    const isSettled = !this.subscribers.find(imsi) && (await this.rig.entry(imsi))?.subscription;
    this.ask('MO-ForwardSM', imsi);
    const opcodes = (await this.observe()).map(({ invoke }) => invoke.opcode);
    if (isSettled) expect(opcodes.includes(OPCODES.submit)).toBe(!this.network.barred.has(imsi));
  }

  /** What must hold after every step. Returns the gateway's new Begins. */
  async observe() {
    const { rig, node, network } = this;
    await rig.tick();
    const { answers, begins } = network.collect();
    for (const imsi of IMSIS) {
      const wasAccepted = network.everAccepted.has(imsi);
      expect(!node.isAuthorised(imsi) || wasAccepted, `${imsi} was never accepted`).toBe(true);
    }
    for (const { procedure, outcome, imsi, openedBy } of rig.reports.splice(0)) {
      expect(outcome).not.toBe('other');
      if (outcome !== 'success') continue;
      if (procedure === 'restore-data') this.restored.add(imsi);
      if (procedure === 'update-location' && openedBy === 'node')
        [this.lost, this.restored].forEach((set) => set.delete(imsi));
    }
    for (const { kind, imsi, component } of answers) {
      if (kind === 'call' && component.returnResultLast)
        expect(this.purged.has(imsi), `${imsi} has a roaming number, after a purge`).toBe(false);
      // The HLR's cancellation ends the wait. One of the gateway's own does not.
      if (kind === 'cancel') this.waiting.delete(imsi);
      if (component.returnError?.errorCode !== ABSENT_SUBSCRIBER_SM) continue;
      this.everAbsent.add(imsi);
      if ((await rig.entry(imsi))?.subscription) this.waiting.add(imsi);
    }
    for (const imsi of this.waiting) if (!(await rig.entry(imsi))) this.waiting.delete(imsi);
    for (const { imsi, invoke } of begins)
      if (invoke.opcode === OPCODES.readyForSM) expect(this.everAbsent).toContain(imsi);
    return begins;
  }

  /** What must hold once all has come to rest. */
  async finish() {
    const { rig, node, network } = this;
    this.free();
    await rig.tick(1_200_000);
    await this.observe();

    // An answer that falls due while the node is away cannot be given.
    const missing = [...node.unanswered].filter(
      ([key, count]) => count > 0 && !key.startsWith('PurgeMS'),
    );
    if (!this.hasReconnected) expect(missing).toEqual([]);
    for (const { answers } of network.opened) expect(answers).toHaveLength(1);
    for (const imsi of IMSIS) await this.expectAgreement(imsi);

    const {
      ss7: { tcap },
      context: { work },
    } = rig.gateway;
    expect([tcap.outgoingCount, tcap.incomingCount, work.size, this.subscribers.size]).toEqual([
      0, 0, 0, 0,
    ]);
    expect(rig.clock.pendingTimers).toBe(this.baseline);
    for (const imsi of this.waiting) await this.expectAlert(imsi);
  }

  async expectAgreement(imsi) {
    const [held, entry] = [this.node.subscribers.get(imsi), await this.rig.entry(imsi)];
    const { subscription, owed } = entry ?? {};
    const isBarred = this.network.barred.has(imsi);
    expect(owed).toBeUndefined();
    if (this.role === 'sgsn') expect(entry === undefined).toBe(subscription === undefined);
    if (subscription) expect(subscription.barring !== undefined).toBe(isBarred);
    if (subscription && isBarred) expect(held?.hasActiveContext ?? false).toBe(false);
    // Only the loss of an entry, or a restoration after one, lets node and register differ.
    if ((subscription ? this.restored : this.lost).has(imsi)) return;
    expect(held?.isAuthorised ? [...held.apns.values()].sort() : undefined).toEqual(
      subscription && (isBarred ? [] : apnsOf(subscription).sort()),
    );
  }

  async expectAlert(imsi) {
    this.network.begins = [];
    this.ask('UpdateLocation', imsi);
    await this.observe();
    await this.network.answer('accept', 0);
    expect(await this.observe()).toMatchObject([{ imsi, invoke: { opcode: OPCODES.readyForSM } }]);
  }
}

it.each(['sgsn', 'msc'])(
  'at an %s, answers each request once, keeps node and register in agreement, and leaves nothing behind',
  (role) =>
    fc.assert(
      fc.asyncProperty(stepsOf(role), async (steps) => {
        const run = new Run(await startRig({ node: NODES[role] }), role);
        for (const [action, ...values] of steps) {
          await run[action](...values);
          await run.observe();
        }
        await run.finish();
      }),
      { numRuns: Number(process.env.RUNS ?? 300) },
    ),
  600_000,
);
