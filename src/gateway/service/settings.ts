import type { Tables } from '../../mapping/tables.js';
import type { Entry } from '../../register/records.js';
import type { SignallingPoint } from '../dialogues/settings.js';

/** The timers and tables of one route, or the common ones for an IMSI that has no route. */
export interface RouteProfile {
  readonly name?: string;
  readonly imsiPrefix?: readonly string[];
  readonly protocol?: Entry['protocol'];
  /** Where the short messages of a GSUP server's subscribers go. */
  readonly sms?: 'relay' | 'map' | 'smsc';
  readonly timers: Timers;
  readonly tables: Tables;
}

/** What every entry of `hlrs` has. */
export interface CommonRouteSettings extends RouteProfile {
  readonly name: string;
  readonly imsiPrefix: readonly string[];
}

/** The settings that every service has. Its timers and tables apply where no route has its own. */
export interface CommonSettings extends Pick<RouteProfile, 'timers' | 'tables'> {
  readonly ss7: SignallingPoint;
}

export interface Timers {
  readonly authentication: number;
  readonly locationUpdate: number;
  readonly mscAuthentication: number;
  readonly mscLocationUpdate: number;
  readonly equipmentCheck: number;
  readonly purge: number;
  readonly submission: number;
  readonly request: number;
  readonly session: number;
  readonly node: number;
  readonly delivery: number;
  readonly idle: number;
  readonly retry: number;
  readonly retryMax: number;
  readonly versionMemory: number;
  readonly withoutHlr: number;
}
