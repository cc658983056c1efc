/** The configuration as the gateway uses it: the file's keys with their defaults, and with what `load.ts` has resolved. */
import type { DialPlan } from '../foundation/dial-plan.js';
import { PrefixMap } from '../foundation/prefix-map.js';
import type { Dialect } from '../mapping/dialects.js';
import type { Tables } from '../mapping/tables.js';
import type { Services } from '../register/hlr-record.js';
import type { RedisSettings } from '../register/redis-connection.js';
import type { M3uaSettings } from '../ss7/m3ua/m3ua.js';
import type { SccpVariant } from '../ss7/sccp/address.js';
import type {
  ConfigSource,
  DEFAULT_TIMERS,
  HlrSource,
  NodeSource,
  ProfileSource,
} from './schema.js';

/** Replaces some keys of the file with their resolved values. */
type Resolved<Source, Values> = Readonly<Omit<Source, keyof Values> & Values>;
type Section<Key extends keyof ConfigSource> = NonNullable<ConfigSource[Key]>;

export type Timers = Readonly<typeof DEFAULT_TIMERS>;
export type NodeSettings = Resolved<NodeSource, { dialect: Dialect; dialPlan: DialPlan }>;
export type PbxService = NodeSettings['pbxApplies'][number];

/** The SCCP address formats and the message type that are used towards one kind of peer. */
export type SccpAddressing = Omit<Section<'sms'>, 'pointCode' | 'trustedTitles'>;
/** An HLR or an EIR. */
export type PeerSettings = Resolved<Section<'eir'>, { name: string; pointCode: number }>;

/** The timers and tables of one route, or the common ones for an IMSI that has no route. */
export type RouteProfile = Pick<RouteSettings, 'timers' | 'tables'> &
  Partial<Pick<RouteSettings, 'name' | 'imsiPrefix' | 'protocol' | 'sms' | 'rateLimit'>>;

/** An entry of `hlrs` for an HLR that speaks MAP. */
export type MapRouteSettings = Resolved<
  HlrSource,
  { protocol: 'MAP'; pointCode: number; timers: Timers; tables: Tables }
>;
/** An entry for a GSUP server. Its tables only supply the causes of the errors that the gateway itself sends. */
export type GsupRouteSettings = Required<Pick<HlrSource, 'gsup' | 'ctrl' | 'sms'>> &
  Pick<MapRouteSettings, 'name' | 'imsiPrefix' | 'rateLimit' | 'timers' | 'tables'> & {
    protocol: 'GSUP';
  };
export type RouteSettings = MapRouteSettings | GsupRouteSettings;

/** Where some subscribers may roam, and which services they have there. Without `partners`, all are allowed. */
export type Profile = Pick<ProfileSource, 'name' | 'imsis' | 'partners'> & { services: Services };
export type HomeSettings = Resolved<Section<'home'>, { profiles: Profile[]; pointCode?: number }>;
export type SmscSettings = Resolved<Section<'smsc'>, { pointCode?: number }>;
export type ApplicationSettings = SmscSettings['applications'][number];

export type GatewaySettings = Resolved<
  ConfigSource,
  {
    nodes: readonly NodeSettings[];
    ss7: Resolved<Section<'ss7'>, M3uaSettings & SccpVariant>;
    hlrs: readonly RouteSettings[];
    home?: HomeSettings;
    smsc?: SmscSettings;
    eir?: PeerSettings;
    sms: Resolved<Section<'sms'>, { pointCode?: number }>;
    register: { maxAge: number } & ({ path: string; redis?: undefined } | RedisSettings);
    history: { keep: number; path: string };
    timers: Timers;
    tables: Tables;
  }
>;

export const speaksMap = (hlr: RouteSettings): hlr is MapRouteSettings => hlr.protocol === 'MAP';

/** Indexes the entries of `hlrs` by IMSI prefix, for use without a running gateway. */
export function byImsiPrefix({ hlrs }: GatewaySettings): PrefixMap<RouteSettings> {
  return PrefixMap.of(hlrs, ({ imsiPrefix }) => imsiPrefix);
}
