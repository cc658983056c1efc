/** What an HLR keeps of a subscriber, and OsmoHLR does not. It is stored as a part of an entry. */

/** Takes the place of a node's name in the keys of these entries. No node's name is empty. */
export const HOME = '';

/** A node of a partner's, as its update has shown it. */
export interface ForeignNode {
  readonly role: 'msc' | 'sgsn';
  readonly partner: string;
  /** The vlr-Number or the sgsn-Number, by which the node is called. */
  readonly number: string;
  /** The point code from which its update came. */
  readonly pointCode: number;
  readonly lmsi?: Buffer;
}

export interface ServingNode extends ForeignNode {
  readonly since: number;
  /** The calling title of its update. */
  readonly title: string;
  readonly mscNumber?: string;
  readonly apns: readonly Buffer[];
  readonly isPurged?: true;
}

export interface OwedCancellation extends ForeignNode {
  readonly type: 'update' | 'withdrawn';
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

export interface HomeRecord {
  /** At most one for each role. A subscriber who is at home has none. */
  readonly serving: readonly ServingNode[];
  readonly cancellations: readonly OwedCancellation[];
  readonly flags: readonly WaitingFlag[];
  readonly centres: readonly WaitingCentre[];
}

type NodeRow = [ForeignNode['role'], string, string, number, Buffer | null];
export type HomeRow = [
  [NodeRow, number, string, string | null, readonly Buffer[], true | null][],
  [NodeRow, OwedCancellation['type'], number][],
  readonly WaitingFlag[],
  [Buffer, number, number | null][],
];

const rowOfNode = (node: ForeignNode): NodeRow => [
  node.role,
  node.partner,
  node.number,
  node.pointCode,
  node.lmsi ?? null,
];

const nodeIn = ([role, partner, number, pointCode, lmsi]: NodeRow): ForeignNode => ({
  role,
  partner,
  number,
  pointCode,
  lmsi: lmsi ?? undefined,
});

export function rowOfHomeRecord({ serving, cancellations, flags, centres }: HomeRecord): HomeRow {
  return [
    serving.map((one) => [
      rowOfNode(one),
      one.since,
      one.title,
      one.mscNumber ?? null,
      one.apns,
      one.isPurged ?? null,
    ]),
    cancellations.map((one) => [rowOfNode(one), one.type, one.since]),
    flags,
    centres.map((one) => [one.address, one.pointCode, one.failedAlerts ?? null]),
  ];
}

export function homeRecordIn([serving, cancellations, flags, centres]: HomeRow): HomeRecord {
  return {
    serving: serving.map(([node, since, title, mscNumber, apns, isPurged]) => ({
      since,
      title,
      mscNumber: mscNumber ?? undefined,
      apns,
      isPurged: isPurged ?? undefined,
      ...nodeIn(node),
    })),
    cancellations: cancellations.map(([node, type, since]) => ({ ...nodeIn(node), type, since })),
    flags,
    centres: centres.map(([address, pointCode, failedAlerts]) => ({
      address,
      pointCode,
      failedAlerts: failedAlerts ?? undefined,
    })),
  };
}
