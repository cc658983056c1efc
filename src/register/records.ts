/**
 * Defines the register's records and their encoding as MessagePack arrays. A field's index never changes, and
 * a new format only appends fields, so a record of an earlier format can be read without conversion.
 */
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
  /** The teleservices that the HLR has omitted from its teleservice list, or has deleted. */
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

/** Subscriber data is stored in the classic GSUP dialect, so it stays valid if the node's dialect changes. */
export interface Subscription {
  readonly msisdn?: Buffer;
  readonly hlrNumber?: Buffer;
  readonly chargingCharacteristics?: Buffer;
  /** All subscribed PDP contexts, including those that are currently barred. */
  readonly pdpInfos: readonly PdpContext[];
  /** This field is absent if nothing is barred. */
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
  /** The RAT type that the node reported in that update, if any. */
  readonly rat?: Rat;
  /**
   * The subscription is absent while a cancellation is pending, and after an MSC has dropped the subscriber.
   */
  readonly subscription?: Subscription;
  /** What the node has yet to acknowledge: the subscription, or a cancellation of that type. */
  readonly owed?: 'data' | CancelType;
  /** The mobile station not reachable flag: a short message waits for the phone's next contact. */
  readonly mnrf?: true;
  /** Whether the pending cancellation came from the HLR. After our own, the HLR still lists this node. */
  readonly isCancelledByHlr?: true;
  /** The protocol of the HLR that supplied the subscription. */
  readonly protocol?: 'MAP' | 'GSUP';
  /** The digits of the subscription's HLR number, kept here after the subscription is removed. */
  readonly hlrNumber?: string;
  /** Whether the HLR has been sent a purge since it last accepted the subscriber. */
  readonly isPurged?: true;
  /**
   * The outcome of a location update after the last accepted one. `unanswered`: the HLR gave no answer, so
   * the update was answered from the register. `unfinished`: the update broke off after the HLR had sent a
   * new restriction. `refused`: the update got an error, or the HLR denied a request for vectors.
   */
  readonly laterUpdate?: 'unanswered' | 'unfinished' | 'refused';
}

/**
 * Records an HLR's restart, which affects all its subscribers unless `hlrNumber` or `imsiPrefixes` narrows
 * it. If `nodeNumbers` is set, the record instead marks a change of the node's own numbers, which affects
 * every HLR.
 */
export interface Reset {
  readonly hlr: string;
  readonly at: number;
  readonly hlrNumber?: string;
  readonly imsiPrefixes?: readonly string[];
  /** The first `imsiPrefix` of the HLR's route, which identifies the route even after it is renamed. */
  readonly routePrefix?: string;
  readonly nodeNumbers?: NodeNumbers;
}

/** The node's addresses, as a location update reports them to the HLR. The GTP address is empty for an MSC. */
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
  // Formats 1 and 2 do not store the protocol. In them, only the subscribers of a MAP HLR have a RAT type.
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

/** The placeholder value of the records in `owed`, where only the key matters. */
export const OWED_MARK = Buffer.of(1);

/** The key is unambiguous because a node's name cannot contain a slash. */
export const keyOf = (node: string, imsi: string): string => `${node}/${imsi}`;

export function splitKey(key: string): { node: string; imsi: string } {
  const [node = '', imsi = ''] = key.split('/');
  return { node, imsi };
}
