import { createReadStream } from 'node:fs';
import { loadConfig } from '../config/load.js';
import { ControlClient } from '../daemon/control/client.js';
import { name as nodeName } from '../files/scalars.js';
import { describeFileError } from '../files/text-file.js';
import { InputError, messageOf, RequestError } from '../foundation/errors.js';
import { linesOf } from '../foundation/lines.js';
import { silentLog } from '../foundation/log.js';
import { counted, printable } from '../foundation/text.js';
import { type Backup, readBackup, withNodesRenamed } from '../register/backup.js';
import { Register, splitKey } from '../register/register.js';
import type { Store } from '../register/store.js';
import { isConfirmed } from './confirm.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';
import { openStore } from '../daemon/process.js';

interface Flags {
  readonly config: string;
  readonly renameNode?: string[];
  readonly yes?: true;
}

export default async function restore(file: string, flags: Flags): Promise<ExitCode> {
  const config = loadConfig(flags.config);
  const { createdAt, entries, resets } = await read(
    file,
    new Map(flags.renameNode?.map(readRenaming)),
  );
  if (await ControlClient.find(flags.config))
    throw new RequestError('The gateway is running. Stop it, and then restore its register.');

  const store = await openStore(config, silentLog, 'write');
  const { description } = store;
  try {
    if (!store.isAvailable) throw new Error('it is not available');
    if (await store.isInUse()) throw new Error('a gateway has it open. Stop that first');
    const warning = `This replaces all entries of the register at ${description}.`;
    if (!(await isEmpty(store)) && !(await isConfirmed(warning, flags))) return EXIT.failure;
    await Register.restore(store, entries, resets);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const problem = printable(store.problem ?? messageOf(error));
    throw new RequestError(`The register at ${description} cannot be restored: ${problem}`);
  } finally {
    await store.close();
  }

  const nodes = new Set([...entries.keys()].map((key) => splitKey(key).node));
  for (const { name } of config.nodes) nodes.delete(name);
  for (const node of nodes)
    console.error(`Warning: the node "${printable(node)}" is not configured; see --rename-node.`);
  await print([
    `Restored ${counted(entries.size, 'registration')} of ${createdAt} into ${description}.`,
  ]);
  return EXIT.success;
}

function readRenaming(text: string): [old: string, name: string] {
  const [, old, name] = /^(.+?)=(.+)$/.exec(text) ?? [];
  if (old === undefined) throw new InputError('--rename-node: write it as OLD=NEW');
  return [old, readFlag('--rename-node', nodeName, name)];
}

async function read(file: string, names: ReadonlyMap<string, string>): Promise<Backup> {
  try {
    const input = file === '-' ? process.stdin : createReadStream(file);
    return withNodesRenamed(await readBackup(linesOf(input.setEncoding('utf8'))), names);
  } catch (error) {
    const problem = error instanceof InputError ? error.message : describeFileError(error);
    throw new InputError(
      printable(`${file}: cannot be restored: ${problem}. Nothing has been changed.`),
    );
  }
}

async function isEmpty(store: Store): Promise<boolean> {
  const { done } = await store.scan('entries')[Symbol.asyncIterator]().next();
  return done === true;
}
