import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { silentLog } from '../../src/foundation/log.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { simulatedPoint } from '../../src/simulator/link.js';
import { MemoryTransport } from '../../src/socket/memory.js';
import { M3ua } from '../../src/ss7/m3ua/m3ua.js';
import { hex } from '../support/hex.js';
import { at, data, setUp } from '../support/stps.js';

describe('an ASP', () => {
  it('comes up, and goes down, in order', async () => {
    const { m3ua, stp, clock } = await setUp({
      link: { routingContext: 7, aspIdentifier: 3, trafficMode: 'override', networkAppearance: 9 },
    });
    m3ua.transfer(186, 5, hex('09'));
    await m3ua.stop();
    await clock.advance();
    expect(stp.inbox).toEqual([
      { type: 'ASPUP', aspIdentifier: 3 },
      { type: 'ASPAC', routingContexts: [7], trafficMode: 1 },
      { type: 'DAUD', networkAppearance: 9, routingContexts: [7], affectedPointCodes: [186] },
      {
        type: 'DATA',
        networkAppearance: 9,
        routingContexts: [7],
        protocolData: { opc: 185, dpc: 186, si: 3, ni: 2, mp: 0, sls: 5, data: hex('09') },
      },
      { type: 'ASPIA', routingContexts: [7] },
      { type: 'ASPDN' },
      { type: 'closed' },
    ]);
    expect(clock.pendingTimers).toBe(0);
  });

  it('repeats a request after T(ack), has no route meanwhile, and in the end connects anew', async () => {
    const { m3ua, stp, clock } = await setUp({ acknowledges: false });
    expect([m3ua.reachability(186), m3ua.transfer(186, 0, hex('09'))]).toEqual([
      'unavailable',
      false,
    ]);
    await clock.advance(10_250);
    expect(stp.take()).toEqual([...Array(5).fill('ASPUP'), 'closed', 'ASPUP']);
  });

  it('backs off while its peer is away', async () => {
    const { m3ua, stp, clock } = await setUp();
    const attempts = [];
    m3ua.links[0].point.transports.tcp.connect = () => (
      attempts.push(clock.now()),
      Promise.reject(new Error('refused'))
    );
    stp.connection.close('gone');
    await clock.advance(18_000);
    expect(attempts).toEqual([250, 750, 1_750, 3_750, 7_750, 12_750, 17_750]);
  });

  it('echoes heartbeats, and drops a peer that answers none', async () => {
    const { stp, clock } = await setUp({ link: { heartbeat: 1_000 } });
    await stp.send({ type: 'BEAT', heartbeatData: hex('010203') });
    expect(stp.inbox.at(-1)).toEqual({ type: 'BEAT_ACK', heartbeatData: hex('010203') });
    await clock.advance(10_000);
    stp.take();
    stp.acknowledges = false;
    await clock.advance(3_000);
    expect(stp.take()).toEqual(['BEAT', 'BEAT', 'closed']);
  });

  it('yields to another ASP, and returns when its server is left without one', async () => {
    const { m3ua, stp, clock, warnings } = await setUp();
    stp.take();
    await stp.send({ type: 'NTFY', status: 0x20002 });
    expect([warnings, m3ua.links[0].problem]).toEqual([
      ['link overridden'],
      expect.stringContaining('another ASP has overridden'),
    ]);
    await clock.advance(60_000);
    expect([m3ua.isActive, stp.take()]).toEqual([false, []]);
    await stp.send({ type: 'NTFY', status: 0x10004 });
    expect([m3ua.isActive, stp.take(), m3ua.links[0].problem]).toEqual([
      true,
      ['ASPAC', 'DAUD'],
      undefined,
    ]);
  });

  it.each(['ASPIA_ACK', 'ASPDN_ACK'])(
    'returns after an %s that it did not ask for',
    async (type) => {
      const { m3ua, stp, clock } = await setUp();
      await stp.send({ type });
      expect(m3ua.isActive).toBe(false);
      await clock.advance(2_000);
      expect(m3ua.isActive).toBe(true);
    },
  );

  it.each([
    ['0200030300000008', ['ERR 1']],
    ['0100630100000008', ['ERR 3']],
    ['0100036300000008', ['ERR 4']],
    ['0100030100000008', ['ERR 6']],
    ['010001010000000c02100002', ['ERR 18']],
    ['0100010100000008', ['ERR 22']],
    ['0100000000000008', []],
    ['01000101ffffffff', ['closed']],
  ])('answers %s with %j', async (octets, answers) => {
    const { stp } = await setUp();
    stp.take();
    await stp.send(hex(octets));
    expect(stp.take()).toEqual(answers);
  });

  it('refuses a DUPU with a mask, which then changes nothing', async () => {
    const { m3ua, stp } = await setUp();
    stp.take();
    await stp.send({ type: 'DUPU', affectedPointCodes: [186, (14 << 24) | 186], userCause: 3 });
    expect([stp.take(), m3ua.reachability(186)]).toEqual([['ERR 17'], 'available']);
  });

  it('refuses DATA and audits for another network appearance', async () => {
    const { stp, delivered } = await setUp({ link: { networkAppearance: 1 } });
    stp.take();
    await stp.send(data({ networkAppearance: 2 }));
    await stp.send({ type: 'DAUD', networkAppearance: 2, affectedPointCodes: [185] });
    expect([stp.take(), delivered]).toEqual([['ERR 21', 'ERR 21'], []]);
  });

  it('delivers only SCCP, and only for its routing context', async () => {
    const { stp, delivered } = await setUp({ link: { routingContext: 7 } });
    await stp.send(data({ routingContexts: [8] }));
    expect(stp.inbox.at(-1)).toMatchObject({ errorCode: 0x19, routingContexts: [8] });
    await stp.send(data({ protocolData: { ...data().protocolData, si: 5 } }));
    await stp.send(data({ routingContexts: [7] }));
    expect(delivered).toEqual([data().protocolData]);
  });
});

