/**
 * What commands and a running gateway say to each other, in lines of JSON: one request, then batches
 * of items, then how it ended. This is no public interface, and may change with any release.
 */
import type { Command, HANDLERS, Handler, Request } from './commands.js';

export type ParametersOf<Name extends Command> = Parameters<(typeof HANDLERS)[Name]>[1] & object;
export type ItemOf<Name extends Command> =
  (typeof HANDLERS)[Name] extends Handler<never, infer Item> ? Item : never;

/** Asks for one command with each of many parameters, all at once. Its items are their outcomes, in order. */
export type ListRequest = Omit<Request, 'parameters'> & { readonly list: readonly object[] };

export interface Settled<Item> {
  readonly items: Item[];
  readonly problem?: string;
}

export type Answer<Item> = Item[] | { readonly problem?: string; readonly isBadInput?: boolean };
