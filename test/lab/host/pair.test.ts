/** A pair under real keepalived, Redis Sentinel, Prometheus and osmo-sgsn, while phones keep attaching. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bss } from '../support/bss.js';
import { Lab } from '../support/lab.js';
import { POPULATION } from '../support/load.js';
import { startSgsn } from '../support/osmocom.js';
import { HLR_POINT_CODE, layNetworks, PairMachine, SGSN_ADDRESS } from '../support/pair.js';
import { startSentinel, StpFront } from '../support/pair.js';
import { Phone } from '../support/phone.js';
import { GSUP_MAP, imsiOf, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const PHONE_EVERY = 250;
/** A master that fails loses what it had not yet sent to its replica: here, one phone's entry at the most. */
const IN_FLIGHT = 1;
/** Longer than keepalived's preempt_delay and its checks together. */
const LONG_ENOUGH_TO_MOVE = 13_000;

describe('a pair', () => {
  const lab = new Lab('pair');
  let machines, stp, sgsn;
  /** When the SGSN was first seen to have authorised each phone. */
  const attaches = [];
  const [acknowledged, lost] = [new Set(), new Set()];

  const statusOf = ({ gateway }) => gateway.admin('/status');
  const takeovers = () => machines.reduce((sum, one) => sum + one.takeovers, 0);
  const otherThan = (machine) => machines.find((one) => one !== machine);
  const master = () => machines.find(({ replication }) => replication.includes('role:master'));

  async function authorised() {
    const records = (await sgsn.vty('show subscriber cache')).split('Subscriber:');
    return records
      .filter((one) => one.includes('Authorized: 1'))
      .map((one) => /IMSI: (\d+)/.exec(one)[1]);
  }

  function untilAttaches(count) {
    const target = attaches.length + count;
    return until(`${count} more attaches`, () => attaches.length >= target);
  }

  /** Resolves to the machine that has both the address and the traffic, once only one of `among` has either. */
  function untilSettled(among = machines) {
    return until('one gateway to have the address and the traffic', async () => {
      const holders = among.filter(({ hasAddress }) => hasAddress);
      const states = await Promise.all(among.map(statusOf));
      const active = among.filter((_, at) => states[at].links[0].state === 'active');
      const isServing = states[among.indexOf(active[0])]?.ready;
      return (
        holders.length === 1 &&
        active.length === 1 &&
        holders[0] === active[0] &&
        isServing &&
        holders[0]
      );
    });
  }

  const untilRedundant = () =>
    until('both gateways to be fit, and Redis to have a replica', async () => {
      const states = await Promise.all(machines.map(statusOf));
      const areFit = states.every(
        ({ links, register }) => /active$/.test(links[0].state) && register.available,
      );
      return areFit && /state=online/.test(master().replication);
    });

  /** `fault` gets the active machine, and ends with all mended. */
  async function survives(t, { moves, mayLose = 0 }, fault) {
    await untilRedundant();
    const [active, before, first] = [await untilSettled(), takeovers(), attaches.length - 1];
    await fault(active);
    await untilRedundant();
    const { gatewayFile } = await untilSettled();
    await untilAttaches(4);

    const times = attaches.slice(first);
    const gap = Math.max(...times.slice(1).map((time, at) => time - times[at]));
    const served = await authorised();
    const listing = execFileSync(GSUP_MAP[0], [
      GSUP_MAP[1],
      'subscribers',
      '--json',
      '-c',
      gatewayFile,
    ]);
    const missing = served.filter((imsi) => !lost.has(imsi) && !listing.includes(imsi));
    t.diagnostic(
      `gap ${(gap / 1000).toFixed(1)} s, ${takeovers() - before} moves, ` +
        `${served.length} acknowledged, ${missing.length} missing`,
    );
    assert.ok(served.length >= 4);
    assert.ok(moves.includes(takeovers() - before), `${takeovers() - before} moves`);
    assert.ok(missing.length <= mayLose, `missing: ${missing}`);
    for (const imsi of missing) lost.add(imsi);
  }

  async function expectHeldBy(machine, duration) {
    for (const end = performance.now() + duration; performance.now() < end; await sleep(200))
      assert.ok(machine.hasAddress);
  }

  before(async () => {
    layNetworks();
    machines = [new PairMachine(lab, 'a', 5), new PairMachine(lab, 'b', 6)];
    for (const machine of machines) await machine.startRedis();
    const sentinels = [
      startSentinel(lab, SGSN_ADDRESS),
      ...machines.map(({ address, prefix }) => startSentinel(lab, address, prefix)),
    ];
    await startHlr(
      lab,
      POPULATION,
      '--point-code',
      String(HLR_POINT_CODE),
      '--routing-context',
      '101',
    );
    stp = await StpFront.start(lab);
    await Promise.all(machines.map((machine) => machine.startGateway()));
    for (const machine of machines) machine.startKeepalived();
    sgsn = await startSgsn(lab, '../pair/osmo-sgsn.cfg');
    for (const one of sentinels) {
      await until(
        'the sentinels to know each other',
        () => one.linesWith(/\+sentinel /).length === 2,
      );
      await one.printed(/\+slave /);
    }
    await untilSettled();

    const bss = await Bss.start(lab);
    let phones = 0;
    const timer = setInterval(async () => {
      new Phone(bss, imsiOf(++phones)).attach().catch(() => undefined);
      for (const imsi of await authorised().catch(() => []))
        if (!acknowledged.has(imsi)) attaches.push((acknowledged.add(imsi), performance.now()));
    }, PHONE_EVERY);
    lab.defer(() => clearInterval(timer));
    await untilAttaches(4);
  });
  after(() => lab.close());

  it('the active gateway is killed, and stays away', async (t) => {
    await survives(t, { moves: [1] }, async (active) => {
      await active.daemon.stop('SIGKILL');
      await untilSettled([otherThan(active)]);
      await active.startGateway();
    });
  });

  it('its SS7 path is cut, and returns while its GSUP connection still seems open', async (t) => {
    await survives(t, { moves: [1] }, async (active) => {
      const standby = otherThan(active);
      active.cut('eth1');
      await untilSettled([standby]);
      const from = standby.daemon.lines.length;
      active.mend('eth1');
      const { nodes } = await until('its link to be up', async () => {
        const status = await statusOf(active);
        return /active$/.test(status.links[0].state) && status;
      });
      assert.equal(nodes[0].connected, true);
      await untilAttaches(8);
      assert.doesNotMatch(standby.daemon.lines.slice(from).join('\n'), /link overridden/);
    });
  });

  it('all its paths are cut, and return', async (t) => {
    await survives(t, { moves: [1, 2], mayLose: IN_FLIGHT }, async (active) => {
      active.cut('eth0', 'eth1');
      await untilSettled([otherThan(active)]);
      await untilAttaches(4);
      active.mend('eth0', 'eth1');
    });
  });

  it('the only HLR is away', async (t) => {
    await survives(t, { moves: [0] }, async (active) => {
      stp.setHlrAway(true);
      await active.gateway.untilStatus('the HLR to be away', ({ ready }) => !ready);
      await expectHeldBy(active, LONG_ENOUGH_TO_MOVE);
      stp.setHlrAway(false);
    });
  });

  it('both Redis servers are frozen, and phones are still authenticated', async (t) => {
    await survives(t, { moves: [0] }, async (active) => {
      for (const { redis } of machines) redis.signal('SIGSTOP');
      await active.gateway.untilStatus(
        'the register to be away',
        ({ register }) => !register.available,
      );
      const authentications = async () =>
        Number(
          /^gsup_map_procedures_total\{procedure="send-auth-info".*"success".* (\d+)$/m.exec(
            await active.gateway.text('/metrics'),
          )[1],
        );
      const before = await authentications();
      await expectHeldBy(active, LONG_ENOUGH_TO_MOVE);
      assert.ok((await authentications()) > before + 20);
      for (const { redis } of machines) redis.signal('SIGCONT');
    });
  });

  it("Redis's master is killed", async (t) => {
    await survives(t, { moves: [0], mayLose: IN_FLIGHT }, async (active) => {
      const old = master();
      await old.redis.stop('SIGKILL');
      await until('a new master', () => otherThan(old).replication.includes('role:master'));
      await untilSettled();
      await untilAttaches(4);
      assert.ok(active.hasAddress);
      await old.startRedis();
    });
  });

  it('Prometheus scrapes both, and loads the rules', async () => {
    const flags = [
      `--config.file=${resolve('deploy/prometheus.yaml')}`,
      '--web.listen-address=127.0.0.1:9090',
    ];
    lab.start('prometheus', ['prometheus', ...flags, `--storage.tsdb.path=${lab.folder}/metrics`]);
    const ask = async (path) =>
      (await (await fetch(`http://127.0.0.1:9090/api/v1/${path}`)).json()).data;
    await until(
      'both links to be known',
      async () => (await ask('query?query=gsup_map_link_state==1')).result.length === 2,
    );
    const { groups } = await ask('rules');
    assert.equal(
      groups[0].rules.length,
      readFileSync('deploy/alerts.yaml', 'utf8').match(/- alert:/g).length,
    );
  });
});
