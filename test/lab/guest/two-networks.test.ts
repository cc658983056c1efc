/**
 * osmo-sgsn and osmo-msc behind one gateway, osmo-hlr behind another, and osmo-stp between the two.
 * The service centre and the home network's own MSC are scripted.
 */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { parse } from 'yaml';
import { systemClock } from '../../../dist/foundation/clock.js';
import { encodeAddressString as number } from '../../../dist/foundation/digits.js';
import { packGsm7 } from '../../../dist/sms/gsm7.js';
import { SimulatedNode } from '../../../dist/simulator/node.js';
import { tcp } from '../../../dist/socket/tcp.js';
import { Bss } from '../support/bss.js';
import { ForeignPoint, linkToForeignPoint } from '../support/foreign-point.js';
import { listenAsGgsn } from '../support/ggsn.js';
import { Lab } from '../support/lab.js';
import { Mme } from '../support/mme.js';
import { labels, lv, octets, tbcd, tlv } from '../support/octets.js';
import {
  M3UA_PORT,
  provision,
  startMsc,
  startOsmoHlr,
  startSgsn,
  startStp,
} from '../support/osmocom.js';
import { Phone } from '../support/phone.js';
import { Gateway, KEYS, SGSN } from '../support/product.js';
import { DEBIAN_13 } from '../support/release.js';
import { Usim } from '../support/usim.js';
import { until } from '../support/wait.js';

const [IMSI, MSISDN] = ['901700000000001', '447700900123'];
const [MSC_ABROAD, SGSN_ABROAD, CENTRE] = ['61491570001', '61491570002', '447700900002'];
/** osmo-sgsn has this name unless its file gives it another. */
const SGSN_NAME = DEBIAN_13 ? 'SGSN' : 'SGSN-00-00-00-00-00-00';
const HOME_HOST = '127.0.0.3';
/** An emulated machine cannot be held to the defaults. */
const timers = {
  authentication: '20s',
  mscAuthentication: '20s',
  mscLocationUpdate: '20s',
  locationUpdate: '30s',
};
const toStp = (index) => ({
  name: 'stp',
  remote: `127.0.0.1:${M3UA_PORT}`,
  local: `127.0.0.1:${M3UA_PORT + index}`,
  routingContext: index,
  pointCodes: [index === 1 ? 186 : 185],
});

