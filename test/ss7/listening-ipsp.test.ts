/** RFC 4666 §4.3.4, for the end that is asked. */
import { expect, it } from 'vitest';
import { silentLog } from '../../src/foundation/log.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { simulatedPoint } from '../../src/simulator/link.js';
import { MemoryTransport } from '../../src/socket/memory.js';
import { STATUS } from '../../src/ss7/m3ua/asp.js';
import { decodeM3ua, encodeM3ua, ERROR_NAMES } from '../../src/ss7/m3ua/codec.js';
import { M3ua } from '../../src/ss7/m3ua/m3ua.js';
import { at } from '../support/stps.js';

const gist = ({ type, status, errorCode, routingContexts, aspIdentifier }) =>
  [
    Object.keys(STATUS).find((name) => STATUS[name] === status) ??
      ERROR_NAMES.get(errorCode) ??
      type,
    ...(routingContexts ?? []),
    ...(aspIdentifier ? ['of', aspIdentifier] : []),
  ].join(' ');

async function listen(link) {
  const clock = new ManualClock();
  const tcp = new MemoryTransport();
  const m3ua = new M3ua(simulatedPoint(185, at(1), { grantsRoutingKeys: false, ...link }), {
    clock,
    log: silentLog,
    transports: { tcp },
  });
  m3ua.setActive(true);
  await m3ua.start();
  async function connect() {
    const connection = await tcp.connect({ remote: at(1) });
    const inbox = [];
    connection.receive({
      data: (octets) => inbox.push(gist(decodeM3ua(octets))),
      closed: () => inbox.push('closed'),
    });
    const take = async () => (await clock.advance(), inbox.splice(0));
    const ask = (type, more) => (connection.send(encodeM3ua({ type, ...more })), take());
    return { connection, take, ask };
  }
  return { clock, m3ua, connect };
}

it('notifies each state of the application server, after the acknowledgement', async () => {
  const { clock, connect } = await listen({ routingContext: 7 });
  const peer = await connect();
  expect(await peer.ask('ASPUP')).toEqual(['ASPUP_ACK', 'asInactive 7']);
  expect(await peer.ask('ASPAC')).toEqual(['ASPAC_ACK', 'asActive 7']);
  expect(await peer.ask('ASPAC')).toEqual(['ASPAC_ACK']);
  expect(await peer.ask('ASPIA')).toEqual(['ASPIA_ACK', 'asPending 7']);
  await clock.advance(2_000);
  expect(await peer.take()).toEqual(['asInactive 7']);
  expect(await peer.ask('ASPDN')).toEqual(['ASPDN_ACK']);
});

it('tells one peer that another has overridden it, and calls it back when that fails', async () => {
  const { connect } = await listen({ trafficMode: 'override' });
  const [first, second] = [await connect(), await connect()];
  await first.ask('ASPUP', { aspIdentifier: 11 });
  await first.ask('ASPAC');
  expect(await second.ask('ASPUP', { aspIdentifier: 22 })).toEqual(['ASPUP_ACK', 'asActive']);
  await second.ask('ASPAC', { trafficMode: 1 });
  expect(await first.take()).toEqual(['alternateAspActive of 22']);
  second.connection.close('failed');
  expect(await first.take()).toEqual(['asPending of 22']);
});

it.each([
  [{}, { trafficMode: 3 }, ['unsupportedTrafficModeType']],
  [{ trafficMode: 'override' }, { trafficMode: 2 }, ['unsupportedTrafficModeType']],
  [{ routingContext: 7 }, { routingContexts: [8] }, ['noConfiguredAsForAsp 8']],
  [
    { routingContext: 7 },
    { routingContexts: [8, 7] },
    ['noConfiguredAsForAsp 8', 'ASPAC_ACK 7', 'asActive 7'],
  ],
  [{}, { routingContexts: [8], trafficMode: 2 }, ['ASPAC_ACK 8', 'asActive 8']],
])('with %j, answers an ASPAC for %j with %j', async (link, aspac, answers) => {
  const { m3ua, connect } = await listen(link);
  const peer = await connect();
  await peer.ask('ASPUP');
  expect([await peer.ask('ASPAC', aspac), m3ua.isActive]).toEqual([answers, answers.length > 1]);
});

it('goes down in order', async () => {
  const { clock, m3ua, connect } = await listen();
  const peer = await connect();
  await peer.ask('ASPUP');
  await peer.ask('ASPAC');
  const stopped = m3ua.stop();
  expect([await peer.take(), await peer.ask('ASPIA_ACK'), await peer.ask('ASPDN_ACK')]).toEqual([
    ['ASPIA'],
    ['ASPDN'],
    ['closed'],
  ]);
  await stopped;
  expect(clock.pendingTimers).toBe(0);
});
