import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import { Bss } from '../support/bss.js';
import { Lab, labFor } from '../support/lab.js';
import { startGgsn, startSgsn } from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { Gateway, HOME, imsiOf, order, startHlr, startProduct } from '../support/product.js';
import { until } from '../support/wait.js';

const apnsOf = ({ contexts }) => contexts.map(({ apn }) => apn);
const manyApns = Array.from({ length: 50 }, (_, index) => `apn${index + 1}.example`);
const CROWDED = imsiOf(100);
const SUBSCRIBERS = [
  {
    imsi: imsiOf(1),
    count: 99,
    msisdn: '447700900123',
    contexts: [{ apn: 'internet' }, { apn: 'mms' }, { apn: 'ims' }],
  },
  { imsi: CROWDED, contexts: manyApns.map((apn) => ({ apn })) },
];

async function startNetwork(lab, ...hlrFlags) {
  const hlr = await startHlr(lab, SUBSCRIBERS, '--log-level', 'debug', ...hlrFlags);
  const gateway = await new Gateway(lab).start('--log-level', 'debug');
  const sgsn = await startSgsn(lab);
  await gateway.untilServing();
  return { hlr, gateway, sgsn, bss: await Bss.start(lab) };
}

describe('osmo-sgsn, with M3UA over TCP', () => {
  const lab = new Lab('sgsn');
  let hlr, gateway, sgsn, bss;
  let phones = 0;
  before(async () => ({ hlr, gateway, sgsn, bss } = await startNetwork(lab)));
  after(() => lab.close());

  async function attached(imsi = imsiOf(++phones)) {
    const phone = new Phone(bss, imsi);
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(imsi);
    return phone;
  }

  const untilUnregistered = (imsi) =>
    until('the entry to go', async () => !(await gateway.registration(imsi)));

  async function expectAttachedWith({ imsi, inbox }, apns) {
    const record = await sgsn.subscriber(imsi);
    assert.deepEqual(apnsOf(record), apns);
    assert.ok(record.isAuthorised && (await sgsn.isAttached(imsi)));
    assert.deepEqual(inbox.items, []);
    return record;
  }

  it('purges at the HLR when the phone detaches', async () => {
    const phone = await attached();
    assert.equal((await gateway.registration(phone.imsi)).state, 'registered');
    assert.equal(await phone.detach(), 'detach accepted');
    await hlr.printed(new RegExp(`purgeMS.*${phone.imsi}.*result`));
    await untilUnregistered(phone.imsi);
    await sgsn.untilForgotten(phone.imsi);
  });

  it('detaches the phone when the subscription is withdrawn', async () => {
    const phone = await attached();
    assert.match(await order(hlr, 'cancel', phone.imsi, 'withdraw'), /^result/);
    assert.equal(await phone.nextEvent(), 'detached, cause 10');
    assert.equal(await sgsn.isAttached(phone.imsi), false);
    await untilUnregistered(phone.imsi);
  });

  it('drops the phone silently when it has moved to another SGSN', async () => {
    const phone = await attached();
    assert.match(await order(hlr, 'cancel', phone.imsi, 'update'), /^result/);
    await sgsn.untilForgotten(phone.imsi);
    assert.deepEqual(phone.inbox.items, []);
  });

  it('adds an inserted APN, and keeps all else', async () => {
    const phone = await attached();
    const earlier = await sgsn.subscriber(phone.imsi);
    assert.match(await order(hlr, 'insert', phone.imsi, 'office'), /^result/);
    const record = await expectAttachedWith(phone, ['internet', 'mms', 'ims', 'office']);
    assert.deepEqual({ ...record, contexts: record.contexts.slice(0, 3) }, earlier);
  });

  it('removes a deleted APN and stays attached, also after a restart of the gateway', async () => {
    const phone = await attached();
    const earlier = await sgsn.subscriber(phone.imsi);
    assert.match(await order(hlr, 'delete', phone.imsi, 2), /^result/);
    await expectAttachedWith(phone, ['internet', 'ims']);

    assert.equal(await gateway.daemon.stop(), 0);
    await gateway.start('--log-level', 'debug');
    await gateway.untilServing();
    assert.match(await order(hlr, 'delete', phone.imsi, 1), /^result/);
    const record = await expectAttachedWith(phone, ['ims']);
    assert.deepEqual(record, { ...earlier, contexts: earlier.contexts.slice(2) });
    phone.requestContext('internet');
    assert.equal(await phone.nextEvent(), 'context rejected, cause 33');
  });

  it('takes 50 contexts, and the deletion of one of them', async () => {
    const phone = await attached(CROWDED);
    await until('all inserts', async () => (await sgsn.subscriber(CROWDED)).contexts.length >= 50);
    await expectAttachedWith(phone, manyApns);
    assert.match(await order(hlr, 'delete', CROWDED, 25), /^result/);
    await expectAttachedWith(phone, manyApns.toSpliced(24, 1));
  });

  it('rejects an IMSI that the HLR does not know, and one that has no HLR', async () => {
    assert.equal(await new Phone(bss, imsiOf(101)).attach(), 'rejected, cause 8');
    assert.equal(await new Phone(bss, '999990000000001').attach(), 'rejected, cause 14');
  });

  it('rejects a denied phone at its second try, and serves it again after cancel', async () => {
    const imsi = imsiOf(++phones);
    const dialogues = () => hlr.linesWith(new RegExp(`(sendAuth|updateGprs).*${imsi}`)).length;
    await order(hlr, 'deny', imsi, 'roamingNotAllowed');
    const phone = new Phone(bss, imsi);
    assert.equal(await phone.attach(), 'attached');
    // A denial that overtakes the phone's Attach Complete reaches it as an Attach Reject already.
    assert.match(await phone.nextEvent(), /^(detached|rejected), cause 14$/);
    await hlr.printed(new RegExp(`updateGprs.*${imsi}`));
    await sgsn.untilForgotten(imsi);
    assert.equal(await new Phone(bss, imsi).attach(), 'rejected, cause 14');
    assert.equal(dialogues(), 2);

    await order(hlr, 'deny', imsi, 'none');
    await sgsn.untilForgotten(imsi);
    const cancel = startProduct(lab, 'cancel', 'cancel', imsi, '--yes', '--config', gateway.file);
    await cancel.printed(/is forgotten/);
    assert.deepEqual(await cancel.closed, [0, null]);
    await expectAttachedWith(await attached(imsi), ['internet', 'mms', 'ims']);
  });

  it('waits twice as long before each cancellation while the HLR fails', async (t) => {
    const imsi = imsiOf(++phones);
    await order(hlr, 'deny', imsi, 'systemFailure');
    for (const pace of [2_000, 4_000]) {
      const phone = new Phone(bss, imsi);
      const startedAt = performance.now();
      assert.equal(await phone.attach(), 'attached');
      await until('the cancellation', async () => {
        phone.wasAuthorised ||= (await sgsn.subscriber(imsi))?.isAuthorised;
        return phone.inbox.items.length > 0;
      });
      const waited = Math.round(performance.now() - startedAt);
      t.diagnostic(`detached after ${waited} ms`);
      assert.equal(await phone.nextEvent(), 'detached, cause 10');
      assert.ok(waited >= pace);
      assert.ok(!phone.wasAuthorised);
    }
    await order(hlr, 'deny', imsi, 'none');
    await expectAttachedWith(await attached(imsi), ['internet', 'mms', 'ims']);
  });
});

