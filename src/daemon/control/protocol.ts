/**
 * What commands and a running gateway say to each other, in lines of JSON: one request, then batches
 * of items, then how it ended. This is no public interface, and may change with any release.
 */
import type { Cancellation } from '../../gateway/service/cancellation.js';
import type { RouteStatus } from '../../gateway/service/route.js';
import type { Holders } from '../../operator/cancel.js';
import type { ListedMessage, MessageToSend } from '../../operator/messages.js';
import type { ProbeEvent, ProbeRequest } from '../../operator/probe.js';
import type { ResetOutcome, ResetRequest } from '../../operator/reset.js';
import type { Status } from '../../operator/status.js';
import type { ListedSubscriber, SubscriberStatus } from '../../operator/subscriber-status.js';
import type { Sink, TrafficEvent } from '../../operator/traffic.js';
import type { ForeignNode } from '../../register/hlr-record.js';
import type { ReloadOutcome } from '../reloads.js';

/** Each command's parameters, and its items. */
export interface Commands {
  /** The status, and then each further HLR of it. */
  status: [object, Status | RouteStatus];
  reload: [object, ReloadOutcome];
  subscriber: [{ digits: string; isMsisdn: boolean }, SubscriberStatus];
  subscribers: [{ node?: string; hlr?: string; state?: string }, ListedSubscriber];
  holders: [{ digits: string; isMsisdn: boolean }, Holders];
  cancel: [{ imsi: string; nodes: string[] }, Cancellation];
  partnerNodes: [ResetRequest, ForeignNode];
  reset: [{ nodes: ForeignNode[] }, ResetOutcome];
  messages: [{ digits?: string; showText?: boolean }, ListedMessage];
  /** The items of `sendMessage` and `deleteMessages` are the ids of messages. */
  sendMessage: [MessageToSend, string];
  deleteMessages: [{ ids: string[] }, string];
  trace: [{ imsi: string }, TrafficEvent];
  probe: [ProbeRequest, ProbeEvent];
  /** The lines of the file. */
  backup: [object, string];
}

export type Command = keyof Commands;
export type ParametersOf<Name extends Command> = Commands[Name][0];
export type ItemOf<Name extends Command> = Commands[Name][1];

export interface Request {
  readonly command: Command;
  readonly parameters: ParametersOf<Command>;
  /** For the log. The command says who runs it, and nothing checks that. */
  readonly user: string;
}

/** Asks for one command with each of many parameters, all at once. Its items are their outcomes, in order. */
export type ListRequest = Omit<Request, 'parameters'> & {
  readonly list: readonly Request['parameters'][];
};

export interface Settled<Item> {
  readonly items: Item[];
  readonly problem?: string;
}

export type Answer<Item> = Item[] | { readonly problem?: string; readonly isBadInput?: boolean };

/** The gateway's end of one command. */
export interface Reply<Item> extends Sink<Item> {
  /** Aborted when the client has gone. */
  readonly closed: AbortSignal;
  /** Goes no faster than the client reads, and ends early if the client has gone. */
  sendAll(items: AsyncIterable<Item>): Promise<void>;
}
