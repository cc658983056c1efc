/** The gateway's configuration, checked and with its defaults. docs/configuration.md has the keys. */
import type { Endpoint } from '../socket/transport.js';
import type { M3uaSettings } from '../ss7/m3ua/m3ua.js';
import type { SccpVariant } from '../ss7/sccp/address.js';
import type { NodeSettings } from './nodes/settings.js';
import type { RouteSettings } from './service/settings.js';

export interface Limits {
  readonly dialogues: number;
  readonly incomingDialogues: number;
  readonly reassemblies: number;
  readonly connections: number;
  readonly writeQueue: number;
}

export interface GatewaySettings extends RouteSettings {
  readonly gsup: { readonly listen: Endpoint; readonly heartbeat: number };
  readonly nodes: readonly NodeSettings[];
  readonly ss7: M3uaSettings & SccpVariant & { readonly activeOnlyWithNode: boolean };
  readonly register: { readonly maxAge: number };
  readonly limits: Limits;
}
