/** One gateway of a pair. The lab has both, under keepalived. */
import { describe, expect, it } from 'vitest';
import { encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { administered } from '../support/admin.js';
import { GsupServer } from '../support/gsup-server.js';
import { HOME } from '../support/rig.js';

const ss7 = { activeOnlyWithNode: true };
const OWN = { name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2' };
const linkOf = ({ gateway }) => gateway.ss7.m3ua.links[0];
const stpEnd = ({ hlr }) => hlr.m3ua.links[0].associations[0];

async function pass(rig, duration) {
  for (let passed = 0; passed < duration; passed += 100) await rig.tick(100);
}

async function ofPair(config) {
  const { rig, ask } = await administered({ ss7, ...config });
  const fitness = async () =>
    Promise.all(
      ['links', 'gsup-servers', 'register'].map(async (name) => (await ask(`/fitness/${name}`))[0]),
    );
  /** The types of what the gateway sends to the STP from now on. */
  const overhear = () => {
    const sent = [];
    rig.gateway.environment.taps.add(({ protocol, isSent, data }) => {
      if (protocol === 'm3ua' && isSent) sent.push(data.readUInt16BE(2));
    });
    return sent;
  };
  return { rig, ask, fitness, overhear };
}

describe('a gateway asks for traffic only for a node that has just answered', () => {
  const notify = (status) => (rig) =>
    stpEnd(rig).connection.send(encodeM3ua({ type: 'NTFY', status }));
  const ASPAC = 0x0401;

  it.each([
    ['its link returns', (rig) => stpEnd(rig).close('cut')],
    ['the STP calls for help', notify(0x10004)],
    [
      'it has been overridden, and the other gateway fails',
      (rig) => [0x20002, 0x10004].map((one) => notify(one)(rig)),
    ],
    [
      'the STP has taken it down',
      (rig) => stpEnd(rig).connection.send(encodeM3ua({ type: 'ASPIA_ACK' })),
    ],
  ])('when %s', async (_, event) => {
    const { rig, overhear } = await ofPair();
    await pass(rig, 3_000);
    const sent = overhear();
    rig.node.setBusy(true);
    event(rig);
    await pass(rig, 8_000);
    expect([rig.gateway.nodes.all[0].connection !== undefined, sent.includes(ASPAC)]).toEqual([
      true,
      false,
    ]);

    rig.node.setBusy(false);
    await pass(rig, 500);
    expect([sent.includes(ASPAC), linkOf(rig).state]).toEqual([true, 'active']);
  });

  it('and a request will do from a node that answers no PING', async () => {
    const { rig } = await ofPair({ gsup: { heartbeat: 0 } });
    await pass(rig, 3_000);
    rig.node.setBusy(true);
    stpEnd(rig).close('cut');
    await pass(rig, 3_000);
    expect(linkOf(rig).state).toBe('inactive');
    await rig.send('SendAuthInfo');
    await pass(rig, 200);
    expect(linkOf(rig).state).toBe('active');
  });
});

describe('what keepalived asks', () => {
  it('is the same for the active gateway and the standby while the only HLR is away', async () => {
    const { rig, ask, fitness } = await ofPair();
    stpEnd(rig).connection.send(encodeM3ua({ type: 'DUNA', affectedPointCodes: [186] }));
    await rig.tick();
    expect([(await ask('/readyz'))[0], await fitness()]).toEqual([503, [200, 200, 200]]);
    rig.node.close();
    await rig.tick();
    expect([(await ask('/readyz'))[0], await fitness()]).toEqual([200, [200, 200, 200]]);
    await rig.hlr.stop();
    await rig.tick();
    expect([await fitness(), (await ask('/fitness/constructor'))[0]]).toEqual([
      [503, 200, 200],
      404,
    ]);
  });

  it('remembers for five minutes that the STP has refused, so that the address does not circle', async () => {
    const { rig, fitness } = await ofPair();
    rig.node.close();
    await rig.tick();
    const end = stpEnd(rig);
    end.connection.pause();
    const node = await rig.connect();
    end.connection.inbox.length = 0;
    end.connection.send(encodeM3ua({ type: 'ERR', errorCode: 0x0d }));
    end.connection.resume();
    await rig.tick();
    node.close();
    await rig.tick();
    expect([linkOf(rig).state, await fitness()]).toEqual(['inactive', [503, 200, 200]]);
    for (let seconds = 0; seconds <= 300; seconds += 5) await rig.tick(5_000);
    expect(await fitness()).toEqual([200, 200, 200]);
  });

  it('tells whether a standby could reach its GSUP server, as the metric does', async () => {
    const { rig, ask, fitness } = await ofPair({ hlrs: [HOME, OWN] });
    const metric = async () =>
      /^gsup_map_hlr_available\{hlr="own"\} (.)/m.exec((await ask('/metrics'))[1])?.[1];
    expect([await fitness(), await metric()]).toEqual([[200, 503, 200], '0']);
    rig.node.close();
    await rig.tick();
    expect([await fitness(), await metric(), (await ask('/readyz'))[0]]).toEqual([
      [200, 503, 200],
      '0',
      200,
    ]);
    const server = await new GsupServer(rig).start();
    await pass(rig, 4_500);
    expect([await fitness(), await metric(), server.clients]).toEqual([[200, 200, 200], '1', []]);
  });
});

it('a single gateway claims nothing about an idle GSUP server', async () => {
  const { rig, ask } = await administered({ hlrs: [HOME, OWN] });
  rig.node.close();
  await rig.tick();
  expect((await ask('/metrics'))[1].match(/^gsup_map_hlr_available.*/gm)).toEqual([
    'gsup_map_hlr_available{hlr="home"} 1',
  ]);
});
