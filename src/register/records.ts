/**
 * What the register stores, and how: MessagePack arrays, whose positions never change. Each format
 * adds positions at their ends, so a record of an earlier format is read as it stands.
 */
// The main module calls native code for each text, which costs more than it saves on short ones.
import { Packr } from 'msgpackr';

export const FORMAT_VERSION = 4;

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

export type BasicServiceGroup = 'speech' | 'facsimile' | 'asyncData' | 'syncData';

/** A conditional call forwarding that is active, or a CLIR that is provisioned. A PBX applies them. */
export interface CallService {
  readonly name: 'cfb' | 'cfnry' | 'cfnrc' | 'clir';
  readonly groups: readonly BasicServiceGroup[];
  /** The forwarded-to number, as an AddressString. */
  readonly number?: Buffer;
  /** In seconds. */
  readonly noReplyTime?: number;
  /** Whether the forwarded-to party may see the subscriber's number. */
  readonly showsNumber?: boolean;
  /** CLIR's subscription option. */
  readonly restriction?: string;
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
  readonly callServices?: readonly CallService[];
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
  /** What the HLR that gave the subscription speaks. */
  readonly protocol?: 'MAP' | 'GSUP';
  /** The digits of the subscription's HLR number, once the subscription has gone. */
  readonly hlrNumber?: string;
  /** Whether the HLR has been sent a purge since it last accepted the subscriber. */
  readonly isPurged?: true;
  /**
   * What has become of an update since the accepted one. `unanswered`: the register has answered it.
   * `unfinished`: it broke off after the HLR had sent a new restriction. `refused`: it got an error,
   * or the HLR has denied a request for vectors.
   */
  readonly laterUpdate?: 'unanswered' | 'unfinished' | 'refused';
}

/**
 * An HLR's restart. It concerns all the HLR's subscribers, unless a number or prefixes narrow it.
 * With `nodeNumbers`, it is the node's change to those numbers instead, which concerns every HLR.
 */
export interface Reset {
  readonly hlr: string;
  readonly at: number;
  readonly hlrNumber?: string;
  readonly imsiPrefixes?: readonly string[];
  /** The `imsiPrefix` of the HLR's route, by which the route is still known after a renaming. */
  readonly routePrefix?: string;
  readonly nodeNumbers?: NodeNumbers;
}

/** All that an update tells an HLR of where the node is. The GTP address is empty for an MSC. */
export type NodeNumbers = readonly [number: string, mscNumber: string, gtpAddress: string];

const packr = new Packr({ useRecords: false, encodeUndefinedAsNil: true });

export const pack = (value: unknown): Buffer => packr.pack(value);
export const unpack = (octets: Buffer): unknown => packr.unpack(octets);

/** Absent values are stored as nil. */
type Stored<Values extends unknown[]> = {
  [Index in keyof Values]: undefined extends Values[Index]
    ? NonNullable<Values[Index]> | null | undefined
    : Values[Index];
};
type Octets = Buffer | undefined;
type ContextRow = Stored<[number | undefined, Octets, Octets, Octets, Octets]>;
type BarringRow = [Barring['odb'], Barring['speech'], Barring['sms'], Barring['withheld'], boolean];
type CallServiceRow = Stored<
  [
    CallService['name'],
    CallService['groups'],
    Octets,
    CallService['noReplyTime'],
    CallService['showsNumber'],
    CallService['restriction'],
  ]
>;
type SubscriptionRow = Stored<
  [Octets, Octets, Octets, ContextRow[], BarringRow | undefined, CallServiceRow[] | undefined]
>;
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
    Entry['protocol'],
    Entry['hlrNumber'],
    Entry['isPurged'],
    Entry['laterUpdate'],
  ]
>;
type ResetRow = Stored<
  [
    string,
    number,
    Reset['hlrNumber'],
    Reset['imsiPrefixes'],
    Reset['routePrefix'],
    Reset['nodeNumbers'],
  ]
>;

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
    subscription.callServices?.map((one) => [
      one.name,
      one.groups,
      one.number,
      one.noReplyTime,
      one.showsNumber,
      one.restriction,
    ]),
  ];
  const all: EntryRow = [
    confirmedAt,
    hlr,
    servedBy,
    rat,
    owed,
    row,
    mnrf,
    isCancelledByHlr,
    entry.protocol,
    entry.hlrNumber,
    entry.isPurged,
    entry.laterUpdate,
  ];
  return pack(all);
}

export function decodeEntry(octets: Buffer): Entry {
  const all = unpack(octets) as EntryRow;
  const [confirmedAt, hlr, servedBy, rat, owed, row, mnrf, isCancelledByHlr] = all;
  const [, , , , , , , , protocol, hlrNumber, isPurged, laterUpdate] = all;
  // Formats 1 and 2 have no place for the protocol. There, just a MAP HLR's subscribers have a radio.
  const isOlder = protocol === undefined && row;
  return {
    confirmedAt,
    hlr: hlr ?? undefined,
    servedBy: servedBy ?? undefined,
    rat: rat ?? undefined,
    owed: owed ?? undefined,
    subscription: row ? decodeSubscription(row) : undefined,
    mnrf: mnrf ?? undefined,
    isCancelledByHlr: isCancelledByHlr ?? undefined,
    protocol: isOlder ? (rat ? 'MAP' : 'GSUP') : (protocol ?? undefined),
    hlrNumber: hlrNumber ?? undefined,
    isPurged: isPurged ?? undefined,
    laterUpdate: laterUpdate ?? undefined,
  };
}

function decodeSubscription(row: SubscriptionRow): Subscription {
  const [msisdn, hlrNumber, charging, contexts, barring, callServices] = row;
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
    callServices: callServices?.map(decodeCallService),
  };
}

function decodeBarring([odb, speech, sms, withheld, hasCamel]: BarringRow): Barring {
  return { odb, speech, sms, withheld, hasCamel };
}

function decodeCallService(row: CallServiceRow): CallService {
  const [name, groups, number, noReplyTime, showsNumber, restriction] = row;
  return {
    name,
    groups,
    number: number ?? undefined,
    noReplyTime: noReplyTime ?? undefined,
    showsNumber: showsNumber ?? undefined,
    restriction: restriction ?? undefined,
  };
}

export function encodeResets(resets: readonly Reset[]): Buffer {
  return pack(
    resets.map((one): ResetRow => [
      one.hlr,
      one.at,
      one.hlrNumber,
      one.imsiPrefixes,
      one.routePrefix,
      one.nodeNumbers,
    ]),
  );
}

export function decodeResets(octets: Buffer): Reset[] {
  return (unpack(octets) as ResetRow[]).map(
    ([hlr, at, hlrNumber, imsiPrefixes, routePrefix, nodeNumbers]) => ({
      hlr,
      at,
      hlrNumber: hlrNumber ?? undefined,
      imsiPrefixes: imsiPrefixes ?? undefined,
      routePrefix: routePrefix ?? undefined,
      nodeNumbers: nodeNumbers ?? undefined,
    }),
  );
}

/** The record in `owed`, where only the key counts. */
export const OWED_MARK = Buffer.of(1);

/** A node's name has no slash. */
export const keyOf = (node: string, imsi: string): string => `${node}/${imsi}`;

export function splitKey(key: string): { node: string; imsi: string } {
  const [node = '', imsi = ''] = key.split('/');
  return { node, imsi };
}
