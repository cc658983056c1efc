/** The recipes of the manual as they are written, under the packaged unit and with real osmo-hlr. */
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { parse, stringify } from 'yaml';
import { encodeAddressString as number } from '../../../dist/foundation/digits.js';
import { Bss } from '../support/bss.js';
import { ForeignPoint, linkToForeignPoint } from '../support/foreign-point.js';
import { Lab } from '../support/lab.js';
import { CONFIG, Machine, manual } from '../support/machine.js';
import { provision, startSgsn } from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { HLR_NUMBER, imsiOf, KEYS, SGSN, startHlr, TCP_LINK } from '../support/product.js';
import { until } from '../support/wait.js';

const block = manual('recipes');
const OWN = [1, 2, 3, 4, 5].map((index) => `90170000000000${index}`);
const [UNPAID, STOLEN, TRAVELLER, TEST_CARD, ORDINARY] = OWN;
const msisdnOf = (imsi) => `44770090012${imsi.at(-1)}`;
const ROAMER = imsiOf(1);
const [VLR, SGSN_ABROAD, NEW_VLR, CENTRE] = [
  '61491570001',
  '61491570003',
  '12025550101',
  '447700900002',
];
const TO_HLR = [[HLR_NUMBER, 6], 186];
const ACCEPTED = { 'hlr-Number': number(HLR_NUMBER) };

/** The failsafe schema keeps every scalar as it is written, such as the zeros of 00101. */
const read = (yaml) => parse(yaml, { schema: 'failsafe' });
const write = (config) => stringify(read(stringify(config)), { schema: 'failsafe' });
const without = (list, name) => list.filter((one) => one.name !== name);