describe("a peer's error", () => {
  const refusal = (errorCode) => ({ type: 'ERR', errorCode });

  it.each([
    ['ASPAC', 0x19, 'invalidRoutingContext; check routingContext, which is 102'],
    ['ASPAC', 0x1a, 'noConfiguredAsForAsp; check routingContext, which is 102'],
    ['ASPAC', 0x05, 'unsupportedTrafficModeType; check trafficMode, which is not set'],
    ['ASPUP', 0x0e, 'aspIdentifierRequired; check aspIdentifier, which is not set'],
    ['ASPUP', 0x63, "error 99; check role and exchange, and the peer's log"],
  ])("for %s, %i, is the link's problem until that is active", async (request, code, text) => {
    const { m3ua, stp, clock } = await setUp({
      link: { routingContext: 102 },
      answers: { [request]: refusal(code) },
    });
    for (let step = 0; step < 100; step++) {
      expect(m3ua.links[0].problem).toBe(`the peer refuses ${request} with ${text}`);
      await clock.advance(125);
    }
    stp.answers = {};
    await clock.advance(2_000);
    expect([m3ua.isActive, m3ua.links[0].problem]).toEqual([true, undefined]);
  });

  it('for our network appearance makes the link unusable, until the peer relents', async () => {
    const { m3ua, stp, clock } = await setUp({
      link: { networkAppearance: 9 },
      answers: { DAUD: refusal(0x15) },
    });
    await clock.advance(60_000);
    expect([m3ua.reachability(186), m3ua.links[0].problem]).toEqual([
      'unavailable',
      expect.stringContaining('check networkAppearance, which is 9'),
    ]);
    stp.answers = {};
    await clock.advance(17_000);
    expect([m3ua.reachability(186), m3ua.links[0].problem]).toEqual(['available', undefined]);
  });

  it('that names no message is taken to be for the DATA before it', async () => {
    const { m3ua, clock } = await setUp({ answers: { DATA: refusal(0x16) } });
    m3ua.transfer(186, 0, hex('09'));
    await clock.advance();
    expect([m3ua.reachability(186), m3ua.links[0].problem]).toEqual([
      'unavailable',
      expect.stringContaining('missingParameter; check routingContext'),
    ]);
  });

  it('for a routing context that is not ours changes nothing', async () => {
    const { m3ua, stp } = await setUp({ link: { routingContext: 1 } });
    await stp.send({ ...refusal(0x19), routingContexts: [7] });
    expect(m3ua.reachability(186)).toBe('available');
  });

  it.each([
    { type: 'NTFY', status: 0x10002 },
    { ...refusal(0x06), diagnosticInformation: hex('01000101') },
  ])('or notice that it holds us inactive earns a new ASPAC: %j', async (message) => {
    const { m3ua, stp } = await setUp();
    stp.take();
    await stp.send(message);
    expect([stp.take(), m3ua.reachability(186)]).toEqual([['ASPAC'], 'available']);
  });

  it('is not shown by a standby that has got over it', async () => {
    const { m3ua, stp, clock } = await setUp({ answers: { ASPUP: refusal(0x0d) } });
    m3ua.setActive(false);
    await clock.advance();
    stp.answers = {};
    await clock.advance(2_000);
    expect(m3ua.links[0]).toMatchObject({ state: 'inactive', problem: undefined });
  });

  it('for DATA moves the traffic to another link, and ends with DATA from the peer', async () => {
    const { m3ua, stps, clock } = await setUp({ count: 2 });
    await stps[0].send({ ...refusal(0x16), diagnosticInformation: hex('01000101') });
    m3ua.transfer(186, 0, hex('09'));
    await clock.advance();
    expect(stps.map((stp) => stp.take().includes('DATA'))).toEqual([false, true]);
    await stps[0].send(data());
    expect(m3ua.links[0].problem).toBeUndefined();
  });
});

