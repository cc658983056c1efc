/** How our SCCP and MTP3 addressing differs from the recorded node's. */
import type { Addresses } from '../gateway/dialogues/addresses.js';
import type { NodeSettings } from '../gateway/nodes/settings.js';
import type { MapRouteSettings } from '../gateway/visited/settings.js';
import type { GatewaySettings } from '../gateway/settings.js';
import { hasTitle, planOf, type SccpAddress } from '../ss7/sccp/address.js';
import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import type { JsonObject } from '../trace/views/values.js';
import { type Cast, isFirstContact } from './casting.js';
import { type Difference, differences } from './differences.js';

function partsOf(address: SccpAddress | undefined): JsonObject | undefined {
  const title = address?.globalTitle;
  return (
    address && {
      routeOn: address.routeOn,
      globalTitle: title?.digits,
      numberingPlan: title && planOf(title),
      translationType: title?.translationType,
      natureOfAddress: title?.natureOfAddress,
      pointCode: address.pointCode,
      ssn: address.ssn,
    }
  );
}

function addressingOf({ called, calling, opc, dpc, carriage = {} }: TracedTcap): JsonObject {
  const { networkIndicator, sccpType: sccpMessage } = carriage;
  return {
    called: partsOf(called),
    calling: partsOf(calling),
    opc,
    dpc,
    networkIndicator,
    sccpMessage,
  };
}

/** Of each side's first message. What the trace does not show is not compared. */
export function addressingDifferences(
  recorded: TracedTcap,
  ours: TracedTcap,
  { ss7: { links } }: GatewaySettings,
): Difference[] {
  const [expected, actual] = [addressingOf(recorded), addressingOf(ours)];
  for (const key of ['routingContext', 'networkAppearance'] as const) {
    const value = (expected[key] = recorded.carriage?.[key]);
    actual[key] = (links.find((link) => link[key] === value) ?? links[0])?.[key];
  }
  const shown = Object.entries(actual).filter(([key]) => expected[key] !== undefined);
  return differences(expected, Object.fromEntries(shown));
}

/** Says so if the configuration would send the Begin to another global title of the same plan. */
export function wrongTitle(
  cast: Cast,
  { called }: TracedTcap,
  node: NodeSettings,
  hlr: MapRouteSettings | undefined,
  addresses: Addresses,
): string | undefined {
  const [recorded, ours] = [cast.begin.called?.globalTitle, called?.globalTitle];
  if (cast.nodeSide !== 0 || !called || !recorded || !ours) return undefined;
  if (planOf(recorded) !== planOf(ours) || recorded.digits === ours.digits) return undefined;
  const mismatch = `we would call ${ours.digits}, and the capture has ${recorded.digits}`;
  const { peer } = cast.table.source;
  if (peer === 'eir') return `${mismatch}; check the globalTitle of eir`;

  // The phone chooses the service centre, and a registered subscriber's HLR has named its number.
  const configured = hlr && addresses.toHlr(hlr, node, cast.imsi).remote.globalTitle?.digits;
  if (peer === 'smsc' || !configured || !hasTitle(called, configured)) return undefined;
  const { name, trustedTitles, e214Prefix } = hlr;
  const mayBeNamed = trustedTitles.some((prefix) => recorded.digits.startsWith(prefix));
  if (mayBeNamed && !isFirstContact(cast) && planOf(recorded) === 'E.164') return undefined;
  return `${mismatch}; check the ${e214Prefix ? 'imsiPrefix and e214Prefix' : 'globalTitle'} of ${name}`;
}
