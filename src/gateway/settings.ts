/** The gateway's configuration, checked and with its defaults. docs/configuration.md has the keys. */
import { PrefixMap } from '../foundation/prefix-map.js';
import type { Endpoint } from '../socket/transport.js';
import type { M3uaSettings } from '../ss7/m3ua/m3ua.js';
import type { SccpVariant } from '../ss7/sccp/address.js';
import type { HomeSettings } from './home/settings.js';
import type { NodeSettings } from './nodes/settings.js';
import type { GsupRouteSettings } from './relay/settings.js';
import type { SmscSettings } from './smsc/settings.js';
import type { MapRouteSettings, VisitedSettings } from './visited/settings.js';

interface Limits {
  readonly dialogues: number;
  readonly incomingDialogues: number;
  readonly reassemblies: number;
  readonly connections: number;
  readonly writeQueue: number;
}

/** One entry of `hlrs`. The HLR's protocol determines which service handles it. */
export type RouteSettings = MapRouteSettings | GsupRouteSettings;

export type { GsupRouteSettings };

export interface GatewaySettings extends VisitedSettings {
  readonly gsup: { readonly listen: Endpoint; readonly heartbeat: number };
  readonly nodes: readonly NodeSettings[];
  readonly ss7: M3uaSettings & SccpVariant & { readonly activeOnlyWithNode: boolean };
  readonly hlrs: readonly RouteSettings[];
  readonly home?: HomeSettings;
  readonly smsc?: SmscSettings;
  readonly register: { readonly maxAge: number };
  readonly limits: Limits;
}

export const speaksMap = (hlr: RouteSettings): hlr is MapRouteSettings => hlr.protocol === 'MAP';

/** Indexes the entries of `hlrs` by IMSI prefix, for use without a running gateway. */
export function byImsiPrefix({ hlrs }: GatewaySettings): PrefixMap<RouteSettings> {
  return PrefixMap.of(hlrs, ({ imsiPrefix }) => imsiPrefix);
}

/** The point codes to which requests are sent. */
export function pointCodesIn({ hlrs, eir, sms, home }: GatewaySettings): number[] {
  return [...hlrs.filter(speaksMap), eir, sms, home].flatMap((peer) => peer?.pointCode ?? []);
}