it.each([
  [
    readFileSync('test/cases/daud.hex', 'utf8').trim(),
    [{ type: 'DAVA', affectedPointCodes: [185] }],
  ],
  ['0100020300000010 00120008 030000b8', [{ type: 'DAVA', affectedPointCodes: [185] }]],
  [
    '0100020300000010 00120008 00000001',
    [{ type: 'ERR', errorCode: 0x14, affectedPointCodes: [1] }],
  ],
])("a peer's audit %s gets %j", async (daud, answers) => {
  const { stp } = await setUp();
  stp.take();
  await stp.send(hex(daud));
  expect(stp.inbox).toEqual(answers);
});

describe('an IPSP', () => {
  it('sends in the routing context that its peer names in a double exchange', async () => {
    const { m3ua, stp, clock } = await setUp({
      link: { role: 'ipsp', exchange: 'double', routingContext: 1 },
    });
    await stp.send({ type: 'ASPUP' });
    await stp.send({ type: 'ASPAC', routingContexts: [2] });
    m3ua.transfer(186, 0, hex('09'));
    await clock.advance();
    expect(stp.inbox.at(-1)).toMatchObject({ type: 'DATA', routingContexts: [2] });
  });

  it('is inactive after its ASPIA, though both ends had sent ASPAC', async () => {
    const { m3ua, stp, clock } = await setUp({ link: { role: 'ipsp' } });
    await stp.send({ type: 'ASPAC' });
    m3ua.setActive(false);
    await clock.advance();
    expect(m3ua.isActive).toBe(false);
  });

  it.each([
    ['ASPUP', ['ASPUP_ACK', 'ERR 6', 'NTFY', 'ASPAC']],
    ['ASPUP_ACK', ['ASPAC']],
  ])('activates again after an unexpected %s', async (type, expected) => {
    const { m3ua, stp, clock } = await setUp({ link: { role: 'ipsp' } });
    stp.take();
    await stp.send({ type });
    expect(m3ua.isActive).toBe(false);
    await clock.advance(2_000);
    expect([m3ua.isActive, stp.take()]).toEqual([true, expected]);
  });
});

