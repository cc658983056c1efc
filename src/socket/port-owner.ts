import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { promisify } from 'node:util';

const LISTEN = '0A';
const SERVICES = '/sys/fs/cgroup/system.slice';

/** Who listens on a TCP port of this machine, as far as Linux tells this user. */
export async function ownersOfPort(port: number): Promise<string[]> {
  const processes = processesWith(listeningSockets(port));
  return processes.length > 0 ? processes : unitsWith(port);
}

/** What is in /proc may be another user's, or gone by the time that it is read. */
function orElse<T>(fallback: T, read: () => T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

const namesIn = (folder: string): string[] => orElse([], () => readdirSync(folder));

function listeningSockets(port: number): Set<string> {
  const rows = ['tcp', 'tcp6']
    .flatMap((name) => orElse('', () => readFileSync(`/proc/net/${name}`, 'utf8')).split('\n'))
    .map((line) => line.trim().split(/\s+/));
  return new Set(
    rows
      .filter(
        ([, local, , state]) => state === LISTEN && parseInt(local?.slice(-4) ?? '', 16) === port,
      )
      .map((row) => `socket:[${row[9] ?? ''}]`),
  );
}

function processesWith(sockets: ReadonlySet<string>): string[] {
  const hasOne = (pid: string): boolean =>
    namesIn(`/proc/${pid}/fd`).some((fd) =>
      sockets.has(orElse('', () => readlinkSync(`/proc/${pid}/fd/${fd}`))),
    );
  return namesIn('/proc')
    .filter((name) => /^\d+$/.test(name) && Number(name) !== process.pid && hasOne(name))
    .map(
      (pid) =>
        `${orElse('', () => readFileSync(`/proc/${pid}/comm`, 'utf8')).trim()} (process ${pid})`,
    );
}

/** Under our unit, other users' processes are hidden. But ss tells anybody a socket's control group. */
async function unitsWith(port: number): Promise<string[]> {
  const words = ['-Hltn', '--cgroup', `sport = :${port}`];
  const { stdout } = await promisify(execFile)('ss', words, { timeout: 5_000 }).catch(() => ({
    stdout: '',
  }));
  const named = stdout.match(/[^/\s]+\.service\b/g);
  if (named) return [...new Set(named)];
  // Where it cannot find the group's name, it gives the number of the group's folder.
  const groups = [...stdout.matchAll(/cgroup:unreachable:(\w+)/g)].map(([, id = '']) =>
    parseInt(id, 16),
  );
  return namesIn(SERVICES).filter((name) =>
    groups.includes(orElse(0, () => statSync(`${SERVICES}/${name}`).ino)),
  );
}
