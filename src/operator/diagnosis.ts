/** Diagnoses a failed probe: names the protocol layer that failed, and what to check there. */
import type { Gateway } from '../gateway/gateway.js';
import type { Report } from '../gateway/dialogues/report.js';
import { RESTRICTIONS } from '../mapping/causes.js';
import type { Link, LinkState } from '../ss7/m3ua/link.js';

type Diagnosis = readonly [layer: string, check: string];

const lines = ([layer, check]: Diagnosis, what: string): string[] => [
  `Failed at: ${layer} (${what})`,
  `Check: ${check}`,
];

const BY_LINK_STATE: Record<Exclude<LinkState, 'active'>, Diagnosis> = {
  disconnected: [
    'transport',
    "the link's transport, remote and local; firewalls; that no running gateway holds the same local port",
  ],
  down: [
    'M3UA, ASPUP',
    'that the STP knows an ASP at our address and port, and whether it wants an aspIdentifier',
  ],
  inactive: ['M3UA, ASPAC', "routingContext and trafficMode, against the STP's application server"],
};

/** Diagnoses the links that do not work. If the peer refused a link, the refusal supplies the remedy. */
export function diagnoseLinks(links: readonly Link[]): string[] {
  return links.flatMap(({ settings: { name }, state, problem, associations }) => {
    const refusal = associations[0]?.refusal;
    if (refusal) return lines(['M3UA', refusal.remedy], `link ${name}: ${refusal.what}`);
    return state === 'active'
      ? []
      : lines(BY_LINK_STATE[state], `link ${name}: ${problem ?? 'no acknowledgement'}`);
  });
}

const RESTRICTED: Diagnosis = [
  'subscription',
  'the HLR accepted, but the subscription bars this service; see docs/procedures.md',
];
const NO_LINK = "the HLR's pointCode, the STP's route to it, and that the HLR is in service";
const MAP_ERROR: Diagnosis = ['MAP', "the HLR's own log: all the layers below MAP work"];

const BY_OUTCOME: Partial<Record<string, Diagnosis>> = {
  noRoute: ['configuration', 'that an entry of hlrs has an imsiPrefix for this IMSI'],
  noLink: ['M3UA', NO_LINK],
  congestion: ['M3UA', 'the load on the STP and the HLR, and rateLimit'],
  returned: [
    'SCCP',
    "e214Prefix or globalTitle, translationType, and the STP's global title translation",
  ],
  timeout: [
    'SCCP or the routing below it',
    'both point codes, networkIndicator, and that the STP can route our number back to us; then sccpMessage and segmentationProhibited; then, with probe survey, whether the HLR is just slow',
  ],
  refused: [
    'TCAP dialogue',
    'which versions the HLR offers (pin one under versions), and that it admits our number',
  ],
  abort: ['TCAP', 'that the HLR admits our number; try a lower version under versions'],
  noAnswer: ['TCAP', 'that the HLR admits our number: it ended the dialogue without an answer'],
  reject: [
    'MAP',
    'the fields that we send, against what this HLR expects; try a lower version under versions',
  ],
  malformed: ['MAP', 'the answer in Wireshark: run again with --pcap'],
  noVectors: ['MAP', 'that the subscriber has keys in the authentication centre'],
  unknownSubscriber: [
    'MAP',
    'that the HLR has this IMSI, with a subscription for this kind of node',
  ],
  roamingNotAllowed: ['MAP', "that the HLR allows this subscriber at the node's number"],
  ...Object.fromEntries(RESTRICTIONS.map((restriction) => [restriction, RESTRICTED])),
};

const GSUP_ERROR = 'that it has this IMSI, with keys and with access to this domain';
const GSUP_SILENCE = "the route's gsup address, and that the server is running and listens there";

/**
 * Diagnoses a failed procedure. If MAP got no answer, the M3UA state is checked too, because the STP may have
 * reported the cause in the meantime.
 */
export function diagnose({ imsi, outcome, detail, cause }: Report, gateway: Gateway): string[] {
  const hlr = gateway.routes.routeFor(imsi ?? '').status();
  const what = detail ? `${outcome}: ${detail}` : outcome;
  if (hlr?.gsup)
    return outcome === 'hlrError'
      ? lines(['GSUP server', GSUP_ERROR], `cause ${cause ?? 'none'}`)
      : lines(['GSUP server', GSUP_SILENCE], what);
  const byOutcome = lines(BY_OUTCOME[outcome] ?? MAP_ERROR, what);
  if (!['timeout', 'noLink', 'returned'].includes(outcome)) return byOutcome;
  const { links, isActive } = gateway.ss7.m3ua;
  const refusals = diagnoseLinks(links.filter(({ state }) => !isActive || state === 'active'));
  if (refusals.length > 0) return refusals;
  if (hlr?.state !== 'unavailable' || outcome === 'returned') return byOutcome;
  return lines(['M3UA', NO_LINK], `noLink: point code ${hlr.pointCode ?? ''} is unavailable`);
}
