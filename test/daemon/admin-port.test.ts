import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Logger } from '../../src/daemon/logger.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { administered } from '../support/admin.js';
import { IMSI } from '../support/map.js';

describe('the admin port', () => {
  it('counts procedures and shows states, with no subscriber in sight', async () => {
    const { rig, metrics, ask } = await administered();
    await rig.send('UpdateLocation');
    await rig.send('SendAuthInfo', { imsi: '001019999999999' });
    rig.reports.forEach((report) => metrics.concluded(report));
    metrics.unenforced({ node: 'sgsn', hlr: 'home', imsi: IMSI, restriction: 'camel' });
    metrics.answeredFromRegister({ node: 'msc', hlr: 'home', imsi: IMSI });
    const [[, text], [, status]] = [await ask('/metrics'), await ask('/status')];
    expect(text.split('\n')).toEqual(
      expect.arrayContaining([
        'gsup_map_procedures_total{procedure="send-auth-info",node="sgsn",hlr="home",outcome="unknownSubscriber",cause="8"} 1',
        'gsup_map_procedure_duration_seconds_count{procedure="update-gprs-location",hlr="home"} 1',
        'gsup_map_unenforced_total{node="sgsn",hlr="home",restriction="camel"} 1',
        'gsup_map_updates_from_register_total{node="msc",hlr="home"} 1',
        'gsup_map_link_state{link="stp",state="active"} 1',
        'gsup_map_node_connected{node="sgsn"} 1',
        'gsup_map_open_dialogues{direction="outgoing"} 0',
      ]),
    );
    expect(text + status).not.toMatch(/00101\d{10}|447700900123/);
  });

  it('is alive without a link, but not ready', async () => {
    const { rig, ask } = await administered();
    expect(await ask('/readyz')).toEqual([200, 'ready\n']);
    await rig.hlr.stop();
    await rig.tick();
    expect([await ask('/healthz'), await ask('/readyz')]).toEqual([
      [200, 'ok\n'],
      [503, 'no link is active\n'],
    ]);
  });

  it('is ready as a standby', async () => {
    const { rig, ask } = await administered({ ss7: { activeOnlyWithNode: true } });
    rig.node.close();
    await rig.tick();
    expect([rig.gateway.ss7.m3ua.isActive, (await ask('/readyz'))[0]]).toEqual([false, 200]);
  });

  it.each([
    ['overridden', { type: 'NTFY', status: 0x20002 }],
    ['deactivated', { type: 'ASPIA_ACK' }],
  ])('is no standby while it has a node, when it is %s', async (_, message) => {
    const { rig, ask } = await administered({ ss7: { activeOnlyWithNode: true } });
    rig.hlr.m3ua.links[0].associations[0].send(message);
    await rig.tick();
    expect(await ask('/readyz')).toEqual([503, 'no link is active\n']);
  });

  it('tells an HLR that has answered from one that is assumed, also after a reload', async () => {
    const { rig, ask } = await administered();
    const seen = async () => [
      JSON.parse((await ask('/status'))[1]).hlrs[0].lastAnswer,
      Number(
        /^gsup_map_hlr_last_answer_timestamp_seconds{hlr="home"} (.*)/m.exec(
          (await ask('/metrics'))[1],
        )[1],
      ),
    ];
    expect(await seen()).toEqual([undefined, 0]);
    await rig.send('SendAuthInfo');
    const date = rig.clock.date();
    await rig.tick(1_000);
    rig.gateway.reload(rig.config);
    expect(await seen()).toEqual([new Date(date).toISOString(), date / 1000]);
  });

  it('answers a health check behind any number of idle connections', async () => {
    const { ask, server } = await administered();
    for (let count = 0; count < 300; count++) {
      const socket = connect(server.local).on('error', () => undefined);
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
    }
    expect(await ask('/healthz')).toEqual([200, 'ok\n']);
  });

  it('shows a subscriber, but not to a page in a local browser, and changes nothing', async () => {
    const { rig, ask } = await administered();
    await rig.send('UpdateLocation');
    const path = `/subscribers/${IMSI}`;
    expect(JSON.parse((await ask(path))[1]).registrations).toMatchObject([
      {
        node: 'sgsn',
        state: 'registered',
        msisdn: '447700900123',
        contexts: [{ id: 1, apn: 'internet' }],
      },
    ]);
    const others = [
      await ask(path, { headers: { host: 'example.org' } }),
      await ask(path, { method: 'DELETE' }),
      await ask('/subscribers/12345'),
      await ask('/x'),
    ];
    expect(others.map(([status]) => status)).toEqual([403, 405, 404, 404]);
  });

  it.each([
    [[], 403],
    [['127.0.0.1'], 200],
  ])('with pbxAddresses %j answers a lookup by name with %i', async (pbxAddresses, expected) => {
    const { rig, ask } = await administered(
      { node: { role: 'msc', roamingNumbers: { first: '4900', last: '4909' } } },
      pbxAddresses,
    );
    await rig.send('UpdateLocation');
    await rig.open.roamingNumber(IMSI);
    expect(JSON.parse((await ask('/roaming-numbers/4900'))[1])).toMatchObject({
      msisdn: '447700900123',
    });
    expect((await ask('/roaming-numbers/4900', { headers: { host: 'gateway.example' } }))[0]).toBe(
      expected,
    );
  });
});

