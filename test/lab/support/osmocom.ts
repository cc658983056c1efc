/** Osmocom's daemons, and their command lines (VTY). */
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { encodeCtrlFrame } from '../../../dist/gsup/ipa.js';
import { DEBIAN_13, packaged, withRightsOfUnit } from './release.js';
import { withSctp } from './shim.js';
import { until } from './wait.js';

/** Not 2905: osmo-sgsn and osmo-msc connect to that port unasked, for their radio side. */
export const M3UA_PORT = 2915;

const PROMPT = /Osmo\w+[>#] $/;

async function vty(address, command) {
  const socket = connect(address).setEncoding('latin1');
  const script = ['enable', command];
  let text = '';
  for await (const piece of socket) {
    text += piece.replaceAll('\r', '');
    if (!PROMPT.test(text)) continue;
    if (script.length === 0) return text.slice(text.indexOf('\n') + 1).replace(PROMPT, '');
    text = '';
    socket.write(`${script.shift()}\n`);
  }
  throw new Error('the VTY has closed');
}

const launch = (lab, program, config, prefix) =>
  lab.start(program, [...prefix, ...withRightsOfUnit(lab, program), program, '-c', config]);

async function start(lab, program, config, address, prefix = []) {
  const daemon = launch(lab, program, config, prefix);
  const ask = (command) => vty(address, command);
  await until(`the VTY of ${program}`, () => !daemon.isRunning || ask('show version'));
  if (!daemon.isRunning) throw new Error(`${program} has ended:\n${daemon.lines.join('\n')}`);
  return { daemon, vty: ask };
}

export const OWN_HLR = { name: 'own', imsiPrefix: '90170', gsup: '127.0.0.2:4222' };

const HLR_VTY = { host: '127.0.0.1', port: 4258 };

/** Enters subscribers into the osmo-hlr that is running or starting. */
export async function provision(subscribers) {
  await until('the VTY of osmo-hlr', () => vty(HLR_VTY, 'show version'));
  for (const { imsi, msisdn, k, opc } of subscribers) {
    for (const words of [
      'create',
      `update aud3g milenage k ${k} opc ${opc}`,
      `update msisdn ${msisdn}`,
    ])
      await vty(HLR_VTY, `subscriber imsi ${imsi} ${words}`);
  }
}

/** Sends one command to osmo-hlr's control port, as a provisioning system would. */
async function ctrl(command) {
  const socket = connect(4259, HLR_VTY.host);
  socket.write(encodeCtrlFrame(command));
  const [answer] = await once(socket, 'data');
  socket.destroy();
  if (!answer.includes('_REPLY')) throw new Error(`${command}: ${answer.subarray(4)}`);
  return answer.subarray(4).toString();
}

/** Its database is in the lab's folder, so it outlives a restart. */
export async function startOsmoHlr(lab, subscribers = []) {
  const hlr = await start(lab, 'osmo-hlr', configOf(lab, 'osmo-hlr'), HLR_VTY);
  await provision(subscribers);
  return { ...hlr, ctrl };
}

/** The lab's own file for a daemon, followed by these files of deploy/osmocom. */
function configOf(lab, program, recipes = [], first = `test/lab/peers/${program}.cfg`) {
  const paths = [first, ...recipes.map((one) => `deploy/osmocom/${one}`)];
  return lab.write(`${program}.cfg`, paths.map((path) => readFileSync(path, 'utf8')).join(''));
}

export const startMsc = (lab, ...recipes) =>
  start(
    lab,
    'osmo-msc',
    configOf(lab, 'osmo-msc', recipes),
    { host: '127.0.0.1', port: 4254 },
    withSctp(lab),
  );

/** A second MSC, for the gateway at `host`. It has its VTY there too, and its SGs at `sgsPort`. */
export function startOtherMsc(lab, host, sgsPort) {
  const config = readFileSync('test/lab/peers/osmo-msc.cfg', 'utf8')
    .replace(/^( (?:bind|remote-ip)) .*/gm, `$1 ${host}`)
    .replace('29118', sgsPort);
  const apart = `smsc\n database other-sms.db\nsmpp\n local-tcp-ip ${host} 2776\n`;
  const file = lab.write('other-msc.cfg', config + apart);
  return start(lab, 'osmo-msc', file, { host, port: 4254 }, withSctp(lab));
}

/** With Debian's own file, followed by these files of deploy/osmocom. It listens on port 2905. */
export function startStockStp(lab, ...recipes) {
  const stock = packaged('/etc/osmocom/osmo-stp.cfg');
  const changed = spawnSync('dpkg', ['--verify', 'osmo-stp'], { encoding: 'utf8' }).stdout;
  if (!DEBIAN_13 && changed.includes(stock))
    throw new Error(`${stock} is not as Debian has installed it`);
  return start(lab, 'osmo-stp', configOf(lab, 'osmo-stp', recipes, stock), {
    host: '127.0.0.1',
    port: 4239,
  });
}

/** It needs a folder of its own, since it and osmo-sgsn both write gsn_restart. */
export const startGgsn = (lab) =>
  start(lab, 'osmo-ggsn', configOf(lab, 'osmo-ggsn'), {
    host: '127.0.0.1',
    port: 4260,
  });

export async function startSgsn(lab, ...recipes) {
  const config = configOf(lab, 'osmo-sgsn', recipes);
  const sgsn = await start(lab, 'osmo-sgsn', config, { host: '127.0.0.1', port: 4245 });
  const subscriber = async (imsi) => parseSubscriber(await sgsn.vty('show subscriber cache'), imsi);
  return {
    ...sgsn,
    subscriber,
    /** The Attach Accept proves nothing: it leaves before the location update has ended. */
    untilAuthorised: (imsi) =>
      until(`the SGSN to authorise ${imsi}`, async () => {
        const record = await subscriber(imsi);
        return record?.isAuthorised && record;
      }),
    untilForgotten: (imsi) =>
      until(`the SGSN to forget ${imsi}`, async () => !(await subscriber(imsi))),
    isAttached: async (imsi) =>
      (await sgsn.vty(`show mm-context imsi ${imsi}`)).includes('Registered.NORMAL'),
  };
}

function parseSubscriber(cache, imsi) {
  const text = cache.split('Subscriber:').find((record) => record.includes(`IMSI: ${imsi}`));
  if (!text) return undefined;
  const hex = (spaced) => spaced?.replaceAll(' ', '');
  // osmo-sgsn 1.9 prints "Type: 0x0121," and 1.13 prints "Addr(Org: 0x01 Type: 0x21)".
  const contexts = text.matchAll(/PDP info: Id: (\d+), (.*) APN: '(.*)' QoS: (.*)/g);
  return {
    isAuthorised: text.includes('Authorized: 1'),
    msisdn: hex(/MSISDN \(BCD\): (.*)/.exec(text)?.[1]),
    contexts: [...contexts].map(([, id, type, apn, qos]) => ({
      id: +id,
      type: type.match(/(?<=0x)\w+/g).join(''),
      apn,
      qos: hex(qos),
    })),
  };
}

/**
 * An STP between point codes 185 (routing context 1) and 186 (routing context 2). It tells them
 * apart by their source ports, which are the two after its own. The third is a standby's for 185.
 */
export function startStp(lab, { local = ['127.0.0.1'], remote = local, prefix = [] } = {}) {
  const each = (key, hosts) => hosts.map((host) => `  ${key} ${host}`).join('\n');
  const asp = (name, index) => `
 asp asp-${name} ${M3UA_PORT + index} ${M3UA_PORT} m3ua
${each('local-ip', local)}
${each('remote-ip', remote)}
  role sg
  sctp-role server`;
  const side = (name, index, more = '') => `${asp(name, index)}
 as as-${name} m3ua
  asp asp-${name}${more}
  traffic-mode override
  routing-key ${index} 0.23.${index}`;
  const config = `log stderr
 logging filter all 1
 logging color 0
 logging level set-all notice
line vty
 bind 127.0.0.1
cs7 instance 0${asp('standby', 3)}${side('gateway', 1, '\n  asp asp-standby')}${side('hlr', 2)}
 route-table system
  update route 0.23.1 7.255.7 linkset as-gateway
  update route 0.23.2 7.255.7 linkset as-hlr
 listen m3ua ${M3UA_PORT}
${each('local-ip', local)}
  accept-asp-connections pre-configured
`;
  return launch(lab, 'osmo-stp', lab.write(`stp-${local[0]}.cfg`, config), prefix);
}
