/**
 * The manual's pair, on the files of deploy/pair. Two network namespaces each hold a gateway,
 * keepalived, Redis and a sentinel. The scenario's own has the SGSN, the STP and the third sentinel.
 */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Framer } from '../../../dist/foundation/framer.js';
import { decodeM3ua, encodeM3ua, m3uaFraming } from '../../../dist/ss7/m3ua/codec.js';
import { Gateway, GSUP_MAP } from './product.js';
import { DEBIAN_13, packaged } from './release.js';

export const FLOATING = '192.0.2.4';
export const SGSN_ADDRESS = '192.0.2.10';
export const HLR_POINT_CODE = 2130;
const STP = '198.51.100.1';
/** By the name of a machine's interface: the bridge, and the network. */
const NETWORKS = { eth0: ['lan', '192.0.2'], eth1: ['ss7', '198.51.100'] };

const ip = (line) => execFileSync('ip', line.split(' '), { encoding: 'utf8' });
const shipped = (path) => readFileSync(`deploy/${path}`, 'utf8');

export function layNetworks() {
  for (const [bridge, address] of Object.entries({ lan: SGSN_ADDRESS, ss7: STP })) {
    // A bridge otherwise takes its address from its ports, and changes it when one is cut.
    ip(`link add ${bridge} address 02:00:00:00:00:${address.length} up type bridge`);
    ip(`address add ${address}/24 dev ${bridge}`);
  }
}

/** Debian's units give these on the command line, or make the folders that the files name. */
function startRedisProgram(lab, name, prefix, config, ...flags) {
  const folder = join(lab.folder, name);
  mkdirSync(folder, { recursive: true });
  const places = ['--dir', folder, '--logfile', '', '--pidfile', '', '--daemonize', 'no'];
  return lab.start(name, [...prefix, 'redis-server', config, ...flags, ...places]);
}

export function startSentinel(lab, address, prefix = []) {
  const name = `sentinel-${address}`;
  const config = shipped('pair/sentinel.conf').replace('bind 192.0.2.5', `bind ${address}`);
  return startRedisProgram(lab, name, prefix, lab.write(`${name}.conf`, config), '--sentinel');
}

export class PairMachine {
  /** `host` is the last part of its addresses: 5 for the first machine, and 6 for the second. */
  constructor(lab, name, host) {
    Object.assign(this, { lab, name, host, address: `192.0.2.${host}` });
    this.prefix = ['ip', 'netns', 'exec', name];
    ip(`netns add ${name}`);
    ip(`-n ${name} link set lo up`);
    for (const [device, [bridge, network]] of Object.entries(NETWORKS)) {
      ip(
        `link add ${name}-${device} up master ${bridge} type veth peer name ${device} netns ${name}`,
      );
      ip(`-n ${name} address add ${network}.${host}/24 dev ${device}`);
      ip(`-n ${name} link set ${device} up`);
    }
    const redis = shipped('pair/redis.conf').replace('bind 192.0.2.5', `bind ${this.address}`);
    this.redisFile = lab.write(
      `redis-${name}.conf`,
      readFileSync(packaged('/etc/redis/redis.conf'), 'utf8') +
        (host === 5 ? redis : redis.replace('# replicaof', 'replicaof')),
    );
    // The lab's kernel may have no SCTP, and an emulated one could not be timed.
    const gateway = shipped('config/active-standby.yaml')
      .replace('transport: sctp', 'transport: tcp')
      .replace('local: 198.51.100.5', `local: 198.51.100.${host}`);
    this.gatewayFile = lab.write(`gateway-${name}.yaml`, gateway);
    this.gateway = new Gateway(lab, {}, this.address);
  }

  async startRedis() {
    this.redis = startRedisProgram(this.lab, `redis-${this.name}`, this.prefix, this.redisFile);
    await this.redis.printed(/Ready to accept connections/);
  }

  async startGateway() {
    const command = [...this.prefix, ...GSUP_MAP, 'run', '--config', this.gatewayFile];
    this.daemon = this.lab.start(`gateway-${this.name}`, command);
    await this.daemon.printed(/gateway started/);
  }

  startKeepalived() {
    // keepalived 2.3 does not start without its package's keepalived.config-opts in this folder.
    if (DEBIAN_13)
      execFileSync('mount', ['--bind', packaged('/etc/keepalived'), '/etc/keepalived']);
    const file = this.lab.write('keepalived.conf', shipped('pair/keepalived.conf'));
    const pids = ['pid', 'vrrp_pid', 'checkers_pid', 'bfd_pid'].map(
      (kind) => `--${kind}=/run/${this.name}.${kind}`,
    );
    const flags = ['--dont-fork', '--log-console', '--no-syslog', '--vrrp', '--use-file', file];
    this.keepalived = this.lab.start(`keepalived-${this.name}`, [
      ...this.prefix,
      'keepalived',
      ...flags,
      ...pids,
    ]);
    this.lab.defer(() => this.keepalived.stop());
  }

  get hasAddress() {
    return ip(`-n ${this.name} address show eth0`).includes(`${FLOATING}/`);
  }

  /** How often it has taken the floating address. */
  get takeovers() {
    return this.keepalived.linesWith(/Entering MASTER STATE/).length;
  }

  /** What its Redis says of replication. */
  get replication() {
    const flags = [
      '-h',
      this.address,
      '-a',
      'CHANGE-ME',
      '--no-auth-warning',
      'info',
      'replication',
    ];
    return execFileSync('redis-cli', flags, { encoding: 'utf8', timeout: 2_000, stdio: 'pipe' });
  }

  /** The machine keeps its carrier, so nothing but silence tells it. */
  cut(...devices) {
    for (const device of devices) ip(`link set ${this.name}-${device} nomaster`);
  }

  mend(...devices) {
    for (const device of devices)
      ip(`link set ${this.name}-${device} master ${NETWORKS[device][0]}`);
  }
}

/** Stands before the simulated HLR at the STP's address, and can report that HLR as unavailable. */
export class StpFront {
  isHlrAway = false;
  gateways = new Set();

  static async start(lab) {
    const front = new StpFront();
    const server = createServer({ noDelay: true }, (gateway) => front.join(gateway));
    await once(server.listen(2905, STP), 'listening');
    lab.defer(() => (server.close(), front.gateways.forEach((one) => one.destroy())));
    return front;
  }

  join(gateway) {
    const hlr = connect({ host: '127.0.0.1', port: 2905, noDelay: true });
    this.gateways.add(gateway);
    const part = () => (this.gateways.delete(gateway), gateway.destroy(), hlr.destroy());
    for (const socket of [gateway, hlr]) socket.on('error', part).on('close', part);
    gateway.pipe(hlr);
    const framer = new Framer(m3uaFraming);
    hlr.on('data', (octets) =>
      framer.push(octets, (frame) => {
        const isHidden = this.isHlrAway && ['DAVA', 'DATA'].includes(decodeM3ua(frame).type);
        gateway.write(isHidden ? this.report() : Buffer.from(frame));
      }),
    );
  }

  setHlrAway(isAway) {
    this.isHlrAway = isAway;
    for (const gateway of this.gateways) gateway.write(this.report());
  }

  report() {
    return encodeM3ua({
      type: this.isHlrAway ? 'DUNA' : 'DAVA',
      affectedPointCodes: [HLR_POINT_CODE],
    });
  }
}
