/** The time that `cancel` takes for a list of subscribers on its standard input. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { MAIN, withGateway } from './gateway.js';
import { closedLoop } from './load.js';
import { imsiOf } from './messages.js';

export function measureCancel(scale: number): Promise<{ subscribers: number; seconds: number }> {
  const count = 10_000 * scale;
  return withGateway({}, async (gateway) => {
    await closedLoop(gateway, { count, population: count });
    const start = performance.now();
    const command = spawn(process.execPath, [MAIN, 'cancel', '-', '--yes', '-c', gateway.file], {
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    command.stdin.end(Array.from({ length: count }, (_, index) => imsiOf(index)).join('\n'));
    const [code] = (await once(command, 'exit')) as [number | null];
    if (code !== 0) throw new Error('not every subscriber was cancelled and purged');
    return { subscribers: count, seconds: (performance.now() - start) / 1000 };
  });
}
