/** With `sms: map`, our own subscribers' short messages take the procedures that roamers use. */
import { PROCEDURES } from '../../gsup/message-types.js';
import type { CommonRouteSettings } from '../service/settings.js';
import type { MapRouteSettings } from './settings.js';

/**
 * The route as those procedures see it. Its "HLR" is only the way to the service centres, and its
 * tables are those of short messages alone, so that nothing else is ever asked of it.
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
