import type { Endpoint } from '../../socket/transport.js';
import type { CommonRouteSettings } from '../service/settings.js';

/**
 * An HLR that speaks GSUP itself, such as OsmoHLR. Its tables only supply the causes of the errors that the
 * gateway itself sends.
 */
export interface GsupRouteSettings extends CommonRouteSettings {
  readonly protocol: 'GSUP';
  readonly gsup: Endpoint;
  /** OsmoHLR's control port. */
  readonly ctrl?: Endpoint;
  /** Whether its subscribers' short messages go to that server, or over MAP. */
  readonly sms: 'relay' | 'map';
  readonly rateLimit?: number;
}
