/** The history is one file of JSON lines for each day in UTC. A later release may add fields, and changes none. */
import { readdir } from 'node:fs/promises';
import type { SubscriberEvent } from '../gateway/dialogues/report.js';

export const DAY = 86_400_000;

export type HistoryRecord = { readonly time: string } & Omit<
  SubscriberEvent,
  'msisdn' | 'messageId'
> & {
    readonly messageId?: string;
    readonly msisdn?: string;
  };

export const fileOfDay = (date: number): string =>
  `${new Date(date).toISOString().slice(0, 10)}.jsonl`;

/** Returns the daily files in a folder, the oldest first, each with the date at which its day begins. */
export async function dailyFilesIn(folder: string): Promise<{ name: string; start: number }[]> {
  const names = (await readdir(folder)).filter((name) => /^\d{4}-\d\d-\d\d\.jsonl$/.test(name));
  return names.sort().map((name) => ({ name, start: Date.parse(name.slice(0, 10)) }));
}