describe('a PBX', () => {
  it('is told what is barred for a number', async () => {
    const { rig, ask } = await administered({ node: { role: 'msc' } });
    const barring = async (query = '') =>
      JSON.parse((await ask(`/barring/447700900123${query}`))[1]);
    expect((await ask('/barring/447700900123'))[0]).toBe(404);
    await rig.send('UpdateLocation');
    await rig.open.bar(IMSI, 'boic');
    expect(await barring()).toEqual({
      msisdn: '447700900123',
      node: 'msc',
      imsi: IMSI,
      outgoing: false,
      incoming: false,
      callBarring: ['boic'],
      operatorDeterminedBarring: [],
      camel: false,
      emergency: false,
      clir: false,
      forwarding: {},
    });
    const outgoing = async (called) => (await barring(`?called=${called}`)).outgoing;
    expect([await outgoing('+4917000'), await outgoing('447700900456')]).toEqual([true, false]);
    await rig.open.bar(IMSI, 'baic');
    expect(await barring()).toMatchObject({ incoming: true, callBarring: ['baic'] });
    await rig.open.bar(IMSI, 'outgoing');
    expect(await barring()).toMatchObject({
      outgoing: true,
      operatorDeterminedBarring: ['allOG-CallsBarred'],
    });
    const refused = [
      await ask('/barring/447700900123?called=x'),
      await ask('/barring/447700900123', { headers: { host: 'example.org' } }),
    ];
    expect(refused.map(([status]) => status)).toEqual([400, 403]);
  });

  it('is told nothing of a subscriber whom the MSC has purged', async () => {
    const { rig, ask } = await administered({ node: { role: 'msc' } });
    await rig.send('UpdateLocation');
    await rig.send('PurgeMS');
    expect([
      (await ask('/barring/447700900123'))[0],
      (await ask(`/subscribers/${IMSI}`))[0],
    ]).toEqual([404, 404]);
  });
});

describe('the log', () => {
  function logger(settings) {
    const clock = new ManualClock();
    const lines = [];
    return {
      clock,
      lines,
      log: new Logger({ level: 'info', ...settings }, clock, {
        write: (line) => lines.push(JSON.parse(line)),
      }),
    };
  }

  it('limits a flood of one message, says by how much, and lets others through', async () => {
    const { clock, lines, log } = logger();
    for (let count = 0; count < 1000; count++) log.warn({}, 'flood');
    log.error({}, 'other');
    log.debug({}, 'quiet');
    await clock.advance(10_000);
    log.warn({}, 'flood');
    expect([lines.length, lines[20].msg, lines[21].suppressed]).toEqual([22, 'other', 980]);
  });

  it('masks IMSIs, also inside a title', () => {
    const { lines, log } = logger({ maskImsi: true });
    log.info({ imsi: IMSI, called: 'GT 447700000000001 SSN 6' }, 'x');
    expect(lines).toMatchObject([
      { level: 'info', imsi: '00101**********', called: 'GT 44770********** SSN 6' },
    ]);
  });
});
