/** `decode --json` beside tshark, on a capture that the gateway has made of its own attaches. */
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN, withGateway } from './gateway.js';
import { closedLoop } from './load.js';
import { inRamDisk, timed } from './processes.js';

/** Six of TCAP and four of GSUP. */
const MESSAGES_PER_ATTACH = 10;

export interface TraceFigures {
  readonly attaches: number;
  readonly megabytes: number;
  readonly oursSeconds: number;
  readonly tsharkSeconds: number;
}

/** `decode` prints these too. Their number depends on how long the capture took. */
function managementMessagesIn(file: string): number {
  const words = ['-n', '-r', file, '--disable-protocol', 'sccp', '-Y', 'm3ua.message_class != 1'];
  const listing = execFileSync('tshark', words, { stdio: ['ignore', 'pipe', 'ignore'] });
  return listing.toString().split('\n').length - 1;
}

export function measureTraces(scale: number): Promise<TraceFigures> {
  return inRamDisk(async (folder) => {
    const file = join(folder, 'attaches.pcap');
    const attaches = 100_000 * scale;
    const flags = ['--pcap', file, '--pcap-limit', '1000'];
    await withGateway({ flags }, (gateway) =>
      closedLoop(gateway, { count: attaches, population: Infinity }),
    );

    const messages = attaches * MESSAGES_PER_ATTACH;
    const ourLines = messages + managementMessagesIn(file);
    const tshark = [
      '-n',
      '-r',
      file,
      '-Y',
      'tcap || gsup',
      '-T',
      'ek',
      '-J',
      'm3ua sccp tcap gsm_map gsup',
    ];
    return {
      attaches,
      megabytes: statSync(file).size / 1e6,
      oursSeconds: await timed(process.execPath, [MAIN, 'decode', '--json', file], ourLines),
      // An index line comes before each packet.
      tsharkSeconds: await timed('tshark', tshark, 2 * messages),
    };
  });
}
