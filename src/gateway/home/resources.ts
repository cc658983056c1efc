import type { GatewaySettings, HomeSettings } from '../../config/settings.js';
import type { Register } from '../../register/register.js';
import type { Context } from '../service/context.js';
import type { HomeInitiator } from '../service/initiator.js';
import type { OwnPhones } from '../service/own-phones.js';
import type { SubscriberSource } from '../service/subscriber-source.js';
import type { PendingUpdates } from './pending-updates.js';
import type { HlrRecords } from './records.js';
import type { Screening } from './screening.js';

/** The settings, the stored state and the peers that every part of the HLR role works with. */
export interface HlrResources extends Context, Pick<GatewaySettings, 'tables' | 'timers'> {
  readonly home: HomeSettings;
  readonly hlrNumber: Buffer;
  /** How long a record lasts without an update. */
  readonly maxAge: number;
  readonly phones: OwnPhones;
  readonly register: Register;
  readonly screening: Screening;
  readonly records: HlrRecords;
  readonly updates: PendingUpdates;
  readonly initiator: HomeInitiator;
  /** Returns one source for each OsmoHLR. */
  readonly sources: () => readonly SubscriberSource[];
}
