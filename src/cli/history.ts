import { stringify } from 'csv-stringify/sync';
import { loadConfig } from '../config/load.js';
import { duration } from '../files/scalars.js';
import { describeFileError } from '../files/text-file.js';
import { columns } from '../foundation/columns.js';
import { InputError } from '../foundation/errors.js';
import { counted, printable } from '../foundation/text.js';
import { DAY } from '../history/record.js';
import { search, summarise } from '../history/search.js';
import { readSubscriber } from './flags.js';
import { EXIT, type ExitCode, print, terminalWidth, write } from './output.js';

interface Flags {
  readonly config: string;
  readonly since?: string;
  readonly until?: string;
  readonly partner?: string;
  readonly summary?: true;
  readonly json?: true;
  readonly csv?: true;
}

type Row = Partial<Record<string, string | number>>;

const RECORD_FIELDS = [
  'time',
  'event',
  'imsi',
  'msisdn',
  'partner',
  'hlr',
  'node',
  'outcome',
  'cause',
  'procedure',
  'detail',
  'user',
  'messageId',
];
const SUMMARY_FIELDS = ['day', 'partner', 'hlr', 'subscribers', 'messages', 'calls'];

export default async function history(
  subscriber: string | undefined,
  flags: Flags,
): Promise<ExitCode> {
  const query = {
    subscriber: subscriber === undefined ? undefined : readSubscriber(subscriber),
    partner: flags.partner,
    since: flags.since === undefined ? 0 : readTime('--since', flags.since).start,
    until: flags.until === undefined ? Infinity : readTime('--until', flags.until).end,
  };
  const { path } = loadConfig(flags.config).history;
  const fields = flags.summary ? SUMMARY_FIELDS : RECORD_FIELDS;
  const widths: number[] = [];
  let count = 0;
  const show = async (rows: readonly object[]): Promise<void> => {
    if (rows.length === 0) return;
    if (flags.json) await print(rows.map((row) => JSON.stringify(row)));
    else if (flags.csv) await write(csvOf(rows.map((row) => cellsOf(row, fields))));
    else await print(columns(tableOf(rows, fields, count === 0), terminalWidth(), widths));
    count += rows.length;
  };
  if (flags.csv) await write(csvOf([fields]));
  try {
    if (flags.summary) await show(await summarise(search(path, query)));
    else for await (const records of search(path, query)) await show(records);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall || syscall === 'write') throw error;
    if (code !== 'ENOENT')
      throw new InputError(
        `The history in ${printable(path)} cannot be read: ${describeFileError(error)}. Only its owner and root may read it.`,
      );
  }
  if (count === 0) console.error(`The history in ${printable(path)} has no such record.`);
  else if (!flags.json && !flags.csv && !flags.summary)
    console.error(`${counted(count, 'record')}.`);
  return count === 0 && subscriber !== undefined ? EXIT.failure : EXIT.success;
}

const cellsOf = (row: Row, fields: readonly string[]): string[] =>
  fields.map((field) => printable(String(row[field] ?? '')));

const csvOf = (rows: string[][]): string => stringify(rows, { escape_formulas: true });

/** In a table, the fields after the outcome share the last column. */
function tableOf(rows: readonly Row[], fields: readonly string[], hasHeading: boolean): string[][] {
  const [first, rest] = [fields.slice(0, 8), fields.slice(8)];
  const heading = [...first, ...(rest.length > 0 ? ['detail'] : [])].map((name) =>
    name.toUpperCase(),
  );
  const lines = rows.map(({ cause, user, messageId, ...row }) => {
    const details = cellsOf(
      {
        ...row,
        cause: cause && `cause ${cause}`,
        user: user && `user ${user}`,
        messageId: messageId && `message ${messageId}`,
      },
      rest,
    ).filter(Boolean);
    return [...cellsOf(row, first), ...(rest.length > 0 ? [details.join(', ')] : [])];
  });
  return hasHeading ? [heading, ...lines] : lines;
}

/** A day stands for all of its 24 hours. A time without a zone is in UTC, as the records are. */
function readTime(flag: string, text: string): { start: number; end: number } {
  const ago = duration('0', '3650d').safeParse(text).data;
  if (ago !== undefined) return { start: Date.now() - ago, end: Date.now() - ago };
  const daysAgo = ['today', 'yesterday'].indexOf(text.toLowerCase());
  const written =
    daysAgo < 0 ? text.trim() : new Date(Date.now() - daysAgo * DAY).toISOString().slice(0, 10);
  const [, day = '', time, zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(written) ?? [];
  const start = Date.parse(`${day}T${time ?? '00:00'}${zone}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(start) || !new Date(day).toISOString().startsWith(day))
    throw new InputError(
      printable(
        `${flag}: "${text}" must be a day, a time, or a time ago, as in 2027-01-31, 2027-01-31T14:00, yesterday or 2h`,
      ),
    );
  return { start, end: time === undefined ? start + DAY : start };
}