describe('a subscriber of one Osmocom network in another', () => {
  const lab = new Lab('two-networks');
  let visited, home, osmoHlr, sgsn, msc, mme, centre, phone;

  const places = async () =>
    (await home.admin(`/subscribers/${IMSI}`)).registrations
      .map(({ node, state }) => `${node} ${state}`)
      .sort();
  const untilLinked = () =>
    Promise.all(
      [visited, home].map((gateway) =>
        gateway.untilStatus(
          'its links, its nodes and its HLR',
          ({ links, nodes, hlrs, home }) =>
            links.every(({ state }) => state === 'active') &&
            (home
              ? !home.problem
              : hlrs[0].state === 'available' && nodes.every(({ connected }) => connected)),
        ),
      ),
    );
  const untilDropped = (imsi) =>
    until('the MSC to forget the subscriber', async () =>
      /No subscriber found/.test(await msc.vty(`show subscriber imsi ${imsi}`)),
    );
  const where = () =>
    centre.invoke(
      ['shortMsgGateway', 3],
      'sendRoutingInfoForSM',
      { msisdn: number(MSISDN), 'sm-RP-PRI': false, serviceCentreAddress: number(CENTRE) },
      [CENTRE, 8],
      [MSISDN, 6],
    );

  async function expectDelivery() {
    const { imsi, locationInfoWithLMSI } = (await where()).result;
    assert.deepEqual(locationInfoWithLMSI['networkNode-Number'], number(MSC_ABROAD));
    const tpdu = octets(
      '04 0c91',
      tbcd('447700900456'),
      '0000 62104000000000 05',
      packGsm7('Hello'),
    );
    const message = {
      'sm-RP-DA': { imsi },
      'sm-RP-OA': { serviceCentreAddressOA: number(CENTRE) },
      'sm-RP-UI': tpdu,
    };
    const [outcome, cpData] = await Promise.all([
      centre.invoke(
        ['shortMsgMT-Relay', 3],
        'mt-ForwardSM',
        message,
        [CENTRE, 8],
        [MSC_ABROAD, 8],
        185,
      ),
      mme.takeDelivery((reference) => octets(2, reference)),
    ]);
    assert.deepEqual([outcome.result, cpData.includes(lv(tpdu))], [{}, true]);
  }

  before(async () => {
    startStp(lab);
    centre = await ForeignPoint.start(lab, { 185: 2925, 186: 2926 });
    const shipped = parse(readFileSync('deploy/config/home.yaml', 'utf8'));
    const links = [toStp(2), linkToForeignPoint(2926)];
    [visited, home, osmoHlr, sgsn, msc] = await Promise.all([
      new Gateway(lab, {
        nodes: [
          { ...SGSN, number: SGSN_ABROAD, match: { ipaName: SGSN_NAME } },
          { name: 'msc', role: 'msc', number: MSC_ABROAD, match: { ipaName: 'MSC-1' } },
        ],
        ss7: { pointCode: 185, links: [toStp(1), linkToForeignPoint(2925)] },
        hlrs: [{ name: 'partner', imsiPrefix: '90170', pointCode: 186, e214Prefix: '44770' }],
        timers,
      }).start(),
      new Gateway(
        lab,
        {
          ...shipped,
          ss7: { ...shipped.ss7, links },
          admin: { listen: HOME_HOST },
          register: { path: 'home' },
          timers,
        },
        HOME_HOST,
      ).start(),
      startOsmoHlr(lab, [{ imsi: IMSI, msisdn: MSISDN, ...KEYS }]),
      startSgsn(lab),
      startMsc(lab),
    ]);
    await untilLinked();
    mme = await Mme.connect(lab);
  });
  after(() => lab.close());

  it('attaches with a resynchronisation, and activates a context', async () => {
    phone = new Phone(await Bss.start(lab), IMSI, new Usim(1_000_000));
    assert.equal(await phone.attach(), 'attached');
    await sgsn.untilAuthorised(IMSI);
    assert.deepEqual(phone.usim.history, ['resynchronisation', 'umts']);
    const ggsn = await listenAsGgsn(lab);
    phone.requestContext('internet');
    const { apn, msisdn } = await ggsn.nextContext();
    assert.deepEqual(
      [apn, msisdn],
      [labels('internet').toString('hex'), number(MSISDN).toString('hex')],
    );
  });

  it('receives a short message that has waited for it', async () => {
    assert.equal((await where()).error, 'absentSubscriberSM');
    assert.equal(await mme.register(IMSI), 'accepted');
    const { name, to } = await centre.answer();
    assert.deepEqual([name, to], ['alertServiceCentre', CENTRE]);
    await expectDelivery();
  });

  it('gets *#100# answered by osmo-hlr', async () => {
    const invoke = tlv(0xa1, '020101 02013b', tlv(0x30, '04010f', tlv(0x04, packGsm7('*#100#'))));
    mme.uplink('0b3b', tlv(0x1c, invoke), '7f0100');
    assert.ok((await mme.downlink()).includes(packGsm7(`Your extension is ${MSISDN}`)));
    await mme.released();
  });

  it('is still found after both gateways and osmo-hlr have been killed', async () => {
    await Promise.all([visited, home, osmoHlr].map(({ daemon }) => daemon.stop('SIGKILL')));
    [osmoHlr] = await Promise.all([startOsmoHlr(lab), visited.start(), home.start()]);
    await untilLinked();
    assert.deepEqual(await places(), [`${MSC_ABROAD} registered`, `${SGSN_ABROAD} registered`]);
    await expectDelivery();
  });

  it('comes home, which cancels it abroad', async () => {
    const own = new SimulatedNode(
      await tcp.connect({ remote: [{ host: HOME_HOST, port: 4222 }] }),
      systemClock,
      'MSC-AT-HOME',
    );
    lab.defer(() => own.close());
    await home.untilServing();
    assert.equal((await own.ask('UpdateLocation', IMSI, { cnDomain: 'cs' })).cause, undefined);
    await until(
      'the cancellation',
      async () => (await places()).join() === `${SGSN_ABROAD} registered,msc-1 registered`,
    );
    assert.deepEqual(
      (await visited.admin(`/subscribers/${IMSI}`)).registrations.map(({ node }) => node),
      ['sgsn'],
    );
    await untilDropped(IMSI);
  });

  const WITHDRAWALS = {
    'barred on the VTY': (imsi) =>
      osmoHlr.vty(`subscriber imsi ${imsi} update network-access-mode ps`),
    'barred over CTRL': (imsi) => osmoHlr.ctrl(`SET 1 subscriber.by-imsi-${imsi}.cs-enabled 0`),
    'deleted on the VTY': (imsi) => osmoHlr.vty(`subscriber imsi ${imsi} delete`),
    'deleted over CTRL': (imsi) => osmoHlr.ctrl(`SET 1 subscriber.delete ${imsi}`),
  };
  for (const [index, [how, withdraw]] of Object.entries(WITHDRAWALS).entries()) {
    it(`is dropped by the MSC abroad once ${how}`, async () => {
      const imsi = `90170000000001${index}`;
      await provision([{ imsi, msisdn: `44770090013${index}`, ...KEYS }]);
      assert.equal(await mme.register(imsi), 'accepted');
      assert.match(await msc.vty(`show subscriber imsi ${imsi}`), /44770090013/);
      await withdraw(imsi);
      await untilDropped(imsi);
    });
  }
});
