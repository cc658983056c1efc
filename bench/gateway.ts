import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { cannedAnswers, CannedHlr, type MsisdnOf, ownMsisdn, SILENT_PREFIX } from './canned-hlr.js';
import { GsupClient, type Verifier } from './gsup-client.js';
import type { Subject } from './load.js';
import { inRamDisk, Measured } from './processes.js';

const ENTRY = 'dist/cli/main.js';
export const MAIN = resolve(ENTRY);
const SCRAPE_EVERY = 15_000;

export interface GatewayUnderLoad extends Subject {
  readonly measured: Measured;
  readonly attacher: GsupClient;
  readonly hlr: CannedHlr;
  /** The address of its admin port, its configuration file, and the folder of its control socket. */
  readonly admin: string;
  readonly file: string;
  readonly folder: string;
}

export interface Setup {
  readonly flags?: readonly string[];
  readonly transport?: 'tcp' | 'sctp';
  /** Beside the usual routes. One for 00101 takes the subscribers. */
  readonly routes?: readonly object[];
  /** Beside the link to the canned HLR. */
  readonly links?: readonly object[];
  readonly home?: object;
  readonly history?: object;
  readonly smsc?: object;
  readonly register?: object;
  /** The default is one SGSN. */
  readonly nodes?: readonly object[];
  readonly msisdnOf?: MsisdnOf;
  readonly verifier?: Verifier;
  /** Two gateways in front of one osmo-hlr need two names. */
  readonly ipaName?: string;
  /** The folder of another checkout, to run its build in place of this one. */
  readonly build?: string;
}

export const MAP_ROUTE = { pointCode: 186, e214Prefix: '44770' };

/** The built gateway as a process of its own, with default logging, its register and its metrics. */
export function withGateway<T>(
  {
    flags = [],
    transport = 'tcp',
    routes = [],
    links = [],
    home,
    history,
    smsc,
    register,
    nodes = [{ name: 'sgsn-1', role: 'sgsn', number: '447700900100', gtpAddress: '192.0.2.10' }],
    msisdnOf = ownMsisdn,
    verifier = cannedAnswers(msisdnOf),
    ipaName,
    build = '.',
  }: Setup,
  task: (running: GatewayUnderLoad) => Promise<T>,
): Promise<T> {
  return inRamDisk(async (folder) => {
    const hlr = await CannedHlr.start(transport, msisdnOf);
    const config = {
      gsup: { listen: '127.0.0.1:0' },
      nodes,
      ss7: {
        pointCode: 185,
        links: [
          { name: 'hlr', transport, remote: `127.0.0.1:${hlr.port}`, pointCodes: [186] },
          ...links,
        ],
      },
      home,
      history,
      smsc,
      register,
      hlrs: [
        { name: 'home', imsiPrefix: '0010', pointCode: 186, e214Prefix: '4477' },
        {
          name: 'silent',
          imsiPrefix: SILENT_PREFIX,
          ...MAP_ROUTE,
          timers: { authentication: '1h' },
        },
        ...routes,
      ],
      admin: { listen: '127.0.0.1:0' },
      limits: { dialogues: 200_000 },
      // An emulated machine cannot be held to the default.
      timers: { authentication: '30s', locationUpdate: '30s' },
    };
    const file = join(folder, 'gateway.yaml');
    writeFileSync(file, JSON.stringify(config));
    const profile = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
    const measured = new Measured(
      process.execPath,
      [...profile, resolve(build, ENTRY), 'run', '--config', file, ...flags],
      { env: { ...process.env, RUNTIME_DIRECTORY: folder } },
    );
    let scraping;
    try {
      const port = Number(await measured.prints(/"gsup":"127.0.0.1:(\d+)"/));
      const admin = await measured.prints(/"admin":"(.*?)"/);
      await measured.prints(/link active/);
      // Reading the answer in this process would hold its load up.
      const scrape = (): unknown =>
        spawn('curl', ['-s', `http://${admin}/metrics`], { stdio: 'ignore' });
      scraping = setInterval(scrape, SCRAPE_EVERY);
      const attacher = await GsupClient.connect({ host: '127.0.0.1', port }, verifier, ipaName);
      return await task({ measured, attacher, hlr, admin, file, folder }).finally(() =>
        attacher.close(),
      );
    } catch (error) {
      console.error(measured.output);
      throw error;
    } finally {
      clearInterval(scraping);
      // Dialogues that were left open on purpose would only hold up the drain.
      await measured.stop(hlr.leftOpen > 0 ? 'SIGKILL' : 'SIGTERM');
      await hlr.m3ua.stop();
    }
  });
}
