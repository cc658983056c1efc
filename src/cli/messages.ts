import { ControlClient } from '../daemon/control/client.js';
import { InputError } from '../foundation/errors.js';
import { counted } from '../foundation/text.js';
import type { ListedMessage } from '../operator/messages.js';
import { readSubscriber } from './flags.js';
import { EXIT, type ExitCode, print, printJson, printListing } from './output.js';
import type { FlagsOf } from './program.js';

type Flags = FlagsOf<'messages'>;

const HEADING = ['ID', 'ACCEPTED', 'FROM', 'TO', 'PARTS', 'PROBLEM', 'NEXT ATTEMPT'];

export default async function messages(
  what: string | undefined,
  values: string[],
  flags: Flags,
): Promise<ExitCode> {
  const { config, from, showText, json } = flags;
  if (what === 'send') return send(values, flags);
  if (from !== undefined) throw new InputError('--from is for "messages send".');
  if (what === 'delete') return remove(values, flags);
  if (values.length > 0) throw new InputError('Give one subscriber, or "send" or "delete".');
  const digits = what === undefined ? undefined : readSubscriber(what).digits;
  const gateway = await ControlClient.require(config);
  const table = { heading: showText ? [...HEADING, 'TEXT'] : HEADING, rowOf, noun: 'message' };
  await printListing(gateway.batches('messages', { digits, showText }), table, json);
  return EXIT.success;
}

function rowOf(message: ListedMessage): string[] {
  const { id, accepted, from, to, kind, problem = '', nextAttempt, text } = message;
  const parts = kind === 'report' ? kind : String(message.parts);
  return [id, accepted, from, to, parts, problem, nextAttempt].concat(text ?? []);
}

async function send([to, ...words]: string[], { config, from, json }: Flags): Promise<ExitCode> {
  if (to === undefined || words.length === 0)
    throw new InputError('Write it as: messages send RECIPIENT TEXT');
  const gateway = await ControlClient.require(config);
  const id = await gateway.one('sendMessage', { to, from, text: words.join(' ') });
  await (json ? printJson({ id }) : print([`The service centre has accepted the message ${id}.`]));
  return EXIT.success;
}

async function remove(ids: string[], { config }: Flags): Promise<ExitCode> {
  if (ids.length === 0 || !ids.every((id) => /^\d{1,16}$/.test(id)))
    throw new InputError(
      'Give the ids that "gsup-map messages" shows, as in: messages delete ID...',
    );
  const gateway = await ControlClient.require(config);
  const deleted = new Set(await gateway.all('deleteMessages', { ids }));
  const missing = ids.filter((id) => !deleted.has(id));
  for (const id of missing) console.error(`No message ${id} is waiting.`);
  await print([`Deleted ${counted(deleted.size, 'message')}.`]);
  return missing.length === 0 ? EXIT.success : EXIT.failure;
}
