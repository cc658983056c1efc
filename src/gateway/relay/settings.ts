import type { Endpoint } from '../../socket/transport.js';
import type { CommonRouteSettings, RouteProfile } from '../service/settings.js';

/**
 * An HLR that speaks GSUP itself, such as OsmoHLR. Its tables only supply the causes of the errors that the
 * gateway itself sends.
 */
export interface GsupRouteSettings extends CommonRouteSettings {
  readonly protocol: 'GSUP';
  readonly gsup: Endpoint;
  /** OsmoHLR's control port. */
  readonly ctrl: Endpoint;
  readonly sms: NonNullable<RouteProfile['sms']>;
  readonly rateLimit?: number;
}
