/**
 * What the register stores, and how: MessagePack arrays, whose positions never change. Format 2 adds
 * positions at their ends, so a record of format 1 is one of format 2 as it stands.
 */
import { Packr } from 'msgpackr';

export const FORMAT_VERSION = 2;

export interface PdpContext {
  readonly pdpContextId?: number;
  readonly pdpType?: Buffer;
  readonly apn?: Buffer;
  readonly qos?: Buffer;
  readonly chargingCharacteristics?: Buffer;
}

export type CallBarring = 'baoc' | 'boic' | 'boicExHC' | 'baic' | 'bicRoam';
export type Teleservice = 'telephony' | 'shortMessageMT-PP' | 'shortMessageMO-PP';

/** What a subscription forbids. The names are those of TS 29.002. */
export interface Barring {
  /** The categories of operator-determined barring. */
  readonly odb: readonly string[];
  /** The call barring that is active, for each of the two basic service groups. */
  readonly speech: readonly CallBarring[];
  readonly sms: readonly CallBarring[];
  /** Those that the HLR has left out of its list of teleservices, or has deleted. */
  readonly withheld: readonly Teleservice[];
  readonly hasCamel: boolean;
}

/** In the classic dialect, so that it stays right if the node's dialect is changed. */
export interface Subscription {
  readonly msisdn?: Buffer;
  readonly hlrNumber?: Buffer;
  readonly chargingCharacteristics?: Buffer;
  /** All that are subscribed, also while they are barred. */
  readonly pdpInfos: readonly PdpContext[];
  /** None if nothing is barred. */
  readonly barring?: Barring;
}

export type Rat = 'geran' | 'utran' | 'eutran';
export type CancelType = 'update' | 'withdrawn';

/** What one node holds for one subscriber. */
export interface Entry {
  /** When the last accepted location update began. */
  readonly confirmedAt: number;
  /** The HLR's name in the configuration, and the global title that answered that update. */
  readonly hlr?: string;
  readonly servedBy?: string;
  /** The radio that the node named in that update, if it named one. */
  readonly rat?: Rat;
  /** None once the subscriber is cancelled, while that is owed; or once an MSC has dropped them. */
  readonly subscription?: Subscription;
  /** What the node has yet to acknowledge: the subscription, or a cancellation of that type. */
  readonly owed?: 'data' | CancelType;
  /** The mobile station not reachable flag: a short message waits for the phone's next contact. */
  readonly mnrf?: true;
  /** Whether the cancellation that is owed is the HLR's. After any other, it still has them here. */
  readonly isCancelledByHlr?: true;
}

/** An HLR's restart. It concerns all the HLR's subscribers, unless a number or prefixes narrow it. */
export interface Reset {
  readonly hlr: string;
  readonly at: number;
  readonly hlrNumber?: string;
  readonly imsiPrefixes?: readonly string[];
}

const packr = new Packr({ useRecords: false, encodeUndefinedAsNil: true });

/** Absent values are stored as nil. */
type Stored<Values extends unknown[]> = {
  [Index in keyof Values]: undefined extends Values[Index]
    ? NonNullable<Values[Index]> | null | undefined
    : Values[Index];
};
type Octets = Buffer | undefined;
type ContextRow = Stored<[number | undefined, Octets, Octets, Octets, Octets]>;
type BarringRow = [Barring['odb'], Barring['speech'], Barring['sms'], Barring['withheld'], boolean];
type SubscriptionRow = Stored<[Octets, Octets, Octets, ContextRow[], BarringRow | undefined]>;
type EntryRow = Stored<
  [
    number,
    Entry['hlr'],
    Entry['servedBy'],
    Entry['rat'],
    Entry['owed'],
    SubscriptionRow | undefined,
    Entry['mnrf'],
    Entry['isCancelledByHlr'],
  ]
>;
type ResetRow = Stored<[string, number, Reset['hlrNumber'], Reset['imsiPrefixes']]>;

export function encodeEntry(entry: Entry): Buffer {
  const { confirmedAt, hlr, servedBy, rat, owed, subscription, mnrf, isCancelledByHlr } = entry;
  const { barring } = subscription ?? {};
  const row: SubscriptionRow | undefined = subscription && [
    subscription.msisdn,
    subscription.hlrNumber,
    subscription.chargingCharacteristics,
    subscription.pdpInfos.map((context) => [
      context.pdpContextId,
      context.pdpType,
      context.apn,
      context.qos,
      context.chargingCharacteristics,
    ]),
    barring && [barring.odb, barring.speech, barring.sms, barring.withheld, barring.hasCamel],
  ];
  const all: EntryRow = [confirmedAt, hlr, servedBy, rat, owed, row, mnrf, isCancelledByHlr];
  return packr.pack(all);
}

export function decodeEntry(octets: Buffer): Entry {
  const [confirmedAt, hlr, servedBy, rat, owed, row, mnrf, isCancelledByHlr] = packr.unpack(
    octets,
  ) as EntryRow;
  return {
    confirmedAt,
    hlr: hlr ?? undefined,
    servedBy: servedBy ?? undefined,
    rat: rat ?? undefined,
    owed: owed ?? undefined,
    subscription: row ? decodeSubscription(row) : undefined,
    mnrf: mnrf ?? undefined,
    isCancelledByHlr: isCancelledByHlr ?? undefined,
  };
}

function decodeSubscription(row: SubscriptionRow): Subscription {
  const [msisdn, hlrNumber, charging, contexts, barring] = row;
  return {
    msisdn: msisdn ?? undefined,
    hlrNumber: hlrNumber ?? undefined,
    chargingCharacteristics: charging ?? undefined,
    pdpInfos: contexts.map(([pdpContextId, pdpType, apn, qos, chargingCharacteristics]) => ({
      pdpContextId: pdpContextId ?? undefined,
      pdpType: pdpType ?? undefined,
      apn: apn ?? undefined,
      qos: qos ?? undefined,
      chargingCharacteristics: chargingCharacteristics ?? undefined,
    })),
    barring: barring ? decodeBarring(barring) : undefined,
  };
}

function decodeBarring([odb, speech, sms, withheld, hasCamel]: BarringRow): Barring {
  return { odb, speech, sms, withheld, hasCamel };
}

export function encodeResets(resets: readonly Reset[]): Buffer {
  return packr.pack(
    resets.map((one): ResetRow => [one.hlr, one.at, one.hlrNumber, one.imsiPrefixes]),
  );
}

export function decodeResets(octets: Buffer): Reset[] {
  return (packr.unpack(octets) as ResetRow[]).map(([hlr, at, hlrNumber, imsiPrefixes]) => ({
    hlr,
    at,
    hlrNumber: hlrNumber ?? undefined,
    imsiPrefixes: imsiPrefixes ?? undefined,
  }));
}
