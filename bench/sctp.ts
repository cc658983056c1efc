/** The same attaches over SCTP and over TCP, on a kernel that has both: in a guest, if this one does not. */
import { execFileSync } from 'node:child_process';
import type { Run } from './load.js';

export interface SctpFigures {
  readonly isEmulated: boolean;
  readonly vsTcp: number;
  readonly sctp: Run;
  readonly tcp: Run;
}

export async function measureSctp(scale: number): Promise<SctpFigures> {
  const { sctpProblem } = await import('../src/ss7/transport/kernel-sctp.js');
  const isEmulated = sctpProblem() !== undefined;
  const count = (isEmulated ? 2_000 : 40_000) * scale;
  const output = execFileSync(
    'test/lab/with-sctp',
    [process.execPath, 'build/bench/bench/transports.js', String(count)],
    {
      stdio: ['ignore', 'pipe', 'inherit'],
      env: { ...process.env, WITH_SCTP_TIMEOUT: '1800' },
    },
  );
  return { isEmulated, ...(JSON.parse(output.toString()) as Omit<SctpFigures, 'isEmulated'>) };
}
