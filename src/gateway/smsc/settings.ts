import type { Endpoint } from '../../socket/transport.js';

/** A program that binds over SMPP. */
export interface ApplicationSettings {
  /** This is its system_id. */
  readonly name: string;
  readonly password: string;
  readonly prefixes: readonly string[];
  /** Whether it gets the messages that have no other route. */
  readonly default: boolean;
  /** The most submissions per second. */
  readonly rateLimit: number;
  readonly alerts: boolean;
  /** Whether a subscriber's IMSI stands in place of their number in what it is sent. */
  readonly namesByImsi: boolean;
}

export interface SmscSettings {
  readonly number: string;
  readonly listen?: Endpoint;
  readonly validity: number;
  /** The prefixes of the numbers that are reached over MAP, and the way to them. */
  readonly overMap: readonly string[];
  readonly pointCode?: number;
  readonly applications: readonly ApplicationSettings[];
  /** Each part of a long text counts as a message. */
  readonly limits: Readonly<Record<'messages' | 'perSender' | 'perRecipient', number>>;
}
