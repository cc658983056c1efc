/**
 * Defines the subscriber data that a MAP HLR needs and OsmoHLR does not store. It is encoded as MessagePack
 * arrays, in which a field's index never changes.
 */
import { type CancelType, pack, unpack } from './records.js';

type Role = 'msc' | 'sgsn';

/** A partner's VLR or SGSN, as learned from its location update. */
export interface ForeignNode {
  readonly role: Role;
  readonly partner: string;
  /** The vlr-Number or sgsn-Number, which is used to address the node. */
  readonly number: string;
  /** The point code from which the node's location update came. */
  readonly pointCode: number;
  readonly lmsi?: Buffer;
}

export const CLIR_OPTIONS = [
  'permanent',
  'temporaryDefaultRestricted',
  'temporaryDefaultAllowed',
] as const;

/** A subscriber's barring, forwarding and CLIR abroad. The names are those of the configuration, and are stored. */
export interface Services {
  readonly outgoing?: true;
  readonly incoming?: true;
  readonly packet?: true;
  readonly baoc?: true;
  readonly boic?: true;
  readonly boicExHC?: true;
  readonly baic?: true;
  /** Each forwarding has an international number. */
  readonly unconditional?: string;
  readonly busy?: string;
  readonly noReply?: string;
  readonly notReachable?: string;
  /** In seconds. */
  readonly noReplyTime?: number;
  readonly clir?: (typeof CLIR_OPTIONS)[number];
  /** OsmoHLR allows the subscriber only the packet domain. */
  readonly packetOnly?: true;
}

/** A part of the subscriber data that can change while a node serves the subscriber. */
export type DataField = 'msisdn' | keyof Services;

export interface ServingNode extends ForeignNode {
  /** When the node's location update began. */
  readonly since: number;
  /** The calling party global title of that update. */
  readonly title: string;
  readonly mscNumber?: string;
  readonly apns: readonly Buffer[];
  readonly isPurged?: true;
  /** The MSISDN and the services that have been sent to the node, or are about to be sent. */
  readonly msisdn: string;
  readonly services: Services;
  /** The fields whose present values the node has yet to acknowledge. */
  readonly unconfirmed: readonly DataField[];
}

export interface OwedCancellation extends ForeignNode {
  readonly type: CancelType;
  readonly since: number;
}

export interface WaitingCentre {
  /** An AddressString. */
  readonly address: Buffer;
  readonly pointCode: number;
  /** How many alerts have failed. Undefined while no alert is due. */
  readonly failedAlerts?: number;
}

/** TS 23.040 §3.2.6: not reachable at the MSC, not reachable at the SGSN, and memory capacity exceeded. */
export type WaitingFlag = 'mnrf' | 'mnrg' | 'mcef';

export interface HlrRecord {
  /** Each role has at most one serving node. A subscriber who is at home has none. */
  readonly serving: readonly ServingNode[];
  readonly cancellations: readonly OwedCancellation[];
  readonly flags: readonly WaitingFlag[];
  /** When a delivery or a report last set a flag. */
  readonly flaggedAt?: number;
  readonly centres: readonly WaitingCentre[];
  /** When a node last registered the subscriber, or a service centre last began to wait. */
  readonly updatedAt: number;
  /** The subscriber's latest MSISDN, under which the record is indexed. */
  readonly msisdn?: string;
  /**
   * The roles in which the subscriber's registration abroad was withdrawn or has failed. OsmoHLR still shows
   * the subscriber abroad in these roles, which without this list would look like a lost record.
   */
  readonly withdrawn: readonly Role[];
  /** The reason for absence that a service centre last reported (MNRR in TS 23.040 §3.2.6). */
  readonly absenceDiagnostic?: number;
}

type NodeRow = [Role, string, string, number, Buffer | null | undefined];
type ServingRow = [
  node: NodeRow,
  since: number,
  title: string,
  mscNumber: string | null | undefined,
  apns: readonly Buffer[],
  isPurged: true | null | undefined,
  // Format 3 ends here.
  msisdn?: string,
  unconfirmed?: readonly DataField[],
  services?: [keyof Services, Services[keyof Services]][],
];
export type HlrRow = [
  serving: ServingRow[],
  cancellations: [NodeRow, CancelType, number][],
  flags: readonly WaitingFlag[],
  centres: [Buffer, number, number | null | undefined][],
  // Format 3 ends here.
  updatedAt: number,
  msisdn: string | null | undefined,
  withdrawn: readonly Role[],
  absenceDiagnostic?: number | null,
  flaggedAt?: number | null,
];

function rowOfNode({ role, partner, number, pointCode, lmsi }: ForeignNode): NodeRow {
  return [role, partner, number, pointCode, lmsi];
}

function nodeIn([role, partner, number, pointCode, lmsi]: NodeRow): ForeignNode {
  return { role, partner, number, pointCode, lmsi: lmsi ?? undefined };
}

export const encodeForeignNode = (node: ForeignNode): Buffer => pack(rowOfNode(node));
export const decodeForeignNode = (octets: Buffer): ForeignNode => nodeIn(unpack(octets) as NodeRow);

export function encodeHlrRecord(record: HlrRecord): Buffer {
  const row: HlrRow = [
    record.serving.map((one) => [
      rowOfNode(one),
      one.since,
      one.title,
      one.mscNumber,
      one.apns,
      one.isPurged,
      one.msisdn,
      one.unconfirmed,
      Object.entries(one.services).filter(([, value]) => value !== undefined) as ServingRow[8],
    ]),
    record.cancellations.map((one) => [rowOfNode(one), one.type, one.since]),
    record.flags,
    record.centres.map((one) => [one.address, one.pointCode, one.failedAlerts]),
    record.updatedAt,
    record.msisdn,
    record.withdrawn,
    record.absenceDiagnostic,
    record.flaggedAt,
  ];
  return pack(row);
}

export const decodeHlrRecord = (octets: Buffer): HlrRecord => hlrRecordIn(unpack(octets) as HlrRow);

export function hlrRecordIn(row: HlrRow): HlrRecord {
  const [serving, cancellations, flags, centres, updatedAt, msisdn, withdrawn, ...rest] = row;
  const [absenceDiagnostic, flaggedAt] = rest;
  return {
    serving: serving.map(
      ([node, since, title, mscNumber, apns, isPurged, told, unconfirmed, services]) => ({
        since,
        title,
        mscNumber: mscNumber ?? undefined,
        apns,
        isPurged: isPurged ?? undefined,
        msisdn: told ?? msisdn ?? '',
        unconfirmed: unconfirmed ?? [],
        services: Object.fromEntries(services ?? []),
        ...nodeIn(node),
      }),
    ),
    cancellations: cancellations.map(([node, type, since]) => ({ ...nodeIn(node), type, since })),
    flags,
    centres: centres.map(([address, pointCode, failedAlerts]) => ({
      address,
      pointCode,
      failedAlerts: failedAlerts ?? undefined,
    })),
    updatedAt,
    msisdn: msisdn ?? undefined,
    withdrawn,
    absenceDiagnostic: absenceDiagnostic ?? undefined,
    flaggedAt: flaggedAt ?? undefined,
  };
}
