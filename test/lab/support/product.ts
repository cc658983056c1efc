/** The gateway and the simulated HLR, as processes that a user would start. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { resolve } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { until } from './wait.js';

export const GSUP_MAP = [process.execPath, resolve('dist/cli/main.js')];
/** Loading the modules alone takes an emulated machine 20 s, and longer if the host is busy. */
const STARTUP = { limit: 150_000 };

export const KEYS = {
  k: '000102030405060708090a0b0c0d0e0f',
  opc: '101112131415161718191a1b1c1d1e1f',
};
export const HLR_NUMBER = '447700900001';
export const SGSN = { name: 'sgsn', role: 'sgsn', number: '447700900100', gtpAddress: '127.0.0.1' };
export const HOME = { name: 'home', imsiPrefix: '00101', pointCode: 186, e214Prefix: '44770' };
export const TCP_LINK = { name: 'hlr', transport: 'tcp', remote: '127.0.0.1:2905' };

export const imsiOf = (index) => `00101${String(index).padStart(10, '0')}`;

export const startProduct = (lab, name, ...args) => lab.start(name, [...GSUP_MAP, ...args]);

/** JSON is YAML too. */
export const subscriberFile = (lab, subscribers) =>
  lab.write(
    'subscribers.yaml',
    JSON.stringify({ subscribers: subscribers.map((one) => ({ ...KEYS, ...one })) }),
  );

export async function startHlr(lab, subscribers, ...flags) {
  const file = subscriberFile(lab, subscribers);
  const hlr = startProduct(lab, 'hlr', 'simulate-hlr', '--subscribers', file, ...flags);
  await hlr.printed(/simulated HLR started/, STARTUP);
  return hlr;
}

/** Gives the simulated HLR a command, and resolves to how it went, as "result". */
export async function order(hlr, command, imsi, ...words) {
  const reply = new RegExp(`^(${command} ${imsi}: |no \\w+ has registered)`);
  return (await hlr.ask([command, imsi, ...words].join(' '), reply)).replace(/^.*?: /, '');
}

export class Gateway {
  /** `changes` replace keys of a configuration with one SGSN and one HLR over TCP. */
  constructor(lab, changes = {}, host = '127.0.0.1') {
    this.lab = lab;
    this.host = host;
    this.config = {
      gsup: { listen: host },
      admin: { listen: host },
      nodes: [SGSN],
      ss7: { pointCode: 185, links: [TCP_LINK] },
      hlrs: [HOME],
      register: { path: 'register' },
    };
    this.configure(changes);
  }

  configure(changes) {
    Object.assign(this.config, changes);
    this.file = this.lab.write(`gateway-${this.host}.yaml`, JSON.stringify(this.config));
  }

  async start(...flags) {
    this.daemon = startProduct(this.lab, 'gateway', 'run', '--config', this.file, ...flags);
    await this.daemon.printed(/gateway started/, STARTUP);
    return this;
  }

  /** This runs a command of gsup-map on the gateway's file, and gives its exit code and all that it prints. */
  command(...words) {
    return new Promise((done) =>
      execFile(GSUP_MAP[0], [GSUP_MAP[1], ...words, '-c', this.file], (error, stdout, stderr) =>
        done({ code: error?.code ?? 0, text: stdout + stderr }),
      ),
    );
  }

  get adminPort() {
    return /^[\d.]+:(\d+)$/.exec(this.config.admin.listen)?.[1] ?? 9422;
  }

  /** Undefined for what the admin port does not know. */
  async admin(path) {
    const [response] = await once(get({ host: this.host, port: this.adminPort, path }), 'response');
    if (response.statusCode === 200) return json(response);
    response.resume();
    if (response.statusCode !== 404) throw new Error(`${path}: status ${response.statusCode}`);
    return undefined;
  }

  async text(path) {
    const [response] = await once(get({ host: this.host, port: this.adminPort, path }), 'response');
    return text(response);
  }

  async readiness() {
    const [response] = await once(
      get({ host: this.host, port: this.adminPort, path: '/readyz' }),
      'response',
    );
    return response.resume().statusCode;
  }

  async registration(imsi) {
    return (await this.admin(`/subscribers/${imsi}`))?.registrations[0];
  }

  untilStatus(what, holds) {
    return until(what, async () => holds(await this.admin('/status')));
  }

  untilReady() {
    return this.untilStatus('the gateway to be ready', ({ ready }) => ready);
  }

  untilServing() {
    return this.untilStatus(
      'the gateway to be ready, with its nodes',
      ({ ready, nodes }) => ready && nodes.every(({ connected }) => connected),
    );
  }
}
