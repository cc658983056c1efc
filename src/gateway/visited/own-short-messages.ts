/** With `sms: map`, our own subscribers' short messages use the same procedures as those of roamers. */
import { PROCEDURES } from '../../gsup/message-types.js';
import type { CommonRouteSettings } from '../service/settings.js';
import type { MapRouteSettings } from './settings.js';

/**
 * Presents the route as a MAP route to the short message procedures. Its "HLR" only supplies the path to the
 * service centres. Only the short message tables are kept, so no other operation is sent on that path.
 */
export function asMapRoute(
  { name, imsiPrefix, timers, tables }: CommonRouteSettings,
  pointCode: number,
): MapRouteSettings {
  return {
    protocol: 'MAP',
    name,
    imsiPrefix,
    timers,
    tables: tables.only(
      ({ source: { gsup } }) => !!gsup && PROCEDURES[gsup].messageClass === 'sms',
    ),
    pointCode,
    sccpMessage: 'UDT',
    versions: {},
    routeOnImsi: false,
    trustedTitles: [],
    segmentationProhibited: false,
    smsHandshake: false,
    afterReset: 'next-contact',
    resetRate: 1,
    unenforceable: 'allow',
  };
}
