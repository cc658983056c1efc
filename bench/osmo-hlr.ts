import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { GsupClient, type Verifier } from './gsup-client.js';
import type { Subject } from './load.js';
import { imsiOf } from './messages.js';
import { inRamDisk, Measured } from './processes.js';

/** Its ports are fixed, so it gets a loopback address that nothing else is likely to use. */
const HOST = '127.0.42.22';
const CONFIG = `log stderr
 logging filter all 1
 logging level set-all notice
line vty
 no login
 bind ${HOST}
ctrl
 bind ${HOST}
hlr
 gsup
  bind ip ${HOST}
`;

export const OSMO_HLR = `${HOST}:4222`;
export const OSMO_HLR_CTRL = `${HOST}:4259`;

export const msisdnOf = (index: number): string => String(447_000_000_000 + index);

export const osmoHlrAnswers: Verifier = {
  vectors: ({ authTuples = [] }) =>
    authTuples.length === 5 && authTuples.every(({ autn, kc }) => autn && kc),
  update: (_, insert) => insert?.msisdn !== undefined && insert.pdpInfos !== undefined,
};

/** Debian's osmo-hlr, with Milenage subscribers in a database on the RAM disk. */
export function withOsmoHlr<T>(
  population: number,
  task: (hlr: Subject & { measured: Measured }) => Promise<T>,
): Promise<T> {
  return inRamDisk(async (folder) => {
    writeFileSync(join(folder, 'osmo-hlr.cfg'), CONFIG);
    const hlr = new Measured('osmo-hlr', ['-c', 'osmo-hlr.cfg', '-l', 'hlr.db'], { cwd: folder });
    try {
      await hlr.prints(/CTRL at/);
      await provision(population);
      const client = await GsupClient.connect({ host: HOST, port: 4222 }, osmoHlrAnswers);
      return await task({ measured: hlr, attacher: client }).finally(() => client.close());
    } finally {
      await hlr.stop();
    }
  });
}

async function provision(population: number): Promise<void> {
  const vty = connect(4258, HOST);
  let output = '';
  vty.on('data', (text) => (output += text.toString()));
  vty.write('enable\n');
  for (let index = 0; index < population; index++) {
    const subscriber = `subscriber imsi ${imsiOf(index)}`;
    const msisdn = msisdnOf(index);
    output = '';
    vty.write(
      `${subscriber} create\n${subscriber} update aud3g milenage k ${'01'.repeat(16)} opc ${'02'.repeat(16)}\n${subscriber} update msisdn ${msisdn}\n`,
    );
    while (!output.includes(`MSISDN='${msisdn}'`))
      await once(vty, 'data', { signal: AbortSignal.timeout(10_000) });
  }
  vty.destroy();
}