describe('osmo-sgsn and osmo-ggsn, with the barring of packet services', () => {
  it('refuses a context until it is lifted, with no new attach; and ends one when it returns', async (t) => {
    const ggsn = await startGgsn(labFor(t, 'ggsn'));
    const { hlr, sgsn, bss } = await startNetwork(labFor(t, 'barring'));
    const imsi = imsiOf(1);
    const hasSession = async () => (await ggsn.vty('show pdp-context ggsn ggsn0')).includes(imsi);
    await order(hlr, 'bar', imsi, 'packet');

    const phone = new Phone(bss, imsi);
    assert.equal(await phone.attach(), 'attached');
    assert.deepEqual((await sgsn.untilAuthorised(imsi)).contexts, []);
    phone.requestContext('internet');
    assert.equal(await phone.nextEvent(), 'context rejected, cause 33');

    assert.match(await order(hlr, 'bar', imsi, 'none'), /^result/);
    phone.requestContext('internet');
    assert.equal(await phone.nextEvent(), 'context activated');
    assert.equal(hlr.linesWith(/updateGprsLocation/).length, 1);
    assert.equal(await hasSession(), true);

    assert.match(await order(hlr, 'bar', imsi, 'packet'), /^result/);
    assert.equal(await phone.nextEvent(), 'detached, cause 10');
    await until('the GGSN to end the session', async () => !(await hasSession()));
  });
});

describe('osmo-sgsn, with an old HLR', () => {
  for (const [quirk, answer] of [
    ['version-2', /"sendAuthenticationInfo","version":2.*result/],
    ['version-1', /"sendParameters","version":1.*result/],
  ]) {
    it(`attaches with triplets from an authentication service of ${quirk}`, async (t) => {
      const { hlr, sgsn, bss } = await startNetwork(labFor(t, quirk), '--quirk', quirk);
      const phone = new Phone(bss, imsiOf(1));
      assert.equal(await phone.attach(), 'attached');
      assert.deepEqual(phone.usim.history, ['gsm']);
      assert.deepEqual(apnsOf(await sgsn.untilAuthorised(phone.imsi)), ['internet', 'mms', 'ims']);
      await hlr.printed(answer);
    });
  }
});

describe('osmo-sgsn, with the settings for a slow partner', () => {
  it('attaches a phone whose vectors take 10 s', async (t) => {
    const lab = labFor(t, 'slow-partner');
    const [{ timers }] = parse(readFileSync('deploy/config/slow-partner.yaml', 'utf8')).hlrs;
    const hlr = await startHlr(lab, SUBSCRIBERS);
    const gateway = await new Gateway(lab, { hlrs: [{ ...HOME, timers }] }).start();
    const sgsn = await startSgsn(lab, 'slow-partner-sgsn.cfg');
    await gateway.untilServing();
    const phone = new Phone(await Bss.start(lab), imsiOf(1));
    hlr.signal('SIGSTOP');
    const thawed = sleep(10_000).then(() => hlr.signal('SIGCONT'));
    assert.deepEqual(await Promise.all([phone.attach(), thawed]), ['attached', undefined]);
    await sgsn.untilAuthorised(phone.imsi);
  });
});

describe('demo --stay', () => {
  it('serves osmo-sgsn', async (t) => {
    const lab = labFor(t, 'demo');
    const demo = startProduct(lab, 'demo', 'demo', '--stay');
    await demo.printed(/Serving GSUP on 127.0.0.1:4222/);
    const sgsn = await startSgsn(lab);
    await demo.printed(/node connected/);
    const phone = new Phone(await Bss.start(lab), imsiOf(1));
    assert.equal(await phone.attach(), 'attached');
    const record = await sgsn.untilAuthorised(phone.imsi);
    assert.deepEqual([record.msisdn, apnsOf(record)], ['91447700091032', ['internet']]);
    assert.equal(await demo.stop('SIGINT'), 0);
  });
});
