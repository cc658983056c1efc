import { silentLog } from '../../src/foundation/log.js';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { simulatedPoint } from '../../src/simulator/link.js';
import { MemoryTransport } from '../../src/socket/memory.js';
import { decodeM3ua, encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { M3ua } from '../../src/ss7/m3ua/m3ua.js';
import { hex } from './hex.js';

export const at = (port) => [{ host: '127.0.0.1', port }];

/** An ASP with a link to each of some STPs that the test plays. */
export async function setUp({
  count = 1,
  link,
  linkSelection = 'loadshare',
  acknowledges = true,
  answers,
  writeQueue,
} = {}) {
  const clock = new ManualClock();
  const memory = new MemoryTransport();
  const warnings = [];
  const log = { ...silentLog, warn: (_, message) => warnings.push(message) };
  const stps = [];
  for (let port = 1; port <= count; port++) {
    const stp = { inbox: [], acknowledges, answers: { ...answers }, connections: 0 };
    stp.send = (message) => (
      stp.connection.send(Buffer.isBuffer(message) ? message : encodeM3ua(message)),
      clock.advance()
    );
    stp.take = () =>
      stp.inbox.splice(0).map(({ type, errorCode }) => (errorCode ? `ERR ${errorCode}` : type));
    stp.listener = await memory.listen(at(port), (connection) => {
      Object.assign(stp, { connection, connections: stp.connections + 1 });
      connection.receive({
        closed: () => stp.inbox.push({ type: 'closed' }),
        data(octets) {
          const message = decodeM3ua(octets);
          stp.inbox.push(message);
          const answer = stp.answers[message.type];
          if (answer) connection.send(encodeM3ua(answer));
          else if (stp.acknowledges && /^(ASP..|BEAT)$/.test(message.type))
            connection.send(encodeM3ua({ type: `${message.type}_ACK` }));
        },
      });
    });
    stps.push(stp);
  }
  const links = stps.map(
    (_, index) =>
      simulatedPoint(0, [], {
        mode: 'connect',
        role: 'asp',
        remote: at(index + 1),
        grantsRoutingKeys: false,
        ...link,
      }).links[0],
  );
  const m3ua = new M3ua(
    { pointCode: 185, networkIndicator: 2, linkSelection, links },
    { clock, log, transports: { tcp: memory } },
    { writeQueue },
  );
  const delivered = [];
  m3ua.bind((data) => delivered.push(data));
  m3ua.watch([186]);
  m3ua.setActive(true);
  await m3ua.start();
  await clock.advance();
  return { clock, m3ua, stps, stp: stps[0], delivered, warnings };
}

export const data = (more) => ({
  type: 'DATA',
  protocolData: { opc: 186, dpc: 185, si: 3, ni: 2, mp: 0, sls: 0, data: hex('09') },
  ...more,
});
