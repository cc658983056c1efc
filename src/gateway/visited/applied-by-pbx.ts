/**
 * The result of insertSubscriberData lists the services that the node does not support. A service that the
 * node's PBX applies counts as supported, and must be left out of that list.
 */
import type { PbxService } from '../../config/settings.js';
import type { InsertSubscriberDataArg } from '../../ss7/generated/MAP-SubscriberData.js';
import { CALL_BARRING_CATEGORIES } from '../subscribers/authorisation.js';
import { CALL_BARRING_CODES } from '../subscribers/barring.js';
import { CALL_SERVICE_CODES } from '../subscribers/call-services.js';

/** The HLR applies unconditional forwarding itself, so the PBX needs no support for it. */
const CFU = 0x21;
const { cfb, cfnry, cfnrc, clir } = CALL_SERVICE_CODES;

const SS_CODES: Record<PbxService, readonly number[]> = {
  barring: Object.values(CALL_BARRING_CODES).flat(),
  forwarding: [CFU, ...cfb, ...cfnry, ...cfnrc],
  clir: clir.slice(0, 1),
};

/** Returns the insert's argument without the services that the PBX applies, for the table's `result` rows. */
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
