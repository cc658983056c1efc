import type { Tables } from '../../mapping/tables.js';
import type { Endpoint } from '../../socket/transport.js';
import type { SccpVariant } from '../../ss7/sccp/address.js';
import type { UnitdataType } from '../../ss7/sccp/sccp.js';

/** What an HLR may have of its own, in place of the common ones. */
export interface Terms {
  readonly timers: Timers;
  readonly tables: Tables;
}

export interface RouteSettings extends Terms {
  readonly ss7: SccpVariant & { readonly pointCode: number };
  readonly hlrs: readonly HlrSettings[];
  readonly gsupHlrs: readonly GsupHlrSettings[];
  readonly eir?: PeerSettings;
  readonly sms: { readonly pointCode?: number; readonly trustedTitles?: readonly string[] };
}

/** An HLR or an EIR. */
export interface PeerSettings {
  readonly name: string;
  readonly pointCode: number;
  readonly globalTitle?: string;
  readonly translationType?: number;
  readonly sccpMessage: UnitdataType;
  /** Pinned versions, by context. */
  readonly versions: Readonly<Partial<Record<string, number>>>;
  /** New dialogues a second. */
  readonly rateLimit?: number;
}

export interface HlrSettings extends PeerSettings, Terms {
  readonly imsiPrefix: string;
  readonly e214Prefix?: string;
  readonly routeOnImsi: boolean;
  readonly trustedTitles: readonly string[];
  readonly segmentationProhibited: boolean;
  readonly maxVectors?: number;
  readonly afterReset: 'next-contact' | 'at-once';
  /** Location updates a second, when they are made at once; and restorations a second. */
  readonly resetRate: number;
  readonly unenforceable: 'allow' | 'deny';
}

/** An HLR that speaks GSUP itself, such as OsmoHLR. Its tables give only the gateway's own causes. */
export interface GsupHlrSettings extends Terms {
  readonly name: string;
  readonly imsiPrefix: string;
  readonly gsup: Endpoint;
  readonly rateLimit?: number;
}

export interface Timers {
  readonly authentication: number;
  readonly locationUpdate: number;
  readonly mscAuthentication: number;
  readonly mscLocationUpdate: number;
  readonly equipmentCheck: number;
  readonly purge: number;
  readonly request: number;
  readonly session: number;
  readonly node: number;
  readonly delivery: number;
  readonly idle: number;
  readonly retry: number;
  readonly retryMax: number;
  readonly versionMemory: number;
}
