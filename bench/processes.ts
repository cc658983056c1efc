import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

const TICKS_PER_SECOND = 100;
/** Long enough for an emulated machine. */
const STARTS_WITHIN = 180_000;

/** A folder on a RAM disk for as long as the task takes. */
export async function inRamDisk<T>(task: (folder: string) => T | Promise<T>): Promise<T> {
  const folder = mkdtempSync('/dev/shm/gsup-map-bench-');
  try {
    return await task(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A program under test, with what the kernel has counted for it. */
export class Measured {
  output = '';
  private readonly child: ChildProcess;

  constructor(command: string, words: string[], options?: SpawnOptions) {
    this.child = spawn(command, words, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    const keep = (text: Buffer): void =>
      void (this.output = (this.output + text.toString()).slice(-20_000));
    this.child.stdout?.on('data', keep);
    this.child.stderr?.on('data', keep);
    process.once('exit', this.kill);
  }

  /** User and system time of all its threads. */
  get cpuMicroseconds(): number {
    const fields = this.proc('stat')
      .replace(/^.*\) /, '')
      .split(' ');
    return ((Number(fields[11]) + Number(fields[12])) * 1e6) / TICKS_PER_SECOND;
  }

  /** Resident memory of its own. Mapped files, the register among them, are the kernel's to evict. */
  get memoryOctets(): number {
    return this.octetsOf('RssAnon');
  }

  /** All resident memory, as `ps` shows it. */
  get residentOctets(): number {
    return this.octetsOf('VmRSS');
  }

  async prints(pattern: RegExp): Promise<string> {
    for (let waited = 0; waited < STARTS_WITHIN; waited += 20) {
      const match = pattern.exec(this.output);
      if (match) return match[1] ?? match[0];
      if (this.child.exitCode !== null) break;
      await setTimeout(20);
    }
    throw new Error(`never printed ${String(pattern)}:\n${this.output}`);
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    process.off('exit', this.kill);
    if (this.child.kill(signal)) await once(this.child, 'close');
  }

  private readonly kill = (): void => void this.child.kill('SIGKILL');

  private octetsOf(field: string): number {
    return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(this.proc('status'))?.[1]) * 1024;
  }

  private proc(file: string): string {
    return readFileSync(`/proc/${this.child.pid ?? 0}/${file}`, 'utf8');
  }
}

/** A virtual machine may hide the model's name, but not its numbers. */
export function processorName(): string {
  const info = readFileSync('/proc/cpuinfo', 'utf8');
  const field = (name: string): string =>
    new RegExp(`^${name}\\s*: (.*)`, 'm').exec(info)?.[1] ?? '?';
  return `${field('model name')}, family ${field('cpu family')}, model ${field('model')}`;
}

export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)] ?? NaN;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** The output is read and its lines counted, but it is not kept. */
export async function timed(
  command: string,
  words: string[],
  expectedLines: number,
): Promise<number> {
  const start = performance.now();
  const child = spawn(command, words, { stdio: ['ignore', 'pipe', 'ignore'] });
  let lines = 0;
  child.stdout.on('data', (chunk: Buffer) => {
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) lines++;
  });
  await once(child, 'close');
  if (lines !== expectedLines)
    throw new Error(`${command} printed ${lines} lines, not ${expectedLines}`);
  return (performance.now() - start) / 1000;
}
