/** The Debian package under a real systemd, by the commands of the operator's manual. */
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { Bss } from '../support/bss.js';
import { Lab } from '../support/lab.js';
import { CONFIG, filledIn, Machine, manual } from '../support/machine.js';
import { startSgsn } from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { imsiOf, order, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const block = manual('first-attach', 'operations', 'troubleshooting');
const IMSI = imsiOf(1);

describe('the package', () => {
  const lab = new Lab('package');
  let machine, hlr, sgsn, bss, phone;

  const attempt = (script) => machine.attempt(script);
  const run = (script) => machine.run(script);
  const unit = async (property) =>
    (await run(`systemctl show --value -p ${property} gsup-map`)).trim();
  const untilServing = () =>
    machine.untilStatus('the gateway to serve its node', /connected from[^]*Ready/);
  async function expectStillServed(apn) {
    await untilServing();
    assert.match(await order(hlr, 'insert', IMSI, apn), /^result/);
    assert.equal((await sgsn.subscriber(IMSI)).contexts.at(-1).apn, apn);
  }

  before(async () => {
    machine = await Machine.boot(lab);
    const subscriber = { imsi: IMSI, msisdn: '447700900123', contexts: [{ apn: 'internet' }] };
    hlr = await startHlr(lab, [subscriber], '--log-level', 'debug');
  });
  after(() => lab.close());

  it('has nothing that lintian objects to, but what it overrides with a reason', () => {
    const line = 'lintian --allow-root --fail-on error,warning build/lab/*.deb';
    const { status, stdout } = spawnSync('sh', ['-c', line], { encoding: 'utf8' });
    assert.deepEqual([stdout, status], ['', 0]);
  });

  it('installs with nothing else, and starts nothing', async () => {
    await run(block('apt install'));
    assert.equal((await attempt('command -v node')).code, 1);
    assert.equal(await unit('ActiveState'), 'inactive');
    assert.match(await run('gsup-map demo'), /is attached/);
  });

  it('has a manual page, completion and licences', async () => {
    assert.match(
      await run('MANWIDTH=200 man --warnings gsup-map'),
      /^GSUP-MAP[^]*--rename-node[^]*GSUP-MAP\(1\)\n$/,
    );
    const complete = (...words) =>
      run(`. /usr/share/bash-completion/completions/gsup-map; COMP_WORDS=(gsup-map ${words.join(' ')})
           COMP_CWORD=${words.length}; _gsup_map; echo "\${COMPREPLY[@]}"`);
    assert.deepEqual(
      [await complete('su'), await complete('probe', 's'), await complete('trace', '--pc')],
      ['subscribers\n', 'survey\n', '--pcap --pcap-limit\n'],
    );
    assert.match(
      await run('cat /usr/share/doc/gsup-map/copyright'),
      /^Node.js 24[^]*^lmdb [^]*OpenLDAP/m,
    );
  });

  it('is not restarted with a bad configuration', async () => {
    await run(
      `cp ${CONFIG} starter.yaml; echo 'nonsense: 1' >>${CONFIG}; systemctl start gsup-map`,
    );
    await until('the unit to fail', async () => (await unit('ActiveState')) === 'failed');
    assert.deepEqual([await unit('ExecMainStatus'), await unit('NRestarts')], ['2', '0']);
  });

  it('leads to a first attach', async () => {
    lab.write('filled.yaml', filledIn(await run('cat starter.yaml')));
    await run(`cp filled.yaml ${CONFIG}`);
    assert.match(await run(block('probe survey')), /is valid[^]*success[^]*Versions that work: 3/);
    await run(block('enable --now'));

    const sgsnConfig = readFileSync('test/lab/peers/osmo-sgsn.cfg', 'utf8').split('\n');
    assert.deepEqual(
      block('auth-policy')
        .split('\n')
        .filter((line) => !sgsnConfig.includes(line)),
      [],
    );
    sgsn = await startSgsn(lab);
    await untilServing();
    bss = await Bss.start(lab);
    phone = new Phone(bss, IMSI);
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(IMSI);
    assert.match(
      await run(block('gsup-map subscribers\n')),
      /Register: \/var\/lib\/gsup-map[^]*001010000000001 +sgsn-1 +registered/,
    );
  });

  const asNobody = (groups, line) =>
    attempt(`cd /; setpriv --reuid 65534 --regid 65534 ${groups} ${line}`);

  it('keeps other users from the configuration, which may hold passwords', async () => {
    assert.match((await asNobody('--clear-groups', `cat ${CONFIG}`)).output, /Permission denied/);
    const { code, output } = await asNobody('--clear-groups', 'gsup-map status');
    assert.notEqual(code, 0);
    assert.match(output, /sudo|permission/i);
  });

  it("keeps the configuration's group from the control socket", async () => {
    const asMember = (words) => asNobody('--groups gsup-map-config', `gsup-map ${words}`);
    const { code, output } = await asMember(`cancel ${IMSI} --yes`);
    assert.deepEqual([code, /sudo/.test(output)], [1, true]);
    assert.equal((await asMember('status')).code, 0);
  });

  it("follows a customer's complaint", async () => {
    assert.match(
      await run(block('status 447700900123')),
      /IMSI 001010000000001[^]*nothing is barred/,
    );
    const trace = lab.start('trace', machine.command(`exec ${block('gsup-map trace')}`));
    await trace.printed(/Tracing/);
    await run(`${block('gsup-map cancel').trim()} --yes`);
    assert.equal(await phone.nextEvent(), 'detached, cause 10');
    await hlr.printed(/purgeMS.*result/);
    assert.equal(await new Phone(bss, IMSI).attach(), 'attached');
    await sgsn.untilAuthorised(IMSI);
    await trace.printed(/UpdateLocation Result/);
    assert.match(
      await run('gsup-map decode complaint.pcap'),
      /LocationCancel[^]*purgeMS[^]*updateGprsLocation/,
    );
    assert.match(await run('journalctl -u gsup-map'), /"command":"cancel"/);
  });

  it('reloads, and refuses to reload a bad file', async () => {
    const pid = await unit('MainPID');
    await run(`sed -i 's/name: home/name: renamed/' ${CONFIG}; ${block('systemctl reload')}`);
    await machine.untilStatus('the new name', /renamed/);
    const { code } = await attempt(`echo 'nonsense: 1' >>${CONFIG}; systemctl reload gsup-map`);
    await run(`sed -i /nonsense/d ${CONFIG}`);
    assert.deepEqual([code, await unit('MainPID')], [1, pid]);
  });

  it('says so when a reload needs a restart', async () => {
    const { code } = await attempt(
      `echo 'limits: { dialogues: 99 }' >>${CONFIG}; systemctl reload gsup-map`,
    );
    assert.equal(code, 1);
    assert.match(await run('gsup-map status'), /limits need a restart/);
    await until('the journal', async () =>
      /limits need a restart/.test(await run('systemctl status gsup-map')),
    );
    await run('systemctl restart gsup-map; systemctl reload gsup-map');
    await untilServing();
  });

  it("names Debian's osmo-hlr while that has its port, and starts by itself afterwards", async () => {
    await run('systemctl stop gsup-map; systemctl start osmo-hlr');
    await until('osmo-hlr', async () => (await run('ss -Hltn')).includes(':4222'));
    await run('systemctl start gsup-map');
    await until('three attempts', async () => Number(await unit('NRestarts')) >= 2);
    assert.match(await run('journalctl -u gsup-map'), /usual cause is osmo-hlr.*systemctl mask/);
    assert.match(await run(block('ss -ltnp')), /osmo-hlr/);
    await run(block('systemctl mask'));
    await expectStillServed('freed');
  });

  it('is backed up and restored, also into an empty state directory', async () => {
    await run(block('gsup-map backup'));
    await run('systemctl stop gsup-map; rm -r /var/lib/gsup-map/*');
    await run(block('systemctl stop'));
    await expectStillServed('restored');
  });

  it('keeps configuration and register through an upgrade, which restarts it', async () => {
    const pid = await unit('MainPID');
    await run(`dpkg-deb -R gsup-map_*.deb next; rm gsup-map_*.deb; sed -i 's/^Version: .*/&+next/' next/DEBIAN/control
               dpkg-deb -Znone -b next .; ${block('apt install')}`);
    assert.notEqual(await unit('MainPID'), pid);
    await expectStillServed('upgraded');
    assert.match(await run('gsup-map status'), /renamed/);
  });

  it('keeps the register through a removal, and through a purge', async () => {
    await run('apt-get remove -y gsup-map');
    assert.equal(await unit('ActiveState'), 'inactive');
    await run(
      `test ! -e /usr/lib/gsup-map; cp ${CONFIG} kept.yaml; apt-get purge -y gsup-map; test ! -e ${CONFIG}`,
    );
    await run(`${block('apt install')} cp kept.yaml ${CONFIG}; ${block('enable --now')}`);
    await expectStillServed('again');
  });
});
