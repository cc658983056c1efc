/** An insert's result lists what the node does not support. What its PBX applies must not be in that list. */
import type { InsertSubscriberDataArg } from '../../ss7/generated/MAP-SubscriberData.js';
import type { PbxService } from '../nodes/settings.js';
import { CALL_BARRING_CATEGORIES } from '../subscribers/authorisation.js';
import { CALL_BARRING_CODES } from '../subscribers/barring.js';
import { CALL_SERVICE_CODES } from '../subscribers/call-services.js';

/** Unconditional forwarding is the HLR's own work, and needs nothing of a PBX. */
const CFU = 0x21;
const { cfb, cfnry, cfnrc, clir } = CALL_SERVICE_CODES;

const SS_CODES: Record<PbxService, readonly number[]> = {
  barring: Object.values(CALL_BARRING_CODES).flat(),
  forwarding: [CFU, ...cfb, ...cfnry, ...cfnrc],
  clir: clir.slice(0, 1),
};

/** The insert's argument without what the PBX applies, for the rows of the result to read. */
export function notAppliedIn(argument: unknown, pbxApplies: readonly PbxService[]): unknown {
  if (pbxApplies.length === 0 || !argument) return argument;
  const { provisionedSS, 'odb-Data': odb, ...rest } = argument as Partial<InsertSubscriberDataArg>;
  const codes = pbxApplies.flatMap((service) => SS_CODES[service]);
  const categories = pbxApplies.includes('barring') ? CALL_BARRING_CATEGORIES : [];
  const general = (odb as Partial<typeof odb>)?.['odb-GeneralData'];
  return {
    ...rest,
    provisionedSS: provisionedSS?.filter(({ forwardingInfo, callBarringInfo, 'ss-Data': data }) => {
      const [code = -1] = (forwardingInfo ?? callBarringInfo ?? data)?.['ss-Code'] ?? [];
      return !codes.includes(code);
    }),
    'odb-Data': odb && {
      ...odb,
      'odb-GeneralData': general?.filter((name) => !categories.includes(String(name))),
    },
  };
}