describe('the recipes', () => {
  const [lab, nextLab] = [new Lab('recipes'), new Lab('recipes-next')];
  const config = read(readFileSync('deploy/config/home.yaml', 'utf8'));
  let machine, next, point, sgsn, bss, roamer;

  const run = (script) => machine.run(script);
  const untilServing = () =>
    until('the links, the node and OsmoHLR', async () => {
      const { links, nodes, home } = JSON.parse(await machine.run('gsup-map status --json'));
      return links.every(({ state }) => state === 'active') && nodes[0].connected && !home.problem;
    });
  function save() {
    lab.write('gateway.yaml', write(config));
    return machine.run(`cp gateway.yaml ${CONFIG}`);
  }
  /** An entry of the page replaces the entry of its name, or else is added. */
  function merge(words) {
    const { hlrs = [], home } = read(block(words));
    const merged = (old = [], added = []) => [
      ...added.map(({ name }) => name).reduce(without, old),
      ...added,
    ];
    config.hlrs = merged(config.hlrs, hlrs);
    for (const key of Object.keys(home)) config.home[key] = merged(config.home[key], home[key]);
    return save();
  }
  const reload = () => run(block('systemctl reload'));
  async function vty(lines) {
    const socket = connect(4258, '127.0.0.1').setEncoding('latin1');
    socket.write(`${lines}exit\n`);
    assert.doesNotMatch((await socket.toArray()).join(''), /% (Unknown|No subscriber|Error)/);
  }

  const register = (imsi, vlr = VLR, version = 3) =>
    point.invoke(
      ['networkLocUp', version],
      'updateLocation',
      { imsi, 'vlr-Number': number(vlr), 'msc-Number': number(vlr) },
      [vlr, 7],
      ...TO_HLR,
    );
  const registerForData = (imsi) =>
    point.invoke(
      ['gprsLocationUpdate', 3],
      'updateGprsLocation',
      { imsi, 'sgsn-Number': number(SGSN_ABROAD), 'sgsn-Address': Buffer.of(4, 127, 0, 0, 1) },
      [SGSN_ABROAD, 149],
      ...TO_HLR,
    );
  const routeMessage = (imsi) =>
    point.invoke(
      ['shortMsgGateway', 3],
      'sendRoutingInfoForSM',
      { msisdn: number(msisdnOf(imsi)), 'sm-RP-PRI': true, serviceCentreAddress: number(CENTRE) },
      [CENTRE, 8],
      ...TO_HLR,
    );
  async function expectCancelled(imsi, node) {
    const { name, to, argument } = await point.answer();
    assert.deepEqual([name, to, argument.identity], ['cancelLocation', node, { imsi }]);
  }
  async function answerBothNodes() {
    const both = [await point.answer(), await point.answer()];
    return [VLR, SGSN_ABROAD].map((node) => both.find(({ to }) => to === node));
  }
  async function attached(imsi) {
    const phone = new Phone(bss, imsi);
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(imsi);
    return phone;
  }
  async function installed(where) {
    const one = await Machine.boot(where);
    await one.run(`${manual('first-attach')('apt install')}
      rm -f /var/lib/osmocom/hlr.db*`);
    return one;
  }

  before(async () => {
    [machine, next] = await Promise.all([lab, nextLab].map(installed));
    await machine.run(`cat /usr/share/doc/gsup-map/deploy/osmocom/osmo-hlr.cfg >>/etc/osmocom/osmo-hlr.cfg
      systemctl enable --now osmo-hlr
      mkdir -p /etc/gsup-map/tables/home
      sed "s/value: '0a'/value: '0b'/" /usr/lib/gsup-map/mappings/home/insert-subscriber-data.yaml \\
        >/etc/gsup-map/tables/home/insert-subscriber-data.yaml`);
    await provision(OWN.map((imsi) => ({ imsi, msisdn: msisdnOf(imsi), ...KEYS })));
    point = await ForeignPoint.start(lab, { 186: 2906 });
    await startHlr(
      lab,
      [{ imsi: ROAMER, contexts: [{ apn: 'internet' }] }],
      '--log-level',
      'debug',
      '--point-code',
      '188',
      '--number',
      '12025550100',
    );
    config.nodes = [SGSN];
    config.mappings = './tables';
    config.ss7.links = [linkToForeignPoint(2906), { ...TCP_LINK, pointCodes: [188] }];
    await save();
    await machine.run('systemctl enable --now gsup-map');
    sgsn = await startSgsn(lab);
    await untilServing();
    bss = await Bss.start(lab);
  });
  after(() => Promise.all([lab.close(), nextLab.close()]));

  it('has an example of profiles in the shipped file that is valid', async () => {
    const shipped = readFileSync('deploy/config/home.yaml', 'utf8');
    const example = shipped.replace(/^ {2}# (?=profiles:| {2}- )/gm, '  ');
    assert.equal(read(example).home.profiles.length, 3);
    lab.write('example.yaml', example);
    assert.match(await run('gsup-map check -c example.yaml'), /is valid/);
  });

  it('bars a subscriber who does not pay, abroad alone, until they are taken out', async () => {
    await register(UNPAID);
    await registerForData(UNPAID);
    await merge('name: unpaid');
    await reload();
    const [atVlr, atSgsn] = await answerBothNodes();
    assert.deepEqual(
      [atVlr, atSgsn].map(({ argument }) => argument['odb-Data']['odb-GeneralData']),
      [
        ['allOG-CallsBarred', 'allIC-CallsBarred'],
        ['allOG-CallsBarred', 'allPacketOrientedServicesBarred'],
      ],
    );
    assert.equal((await routeMessage(UNPAID)).error, 'callBarred');

    config.home.profiles[0].imsis = [];
    await save();
    await reload();
    for (const { argument } of await answerBothNodes())
      assert.equal(argument.subscriberStatus, 'serviceGranted');
    assert.equal((await routeMessage(UNPAID)).result.imsi, UNPAID);

    await merge('name: unpaid');
    await reload();
    await answerBothNodes();
    await attached(UNPAID);
    await expectCancelled(UNPAID, SGSN_ABROAD);
  });

  it('stops a stolen SIM at home and abroad', async () => {
    const phone = await attached(STOLEN);
    assert.deepEqual((await register(STOLEN)).result, ACCEPTED);
    await vty(block('network-access-mode none'));
    assert.ok(await sgsn.isAttached(STOLEN));
    await Promise.all([run(block(`cancel ${STOLEN}`)), expectCancelled(STOLEN, VLR)]);
    assert.match(await phone.nextEvent(), /^detached/);
    // OsmoSGSN accepts an attach before the HLR has answered, so only the authorisation counts.
    await new Phone(bss, STOLEN).attach();
    await until('the denial', async () =>
      /denial/.test(await machine.run(`gsup-map history ${STOLEN}`)),
    );
    assert.ok(!(await sgsn.subscriber(STOLEN))?.isAuthorised);
    assert.deepEqual(
      [(await register(STOLEN)).error, (await registerForData(STOLEN)).error],
      ['roamingNotAllowed', 'unknownSubscriber'],
    );
    await vty(block('network-access-mode none').replace(/network.*/, block('cs+ps')));
    assert.deepEqual((await register(STOLEN)).result, ACCEPTED);
  });

  it('lets only some roam, and cancels the others', async () => {
    await attached(ORDINARY);
    await merge('name: stays-home');
    assert.match(await run(block('gsup-map check')), /\b1 subscriber/);
    await reload();
    await expectCancelled(STOLEN, VLR);
    assert.equal((await register(ORDINARY)).error, 'roamingNotAllowed');
    for (const imsi of [TRAVELLER, UNPAID])
      assert.deepEqual((await register(imsi)).result, ACCEPTED);
  });

  it('opens a new partner in both directions', async () => {
    assert.equal((await register(TRAVELLER, NEW_VLR)).error, 'roamingNotAllowed');
    await merge('name: newtel');
    await reload();
    assert.deepEqual(
      [(await register(TEST_CARD, NEW_VLR, 2)).result, (await register(TEST_CARD, NEW_VLR)).result],
      [{ extensibleUpdateLocationRes: ACCEPTED }, ACCEPTED],
    );
    assert.equal((await register(ORDINARY, NEW_VLR)).error, 'roamingNotAllowed');
    roamer = await attached(ROAMER);
  });

  it('ends an agreement in both directions', async () => {
    config.home.partners = without(config.home.partners, 'newtel');
    await save();
    assert.equal((await machine.attempt(block('systemctl reload'))).code, 1);
    await merge('partners: [partner] }');
    await reload();
    await expectCancelled(TEST_CARD, NEW_VLR);
    assert.equal((await register(TEST_CARD, NEW_VLR)).error, 'roamingNotAllowed');

    assert.ok(await sgsn.isAttached(ROAMER));
    config.hlrs = without(config.hlrs, 'newtel');
    await save();
    assert.match(await run('gsup-map check'), /would cancel 1 subscriber at your own nodes/);
    await reload();
    assert.match(await roamer.nextEvent(), /^detached/);
    assert.match(await new Phone(bss, ROAMER).attach(), /^rejected/);
  });

  it("finds yesterday's denial, and no older one", async () => {
    await machine.run(`cd /var/lib/gsup-map/history
      for days in 1 2; do
        day=$(date -u -d "$days days ago" +%F)
        cat $(date -u +%F).jsonl | sed -E "s/[0-9]{4}-[0-9]{2}-[0-9]{2}T/\${day}T/" >$day.jsonl
      done`);
    const day = (ago) => new Date(Date.now() - ago * 86_400_000).toISOString().slice(0, 10);
    const found = await run(block('--since yesterday'));
    assert.match(found, new RegExp(`${day(1)}.*denial.*partner`));
    assert.doesNotMatch(found, new RegExp(day(2)));
  });

  it('moves everything to another machine, which resets the nodes abroad', async () => {
    await run(block('-cf /root/move.tar'));
    await machine.run('cp /root/move.tar .');
    cpSync(join(lab.folder, 'move.tar'), join(nextLab.folder, 'move.tar'));
    machine = next;
    // Both units have run on the new machine, so it has an empty database and a user's folder.
    await machine.run('cp move.tar /root; systemctl start gsup-map; systemctl stop gsup-map');
    await machine.run('systemctl start osmo-hlr');
    await provision([]);
    await run(block('-xf /root/move.tar'));
    const { name, to } = await point.answer();
    assert.deepEqual([name, to], ['reset', VLR]);
    await untilServing();
    assert.match(await run('gsup-map subscribers --node partner'), new RegExp(TRAVELLER));

    const { invoked, result } = await register(TRAVELLER);
    assert.deepEqual(
      [result, invoked[0].argument.msisdn, invoked[0].argument.category],
      [ACCEPTED, number(msisdnOf(TRAVELLER)), Buffer.of(0x0b)],
    );
    assert.match(await run(block('--since yesterday')), /denial/);
    assert.equal((await register(STOLEN)).error, 'roamingNotAllowed');
    const since = new Date().toISOString();
    await attached(TEST_CARD);
    await until('a record on the new machine', async () =>
      /registration/.test(await machine.run(`gsup-map history ${TEST_CARD} --since ${since}`)),
    );
  });
});
