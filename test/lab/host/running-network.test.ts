/** Into a network that runs on Debian's osmo-hlr, and out again, by the commands of the manual. */
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { Bss } from '../support/bss.js';
import { Lab } from '../support/lab.js';
import { CONFIG, filledIn, Machine, manual } from '../support/machine.js';
import { provision, startSgsn } from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { imsiOf, KEYS, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const block = manual('own-subscribers');
const HLR_CONFIG = '/etc/osmocom/osmo-hlr.cfg';
const [EARLIER, MEANWHILE, LATER] = [1, 2, 3].map((index) => `90170000000000${index}`);

describe('a running network', () => {
  const lab = new Lab('running-network');
  let machine, hlr, sgsn, bss, roamers;

  async function attached(imsi) {
    const phone = new Phone(bss, imsi);
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(imsi);
    return phone;
  }
  const untilNodeAtOsmoHlr = () =>
    until('the node to connect to osmo-hlr', async () => {
      const sockets = await machine.run('ss -Htnp state established src 127.0.0.1:4222');
      return sockets.includes('osmo-hlr');
    });

  before(async () => {
    machine = await Machine.boot(lab);
    await machine.run('rm -f /var/lib/osmocom/hlr.db*; systemctl start osmo-hlr');
    await provision(
      [EARLIER, MEANWHILE, LATER].map((imsi) => ({ imsi, msisdn: imsi.slice(-4), ...KEYS })),
    );
    const partners = [{ imsi: imsiOf(1), count: 2, contexts: [{ apn: 'internet' }] }];
    hlr = await startHlr(lab, partners, '--log-level', 'debug');
    sgsn = await startSgsn(lab);
    await untilNodeAtOsmoHlr();
    bss = await Bss.start(lab);
    await attached(EARLIER);
  });
  after(() => lab.close());

  it('takes the gateway in, with no change to its node', async () => {
    await machine.run(manual('first-attach')('apt install'));
    const starter = filledIn(await machine.run(`cat ${CONFIG}`));
    lab.write('filled.yaml', starter.replace(/^hlrs:\n( .*\n)+/m, block('hlrs:')));
    await machine.run(`cp filled.yaml ${CONFIG}; gsup-map probe auth ${imsiOf(1)}`);
    const moved = `/usr/share/doc/gsup-map/${block('deploy/osmocom/osmo-hlr.cfg')}`;
    await machine.run(`cp ${HLR_CONFIG} old.cfg; cat ${moved} >>${HLR_CONFIG}`);
    await machine.run(`${block('restart osmo-hlr')}; ${block('enable --now')}`);
    await machine.untilStatus('node and server', /connected from[^]*^own .* available/m);

    await attached(MEANWHILE);
    roamers = [await attached(imsiOf(1)), await attached(imsiOf(2))];
    assert.ok(await sgsn.isAttached(EARLIER));
    const listed = await machine.run('gsup-map subscribers');
    assert.deepEqual(listed.match(/^\d{15}/gm), [imsiOf(1), imsiOf(2), MEANWHILE]);
  });

  it('detaches the roamers alone, and does no harm once there are none', async () => {
    await machine.run(block('cancel --yes -'));
    for (const roamer of roamers) assert.equal(await roamer.nextEvent(), 'detached, cause 10');
    await until('both purges', () => hlr.linesWith(/purgeMS.*result/).length === 2);
    await machine.run(block('cancel --yes -'));
  });

  it('lets the gateway go, and keeps its own subscribers', async () => {
    await machine.run(block('disable --now'));
    await machine.run(`cp old.cfg ${HLR_CONFIG}; systemctl restart osmo-hlr`);
    await untilNodeAtOsmoHlr();
    await attached(LATER);
    for (const imsi of [EARLIER, MEANWHILE]) assert.ok(await sgsn.isAttached(imsi));
  });

  it('takes the gateway in on another port, beside an osmo-hlr on all addresses', async () => {
    await machine.run(`sed -i 's/bind ip .*/bind ip 0.0.0.0/' ${HLR_CONFIG}
      systemctl restart osmo-hlr
      sed -i 's/listen: 127.0.0.1:4222/${block('listen: ')}/; s/gsup: 127.0.0.2:4222/${block('gsup: 127.0.0.1')}/' ${CONFIG}
      ${block('enable --now')}`);
    await sgsn.daemon.stop();
    sgsn = await startSgsn(lab, 'other-port-sgsn.cfg');
    await machine.untilStatus('node and server', /connected from[^]*^own .* available/m);
    assert.match(await machine.run('ss -Hltnp sport = :4222'), /0\.0\.0\.0:4222.*osmo-hlr/);
    bss = await Bss.start(lab);
    await attached(LATER);
    await attached(imsiOf(1));
    const listed = await machine.run('gsup-map subscribers');
    for (const imsi of [LATER, imsiOf(1)])
      assert.match(listed, new RegExp(`^${imsi} .* registered`, 'm'));
  });
});