describe('a destination', () => {
  const DUNA = { type: 'DUNA', affectedPointCodes: [186] };

  it('is audited on activation, and stays unavailable for as long as the STP says so', async () => {
    const { m3ua, clock } = await setUp({ answers: { DAUD: DUNA } });
    for (let seconds = 0; seconds < 60; seconds++) {
      expect(m3ua.reachability(186)).toBe('unavailable');
      await clock.advance(1_000);
    }
  });

  it('is audited when a reload adds it, a few at a time', async () => {
    const { m3ua, stp, clock } = await setUp();
    stp.take();
    m3ua.watch(Array.from({ length: 101 }, (_, index) => 186 + index));
    await clock.advance();
    expect(stp.inbox.map(({ affectedPointCodes }) => affectedPointCodes.length)).toEqual([64, 36]);
  });

  it.each([undefined, 0x14, 0x06])(
    'is tried again if audits get the error %s',
    async (errorCode) => {
      const answers = errorCode && { DAUD: { type: 'ERR', errorCode } };
      const { m3ua, stp, clock } = await setUp({ answers });
      expect([m3ua.reachability(186), m3ua.links[0].problem]).toEqual(['available', undefined]);
      await stp.send(DUNA);
      await clock.advance(14_000);
      expect(m3ua.reachability(186)).toBe('unavailable');
      await clock.advance(1_000);
      expect(m3ua.reachability(186)).toBe('available');
    },
  );

  it('is asked about afresh after a time of being inactive', async () => {
    const { m3ua, stp, clock } = await setUp();
    await stp.send(DUNA);
    stp.take();
    m3ua.setActive(false);
    await clock.advance(6_000);
    m3ua.setActive(true);
    await clock.advance();
    expect([m3ua.reachability(186), stp.take()]).toEqual(['available', ['ASPIA', 'ASPAC', 'DAUD']]);
  });

  it.each([
    [8, 'available'],
    [9, 'unavailable'],
    [undefined, 'unavailable'],
  ])('after a DUNA for network appearance %s is %s', async (networkAppearance, state) => {
    const { m3ua, stp } = await setUp({ link: { networkAppearance: 9 } });
    await stp.send({ ...DUNA, networkAppearance });
    expect(m3ua.reachability(186)).toBe(state);
  });

  it.each(['loadshare', 'override'])(
    'in %s avoids an STP that has sent DRST, if it can',
    async (linkSelection) => {
      const { m3ua, stps, clock } = await setUp({ count: 2, linkSelection });
      const counts = async () => {
        stps.forEach((stp) => stp.take());
        for (const sls of [0, 1]) m3ua.transfer(186, sls, hex('09'));
        await clock.advance();
        return stps.map(({ inbox }) => inbox.length);
      };
      await stps[0].send({ type: 'DRST', affectedPointCodes: [186] });
      expect(await counts()).toEqual([0, 2]);
      await stps[1].send(DUNA);
      expect([await counts(), m3ua.reachability(186)]).toEqual([[2, 0], 'available']);
    },
  );

  it('is restricted in steps, and only by way of the STP that is congested', async () => {
    const { m3ua, stps, clock } = await setUp({ count: 2 });
    const refused = (sls) =>
      Array.from({ length: 80 }, () => m3ua.admit(186, sls)).filter((one) => one === 'congested')
        .length;
    const congest = () =>
      stps[0].send({ type: 'SCON', affectedPointCodes: [186], congestionLevel: 1 });
    await congest();
    await congest();
    expect([refused(0), refused(1)]).toEqual([10, 0]);
    for (let count = 0; count < 10; count++) await clock.advance(300).then(congest);
    expect([refused(0), refused(1)]).toEqual([80, 0]);
    await clock.advance(4_000);
    expect(refused(0)).toBe(40);
    await clock.advance(4_000);
    expect([refused(0), m3ua.reachability(186)]).toEqual([0, 'available']);
  });

  it('is audited from DUNA until DAVA', async () => {
    const { m3ua, stp, clock } = await setUp();
    stp.take();
    await stp.send({ type: 'DUNA', affectedPointCodes: [(3 << 24) | 184] });
    await clock.advance(10_000);
    expect([m3ua.reachability(186), stp.inbox]).toEqual([
      'unavailable',
      Array(2).fill({ type: 'DAUD', affectedPointCodes: [186] }),
    ]);
    await stp.send({ type: 'DAVA', affectedPointCodes: [186] });
    await clock.advance(10_000);
    expect([m3ua.reachability(186), stp.inbox.length]).toEqual(['available', 2]);
  });

  it.each([
    [{ type: 'SCON', congestionLevel: 2 }, 'congested'],
    [{ type: 'SCON', congestionLevel: 0 }, 'available'],
    [{ type: 'DUPU', userCause: 0x20003 }, 'unavailable'],
    [{ type: 'DUPU', userCause: 0x20005 }, 'available'],
  ])('after %j is %s for a while', async (message, state) => {
    const { m3ua, stp, clock } = await setUp();
    await stp.send({ ...message, affectedPointCodes: [186] });
    expect(m3ua.reachability(186)).toBe(state);
    await clock.advance(5_000);
    expect(m3ua.reachability(186)).toBe('available');
  });

  it('is congested while the peer is behind, and the association dropped at the limit', async () => {
    const { m3ua, stp } = await setUp({ writeQueue: 1_000 });
    stp.connection.pause();
    m3ua.transfer(186, 0, Buffer.alloc(600));
    expect(m3ua.reachability(186)).toBe('congested');
    m3ua.transfer(186, 0, Buffer.alloc(600));
    expect(m3ua.reachability(186)).toBe('unavailable');
  });
});

