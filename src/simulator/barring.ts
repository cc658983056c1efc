/** The barring that a simulated subscriber can have, as an insert says it. */
import type { InsertSubscriberDataArg } from '../ss7/generated/MAP-SubscriberData.js';

const ODB = { packet: 'allPacketOrientedServicesBarred', outgoing: 'allOG-CallsBarred' } as const;
const SS_CODES = { baoc: 0x92, boic: 0x93, boicExHC: 0x94, baic: 0x9a };

export const BARRINGS = ['none', 'packet', 'outgoing', 'baoc', 'boic', 'boicExHC', 'baic'] as const;
export type Barring = (typeof BARRINGS)[number];

/** TS 23.011 §2.1.4: provisioned, and perhaps active. */
const statusOf = (isActive: boolean): Buffer => Buffer.of(isActive ? 0b101 : 0b100);

/** Sets one barring, and lifts the one before it. */
export function barringData(
  barring: Barring,
  before: Barring,
  domain: 'sgsn' | 'vlr',
): InsertSubscriberDataArg {
  const category = barring === 'packet' || barring === 'outgoing' ? ODB[barring] : undefined;
  const services = Object.entries(SS_CODES)
    .filter(([name]) => domain === 'vlr' && (name === barring || name === before))
    .map(([name, code]) => ({
      callBarringInfo: {
        'ss-Code': Buffer.of(code),
        callBarringFeatureList: [{ 'ss-Status': statusOf(name === barring) }],
      },
    }));
  return {
    subscriberStatus: category ? 'operatorDeterminedBarring' : 'serviceGranted',
    'odb-Data': category && { 'odb-GeneralData': [category] },
    provisionedSS: services.length > 0 ? services : undefined,
  };
}
