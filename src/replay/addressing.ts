/** How our SCCP and MTP3 addressing differs from the recorded node's. */
import type { GatewaySettings } from '../gateway/settings.js';
import { planOf, type SccpAddress } from '../ss7/sccp/address.js';
import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import type { JsonObject } from '../trace/views/values.js';
import { type Difference, differences } from './differences.js';

function partsOf(address: SccpAddress | undefined): JsonObject | undefined {
  if (!address) return undefined;
  const title = address.globalTitle;
  return {
    routeOn: address.routeOn,
    nationalIndicator: address.national ?? false,
    indicator: title?.indicator,
    globalTitle: title?.digits,
    numberingPlan: title && planOf(title),
    translationType: title?.translationType,
    natureOfAddress: title?.natureOfAddress,
    pointCode: address.pointCode,
    ssn: address.ssn,
  };
}

export type Addressed = Pick<TracedTcap, 'called' | 'calling' | 'opc' | 'dpc' | 'carriage'>;

function addressingOf({ called, calling, opc, dpc, carriage = {} }: Addressed): JsonObject {
  const { networkIndicator, sccpType: sccpMessage } = carriage;
  const parties = { called: partsOf(called), calling: partsOf(calling) };
  return { ...parties, opc, dpc, networkIndicator, sccpMessage };
}

/** Compares each side's first message. What the trace does not show is not compared. */
export function addressingDifferences(
  recorded: Addressed,
  ours: Addressed,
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

/** Lists differences in addressing for a comment in a drafted configuration. */
export const inBrief = (all: readonly Difference[]): string =>
  all
    .map(
      ({ field, expected = 'none', actual = 'none' }) => `${field} ${expected} (ours: ${actual})`,
    )
    .join(', ');
