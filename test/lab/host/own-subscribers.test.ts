import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { after, before, describe, it } from 'node:test';
import { encodeIdentity } from '../../../dist/gsup/ipa.js';
import { Bss } from '../support/bss.js';
import { Lab } from '../support/lab.js';
import { OWN_HLR, startOsmoHlr, startSgsn } from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { Gateway, HOME, imsiOf, KEYS, order, startHlr, startProduct } from '../support/product.js';
import { Usim } from '../support/usim.js';
import { until } from '../support/wait.js';

const NAME = 'SGSN-00-00-00-00-00-00';
const OWN = [1, 2, 3, 4, 5, 6, 7, 8].map((index) => ({
  imsi: `90170000000000${index}`,
  msisdn: `100${index}`,
  ...KEYS,
}));

describe('osmo-sgsn, with the subscribers of osmo-hlr beside roamers', () => {
  const lab = new Lab('own-subscribers');
  let hlr, osmoHlr, gateway, sgsn, bss, first;
  let [owns, roamers] = [0, 0];
  const [nextOwn, nextRoamer] = [() => OWN[owns++].imsi, () => imsiOf(++roamers)];
  const untilServer = (wanted) =>
    gateway.untilStatus(`the server to be ${wanted}`, ({ hlrs }) => hlrs[1].state === wanted);

  async function attached(imsi, usim) {
    const phone = new Phone(bss, imsi, usim);
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(imsi);
    await until('the entry', () => gateway.registration(imsi));
    return phone;
  }

  async function command(...words) {
    const daemon = startProduct(lab, words[0], ...words, '--config', gateway.file);
    assert.deepEqual(await daemon.closed, [0, null], daemon.lines.join('\n'));
    return daemon.lines.join('\n');
  }

  before(async () => {
    hlr = await startHlr(lab, [{ imsi: imsiOf(1), count: 9, contexts: [{ apn: 'internet' }] }]);
    osmoHlr = await startOsmoHlr(lab, OWN);
    gateway = await new Gateway(lab, { hlrs: [HOME, OWN_HLR] }).start('--pcap', 'both.pcap');
    sgsn = await startSgsn(lab);
    await untilServer('available');
    bss = await Bss.start(lab);
  });
  after(() => lab.close());

  it('attaches one of each at the same time, each with a resynchronisation', async () => {
    const phones = await Promise.all(
      [nextOwn(), nextRoamer()].map((imsi) => attached(imsi, new Usim(0x123400))),
    );
    for (const { usim } of phones) assert.deepEqual(usim.history, ['resynchronisation', 'umts']);
    [first] = phones;
    assert.match(
      await osmoHlr.vty(`show subscriber imsi ${first.imsi}`),
      new RegExp(`SGSN number: ${NAME}`),
    );
    assert.match(
      await command('subscribers'),
      /0000001 +sgsn +registered .* home[^]*0000001 +sgsn +registered .* own +1001 +\*/,
    );
  });

  it("passes on a change at osmo-hlr's VTY, and its refusal of a stranger", async () => {
    await osmoHlr.vty(`subscriber imsi ${first.imsi} update msisdn 4321`);
    await until(
      'the new number',
      async () => (await sgsn.subscriber(first.imsi)).msisdn === '023412',
    );
    assert.match(await command('status', '4321'), new RegExp(first.imsi));
    assert.equal(await new Phone(bss, '901709999999999').attach(), 'rejected, cause 2');
  });

  it('probes, traces, cancels and captures them', async () => {
    assert.match(
      await command('probe', 'auth', first.imsi),
      /HLR \(GSUP\)[^]*ck: \(masked\)[^]*success/,
    );
    assert.match(
      await command('probe', 'survey', first.imsi),
      /^GSUP +any +5 .* success[^]*one request: 5\./m,
    );
    assert.match(await command('mappings', 'causes', '--hlr', 'own'), /noRoute/);
    const trace = startProduct(lab, 'trace', 'trace', first.imsi, '--config', gateway.file);
    await trace.printed(/Tracing/);
    assert.match(await command('cancel', first.imsi, '--yes'), /has detached[^]*taken the purge/);
    assert.equal(await first.nextEvent(), 'detached, cause 10');
    assert.match(await osmoHlr.vty(`show subscriber imsi ${first.imsi}`), /PS purged/);
    await trace.printed(/│◀─+┼── PurgeMS Result/);
    await trace.printed(/\* sgsn: registered → cancelling \(cancelRequested\)/);
    await trace.stop();
    const filter = 'gsup.msg_type == 6 && ip.src == 127.0.0.2';
    const tshark = lab.start('tshark', [
      'tshark',
      '-r',
      'both.pcap',
      '-Y',
      filter,
      '-T',
      'fields',
      '-e',
      'e212.imsi',
    ]);
    await tshark.printed(new RegExp(first.imsi));
  });

  it('leaves roamers alone when osmo-hlr is killed, and serves again when it is back', async () => {
    await osmoHlr.daemon.stop('SIGKILL');
    await untilServer('unavailable');
    assert.equal(await new Phone(bss, nextOwn()).attach(), 'rejected, cause 17');
    await attached(nextRoamer());
    assert.match(await order(hlr, 'insert', imsiOf(1), 'mms'), /^result/);
    assert.ok(await sgsn.isAttached(imsiOf(1)));
    osmoHlr = await startOsmoHlr(lab);
    await untilServer('available');
    await attached(nextOwn());
  });

  it('is answered after a reload, and after the node has restarted', async () => {
    gateway.daemon.signal('SIGHUP');
    await gateway.daemon.printed(/configuration reloaded/);
    await attached(nextOwn());
    await sgsn.daemon.stop('SIGKILL');
    await untilServer('idle');
    sgsn = await startSgsn(lab);
    await untilServer('available');
    bss = await Bss.start(lab);
    await attached(nextOwn());
  });

  it("is answered after a takeover, although the old gateway's connection lingered", async () => {
    await gateway.daemon.stop('SIGKILL');
    const lingering = connect(4222, '127.0.0.2');
    await once(lingering, 'data');
    lingering.write(encodeIdentity(NAME));
    await gateway.start();
    await untilServer('available');
    assert.equal(await new Phone(bss, nextOwn()).attach(), 'rejected, cause 17');
    await untilServer('unavailable');
    lingering.destroy();
    await untilServer('available');
    await attached(nextOwn());
  });

  it('serves them while SS7 is down', async () => {
    await hlr.stop('SIGKILL');
    await gateway.untilStatus('the link to be lost', ({ hlrs }) => hlrs[0].state === 'unavailable');
    await attached(nextOwn());
    assert.equal(await gateway.readiness(), 200);
  });
});
