import assert from 'node:assert/strict';
import { it } from 'node:test';
import { systemClock } from '../../../dist/foundation/clock.js';
import { SimulatedNode } from '../../../dist/simulator/node.js';
import { tcp } from '../../../dist/socket/tcp.js';
import { labFor } from '../support/lab.js';
import { Gateway, imsiOf, order, startHlr } from '../support/product.js';
import { until } from '../support/wait.js';

const [IMSI, MSISDN] = [imsiOf(1), '447700900123'];

it('the gateway and the HLR, as IPSPs over SCTP, each begin a dialogue', async (t) => {
  const lab = labFor(t, 'ipsp');
  const remote = '127.0.0.1:2905';
  const [hlr, gateway] = await Promise.all([
    startHlr(lab, [{ imsi: IMSI, msisdn: MSISDN }], '--transport', 'sctp', '--local', remote),
    new Gateway(lab, {
      ss7: { pointCode: 185, links: [{ name: 'hlr', role: 'ipsp', remote }] },
    }).start(),
  ]);
  const connection = await tcp.connect({ remote: [{ host: '127.0.0.1', port: 4222 }] });
  const sgsn = new SimulatedNode(connection, systemClock, 'sgsn');
  lab.defer(() => sgsn.close());
  await gateway.untilServing();

  assert.equal((await sgsn.ask('UpdateLocation', IMSI)).cause, undefined);
  assert.equal((await gateway.registration(IMSI)).msisdn, MSISDN);
  assert.match(await order(hlr, 'cancel', IMSI), /^result/);
  await until('the entry to go', async () => !(await gateway.registration(IMSI)));
});
