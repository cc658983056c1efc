import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { parse } from 'yaml';
import { addAddresses } from '../support/addresses.js';
import { Lab } from '../support/lab.js';
import { Mme } from '../support/mme.js';
import { startMsc, startStockStp } from '../support/osmocom.js';
import { Gateway, HOME, imsiOf, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const PHONES = [1, 2, 3].map(imsiOf);
const SUBSCRIBERS = PHONES.map((imsi) => ({ imsi }));
const STP = '127.0.0.1:2905';
const PATIENT = 90_000;

describe("osmo-msc and the gateway on an osmo-stp with Debian's file", () => {
  const lab = new Lab('stock-stp');
  let stp, hlr, gateway, mme;

  const startOurs = async (link, ...hlrFlags) =>
    ([hlr, gateway] = await Promise.all([
      startHlr(lab, SUBSCRIBERS, '--transport', 'sctp', '--point-code', '1.10.2', ...hlrFlags),
      new Gateway(lab, {
        nodes: [{ name: 'msc', role: 'msc', number: '447700900200' }],
        ss7: { pointCode: '1.10.1', links: [link] },
        hlrs: [{ ...HOME, pointCode: '1.10.2' }],
        // An emulated machine cannot be held to the default.
        timers: { mscLocationUpdate: '15s' },
      }).start(),
    ]));

  /** The point codes of the STP's active servers. osmo-msc has 0.23.1. */
  async function activeServers() {
    const servers = await stp.vty('show cs7 instance 0 as all');
    return [...servers.matchAll(/AS_ACTIVE +\d+ +(\S+)/g)].map(([, pointCode]) => pointCode).sort();
  }

  async function expectService(imsi) {
    const areAllActive = async () => (await activeServers()).join() === '0.23.1,1.10.1,1.10.2';
    await until('the MSC, the gateway and the HLR at the STP', areAllActive, PATIENT);
    await gateway.untilServing();
    mme ??= await Mme.connect(lab);
    assert.equal(await mme.register(imsi), 'accepted');
    assert.equal((await gateway.registration(imsi)).state, 'registered');
  }

  before(async () => {
    stp = await startStockStp(lab);
    const link = { name: 'stp', remote: STP, registerRoutingKey: true };
    await Promise.all([startOurs(link, '--remote', STP, '--register-routing-key'), startMsc(lab)]);
  });
  after(() => lab.close());

  it('registers a phone, with the file unchanged', () => expectService(PHONES[0]));

  it("has service again after the STP's restart", async () => {
    await stp.daemon.stop();
    await gateway.daemon.printed(/link lost/);
    stp = await startStockStp(lab);
    await expectService(PHONES[1]);
  });

  it('admits a gateway that names a context of its own', async () => {
    assert.equal(await gateway.daemon.stop(), 0);
    const { ss7 } = gateway.config;
    gateway.configure({ ss7: { ...ss7, links: [{ ...ss7.links[0], routingContext: 101 }] } });
    await gateway.start();
    await expectService(PHONES[1]);
    assert.equal((await gateway.admin('/status')).links[0].routingContext, 101);
  });

  it('leaves no server behind, and has earned no error', async () => {
    assert.deepEqual(await Promise.all([gateway.daemon.stop(), hlr.stop()]), [0, 0]);
    assert.doesNotMatch(await stp.vty('show cs7 instance 0 as all'), /1\.10\.1/);
    assert.deepEqual(gateway.daemon.linesWith(/M3UA (error|\w+ refused)/), []);
  });

  it('keeps osmo-msc with the shipped lines added, and admits the shipped link', async () => {
    addAddresses('198.51.100.1', '198.51.100.5', '198.51.100.9');
    await stp.daemon.stop();
    stp = await startStockStp(lab, 'osmo-stp.cfg');
    const [link] = parse(readFileSync('deploy/config/active-standby.yaml', 'utf8')).ss7.links;
    const flags = '--remote 198.51.100.1:2905 --local 198.51.100.9:2907 --routing-context 102';
    await startOurs(link, ...flags.split(' '));
    await expectService(PHONES[2]);
  });
});
