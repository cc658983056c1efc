/** Whether a control socket is the real gateway's. Anybody can make a socket of the right name. */
import { lstatSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

const STICKY = 0o1000;
const WRITABLE_BY_OTHERS = 0o022;
/** Only root makes folders in these, and gives each to the user of one service. */
const RUNTIME_FOLDERS = ['/run', '/run/private'];

/**
 * The socket's real path, if root and `users` alone can have put it there, or can replace it. A
 * service's user counts too, in that service's folder under /run.
 */
export function vouchedFor(socket: string, users: readonly number[]): string | undefined {
  const path = realpathSync(socket);
  const folder = dirname(path);
  const ofService = RUNTIME_FOLDERS.includes(dirname(folder)) ? [lstatSync(folder).uid] : [];
  const trusted = [0, ...users, ...ofService];
  if (!trusted.includes(lstatSync(path).uid)) return undefined;
  for (let part = folder; part !== '/'; part = dirname(part)) {
    const { uid, mode } = lstatSync(part);
    const isOpen = (mode & WRITABLE_BY_OTHERS) !== 0 && (mode & STICKY) === 0;
    // In a unit's own user namespace, root's folders may seem to be nobody's.
    const isSystems = uid === lstatSync('/').uid;
    if (isOpen || !(isSystems || trusted.includes(uid))) return undefined;
  }
  return path;
}

/** Returns the real path of a socket that is to be believed. Whoever has used sudo to become this user counts too. */
export async function trustedPath(path: string, config: string): Promise<string | undefined> {
  const { SUDO_UID } = process.env;
  const users = [process.getuid?.() ?? 0, ...(SUDO_UID ? [Number(SUDO_UID)] : [])];
  return vouchedFor(path, users) ?? vouchedFor(path, [...users, ...(await ownersOf(config))]);
}

/** Whoever owns the configuration file or the register's folder has the gateway in hand anyway. */
async function ownersOf(config: string): Promise<number[]> {
  const owners = [statSync(config).uid];
  try {
    const { register } = (await import('../../config/load.js')).loadConfig(config);
    if (register.redis === undefined) owners.push(statSync(register.path).uid);
  } catch {
    // A file that does not load names no register.
  }
  return owners;
}
