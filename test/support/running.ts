/** A gateway in a process of its own, and a simulated HLR, over TCP on loopback. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { YamlFile } from '../../src/files/yaml-file.js';
import { systemClock } from '../../src/foundation/clock.js';
import { silentLog } from '../../src/foundation/log.js';
import { typeName } from '../../src/gsup/message-types.js';
import { SimulatedHlr } from '../../src/simulator/hlr.js';
import { simulatedPoint } from '../../src/simulator/link.js';
import { SimulatedNode } from '../../src/simulator/node.js';
import { Subscribers } from '../../src/simulator/subscribers.js';
import { tcp } from '../../src/socket/tcp.js';
import { formatEndpoint } from '../../src/socket/transport.js';
import { command, start } from './command.js';
import { folderWith } from './files.js';
import { HLR_NUMBER, IMSI } from './map.js';

export const configFor = (remote, imsiPrefix = '00101') => `
gsup: { listen: 127.0.0.1:0 }
nodes: [{ name: sgsn, role: sgsn, number: 447700900100, gtpAddress: 192.0.2.10 }]
ss7: { pointCode: 185, links: [{ name: stp, transport: tcp, remote: "${remote}" }] }
hlrs: [{ name: home, imsiPrefix: ${imsiPrefix}, pointCode: 186, e214Prefix: 44770 }]
admin: { listen: 127.0.0.1:0 }
`;

function configured(listening) {
  const cwd = folderWith({ 'gateway.yaml': configFor(listening) });
  return { listening, cwd, config: join(cwd, 'gateway.yaml') };
}

/** The command `simulate-hlr`, for a test that gives it orders, reads its log or ends it. */
export async function withHlr(...flags) {
  const hlr = start(['simulate-hlr', '--local', '127.0.0.1:0', ...flags]);
  return { hlr, ...configured((await hlr.logged('simulated HLR started')).listening) };
}

/** The same HLR inside the test's own process, which saves the start of another. */
export async function withSimulator(subscribers = new Subscribers(), quirks = []) {
  const ss7 = simulatedPoint(186, [{ host: '127.0.0.1', port: 0 }]);
  const hlr = new SimulatedHlr(
    { ss7, number: HLR_NUMBER, subscribers, quirks },
    { clock: systemClock, log: silentLog, transports: { tcp, sctp: tcp } },
  );
  await hlr.start();
  onTestFinished(() => hlr.stop());
  return configured(formatEndpoint(hlr.m3ua.links[0].listening));
}

export async function runGateway(config, ...flags) {
  const gateway = start(['run', '--config', config, ...flags]);
  const { gsup, admin } = await gateway.logged('gateway started');
  await gateway.logged('link active');
  const [host, port] = gsup.split(':');
  const node = new SimulatedNode(
    await tcp.connect({ remote: [{ host, port: Number(port) }] }),
    systemClock,
    'sgsn',
  );
  onTestFinished(() => node.close());
  return { gateway, gsup, admin, node };
}

export const [SECOND, UNKNOWN] = ['001010000000002', '001019999999999'];
export const MSISDN = '447700900123';
const SUBSCRIBERS = `subscribers:
  - { imsi: "${IMSI}", count: 3000, msisdn: "${MSISDN}", contexts: [{ apn: internet }], k: "${'00'.repeat(16)}", opc: "${'11'.repeat(16)}" }`;

/** With no admin port, unless `more` has one. `hlr` is there only with `needsHlr`. */
export async function network({ more = '', quirks = [], isRunning = true, needsHlr } = {}) {
  const file = join(folderWith({ 'subscribers.yaml': SUBSCRIBERS }), 'subscribers.yaml');
  const { hlr, config, cwd } = needsHlr
    ? await withHlr(
        ...['--subscribers', file, '--log-level', 'debug'],
        ...quirks.flatMap((quirk) => ['--quirk', quirk]),
      )
    : await withSimulator(new Subscribers(new YamlFile(file)), quirks);
  writeFileSync(config, readFileSync(config, 'utf8').replace(/admin:.*/, more));
  const running = isRunning ? await runGateway(config) : {};
  const heard = [];
  if (running.node) running.node.observe = ({ type }) => heard.push(typeName(type));
  const ask = (...words) => command([...words, '-c', 'gateway.yaml'], { cwd });
  return { ...running, hlr, config, cwd, ask, heard };
}

export const linesOf = ({ stdout }) =>
  stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