it.each([
  [
    'loadshare',
    [
      [0, 2, 0],
      [1, 3],
    ],
  ],
  ['override', [[0, 1, 2, 3, 0], []]],
])(
  'in %s, each SLS keeps to one of two links until that is lost',
  async (linkSelection, expected) => {
    const { m3ua, stps, clock } = await setUp({ count: 2, linkSelection });
    const spread = async () => {
      stps.forEach((stp) => stp.take());
      for (const sls of [0, 1, 2, 3, 0]) m3ua.transfer(186, sls, hex('09'));
      await clock.advance();
      return stps.map(({ inbox }) => inbox.map(({ protocolData }) => protocolData.sls));
    };
    expect(await spread()).toEqual(expected);
    await stps[0].send({ type: 'DUNA', affectedPointCodes: [186] });
    expect(await spread()).toEqual([[], [0, 1, 2, 3, 0]]);
  },
);

describe('two IPSPs', () => {
  async function pair(exchange, host = '127.0.0.1') {
    const clock = new ManualClock();
    const environment = { clock, log: silentLog, transports: { tcp: new MemoryTransport() } };
    const ends = [
      new M3ua(simulatedPoint(1, at(1), { exchange }), environment),
      new M3ua(
        simulatedPoint(2, [{ host, port: 0 }], { exchange, mode: 'connect', remote: at(1) }),
        environment,
      ),
    ];
    for (const end of ends) {
      end.setActive(true);
      await end.start();
    }
    await clock.advance();
    return { ends, clock };
  }

  it.each(['single', 'double'])('carry data both ways after a %s exchange', async (exchange) => {
    const { ends, clock } = await pair(exchange);
    const origins = [];
    for (const end of ends) end.bind(({ opc }) => origins.push(opc));
    for (const end of ends) end.transfer(3 - end.pointCode, 0, hex('09'));
    await clock.advance();
    expect(origins).toEqual([1, 2]);
  });

  it('do not meet if the listener does not know the address', async () => {
    expect((await pair('single', '192.0.2.1')).ends.map(({ isActive }) => isActive)).toEqual([
      false,
      false,
    ]);
  });
});
