/** The state of the HLR role: its records in the register, and the updates that are under way. */
import { isDeepStrictEqual } from 'node:util';
import type { GatewaySettings, HomeSettings } from '../../config/settings.js';
import { KeyedQueues } from '../../foundation/keyed-queues.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import type { HlrCollection } from '../../register/hlr-collection.js';
import type { ForeignNode, HlrRecord } from '../../register/hlr-record.js';
import type { Register } from '../../register/register.js';
import type { Context } from '../service/context.js';
import type { HomeInitiator } from '../service/initiator.js';
import type { OwnPhones } from '../service/own-phones.js';
import type { SubscriberSource } from '../service/subscriber-source.js';
import { isEmpty, isSameNode, NO_RECORD } from './locations.js';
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

/** A peer's request is refused when more changes than this wait for the subscriber's lock. */
const MAX_WAITING = 16;

type Edit = (record: HlrRecord) => HlrRecord | Promise<HlrRecord>;

/** Reads and changes the HLR's records. Every method rejects while the register is unavailable. */
export class HlrRecords {
  private readonly locks = new KeyedQueues();

  constructor(
    readonly stored: HlrCollection,
    private readonly committed: (imsi: string, record: HlrRecord, old: HlrRecord) => void,
  ) {}

  async read(imsi: string): Promise<HlrRecord> {
    return (await this.stored.get(imsi)) ?? NO_RECORD;
  }

  /**
   * Applies `edit` to the current record, commits the result, and returns it. `edit` runs under the lock of
   * the subscriber's record, so it may read the register, but must not wait for a peer.
   */
  update(imsi: string, edit: Edit): Promise<HlrRecord> {
    return this.locks.run(imsi, async () => {
      const old = await this.stored.get(imsi);
      const edited = await edit(old ?? NO_RECORD);
      const record = isEmpty(edited) ? undefined : edited;
      if (!isDeepStrictEqual(record, old)) {
        await this.stored.put(imsi, record, old);
        this.committed(imsi, record ?? NO_RECORD, old ?? NO_RECORD);
      }
      return record ?? NO_RECORD;
    });
  }

  /**
   * As `update`, but rejects if the queue for the lock is long, so that requests which a peer can repeat at
   * will cannot crowd out a location update.
   */
  updateIfRoom(imsi: string, edit: Edit): Promise<HlrRecord> {
    return this.locks.lengthOf(imsi) > MAX_WAITING
      ? Promise.reject(new Error('too many requests for this IMSI'))
      : this.update(imsi, edit);
  }
}

/** The most updates that one partner may have under way for one subscriber. */
const MAX_OF_PARTNER = 16;

/** A location update from abroad that has not been answered yet. */
export interface PendingUpdate extends Pick<ForeignNode, 'role' | 'partner' | 'number'> {
  /** When the update arrived, by `Clock.now`. */
  readonly startedAt: number;
  /** Where OsmoHLR had the subscriber before it was sent this update. Undefined until then. */
  displaces?: 'home' | 'abroad' | 'nobody';
  /** Whether OsmoHLR has accepted the update, and so shows the subscriber abroad. */
  isAtSource?: true;
  /**
   * Set once a later location update or a cancellation has overtaken this update, which is then not
   * committed.
   */
  isSuperseded?: true;
}

/** The updates that are under way. They end with their dialogues, so nothing here needs to be stored. */
export class PendingUpdates {
  private readonly byImsi = new TurnoverMap<string, readonly PendingUpdate[]>();

  /** Returns the subscriber's pending updates, in the order of their arrival. */
  of(imsi: string): readonly PendingUpdate[] {
    return this.byImsi.get(imsi) ?? [];
  }

  /**
   * Adds the update, and the caller must later call `end`. Returns false instead if the partner has too many.
   */
  begin(imsi: string, update: PendingUpdate): boolean {
    const others = this.of(imsi);
    if (others.filter(({ partner }) => partner === update.partner).length >= MAX_OF_PARTNER)
      return false;
    this.byImsi.set(imsi, [...others, update]);
    return true;
  }

  end(imsi: string, update: PendingUpdate): void {
    const others = this.of(imsi).filter((one) => one !== update);
    if (others.length > 0) this.byImsi.set(imsi, others);
    else this.byImsi.delete(imsi);
  }

  supersede(imsi: string, isOvertaken: (update: PendingUpdate, index: number) => boolean): void {
    for (const update of this.of(imsi).filter(isOvertaken)) update.isSuperseded = true;
  }

  /** Whether this node has an update under way that may still succeed. */
  isUpdating(imsi: string, node: ForeignNode): boolean {
    return this.of(imsi).some((update) => !update.isSuperseded && isSameNode(update, node));
  }
}
