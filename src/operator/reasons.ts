/**
 * Explains in plain words why a procedure failed or a message was refused, for an operator without the specs.
 */
import type { Refusal, Report } from '../gateway/dialogues/report.js';
import type { OwnReason } from '../mapping/causes.js';

export const SLOW_PARTNER_HINT =
  "For a slow HLR, raise the route's timers together with OsmoMSC's X1 and OsmoSGSN's T3350: " +
  'see "Slow partners" in docs/going-live.md.';

const OWN: Record<OwnReason | Refusal, string> = {
  noRoute: 'No entry of hlrs has an imsiPrefix for this IMSI.',
  noLink: 'The HLR cannot be reached.',
  congestion: 'There were too many requests, here or on the way to the HLR.',
  returned: 'The SS7 network could not deliver the request, and returned it.',
  timeout: 'The HLR did not answer in time.',
  refused: 'The HLR refused the dialogue.',
  abort: 'The dialogue was aborted.',
  noAnswer: 'The HLR ended the dialogue without an answer.',
  reject: 'The HLR rejected the request as one that it does not understand.',
  malformed: "The HLR's answer could not be read.",
  noVectors: 'The HLR has no authentication vectors for this subscriber.',
  unknownRecipient: "The service centre has no route to the short message's recipient.",
  storeFull: 'The service centre holds as many messages as smsc.limits allows.',
  invalidRequest: "The node's request lacks something that MAP needs.",
  cancelled: 'A cancellation, a purge or a later location overtook the request.',
  registerFailure: 'The register could not be written.',
  shuttingDown: 'The gateway was shutting down.',
  other: 'The gateway could not complete it.',

  networkAccessMode: 'The subscription does not include this kind of node.',
  accessRestriction: 'The subscription does not allow this radio technology.',
  roamingRestriction: 'The HLR restricts roaming here.',
  unenforceable: 'The subscriber has barring or CAMEL data, and the route has unenforceable: deny.',
  teleserviceNotProvisioned: 'The subscription does not include this service.',
  operatorDeterminedBarring: 'The home operator has barred this service.',
  callBarred: 'Call barring is active for this service.',

  unknownClient: 'The client matches no node.',
  wrongLogin: 'An application has bound with a wrong name or password, or too often.',
  tooManyConnections: 'There were too many GSUP or SMPP connections.',
  malformedGsup: 'A GSUP message could not be read.',
  unsupportedGsup: 'No table covers the request of the node.',
  wrongCnDomain: "The request's CN domain contradicts the role of its node.",
  unsupportedContext: 'No table covers the dialogue that the network opened.',
  unsupportedOperation: 'No table covers the operation that the network invoked.',
  malformedMap: 'A MAP message could not be read.',
  invalidDestinationReference: 'The network opened a dialogue that names no subscriber.',
  untrustedSender: 'A message for this subscriber came from a sender that is not trusted.',
  rateLimit: 'The sender has gone beyond its rate limit.',
  tooManyDialogues: 'The network had sent more than can be taken.',
};

export const OUTCOMES_IN_WORDS: Partial<Record<string, string>> = {
  ...OWN,
  unknownSubscriber: 'The HLR does not know this subscriber, or not for this kind of node.',
  roamingNotAllowed: 'The HLR does not allow this subscriber to roam here.',
  systemFailure: 'The HLR reported a fault of its own.',
  dataMissing: 'The HLR misses a field in the request.',
  unexpectedDataValue: 'The HLR does not accept a value in the request.',
  unknownEquipment: 'The EIR does not know the phone.',

  tooLate:
    "The HLR's answer came too late for the MSC's timer X1, so the MSC has rejected the phone.",
  incomplete: "The network's request lacks something that GSUP needs.",
  unregistered: 'The network asked for the subscriber, who was not registered here.',
  away: 'The node was not connected.',
  silent: 'The node did not answer in time.',
  busy: 'The subscriber was busy with another message or session.',
  barred: 'The service is barred for this subscriber.',
  noNumber: 'No roaming number was free.',
  unknown: 'OsmoHLR does not know this subscriber, or no gsup route has the IMSI.',
  absent: 'The subscriber could not be reached, at home or abroad.',
  wrongAuts: "OsmoHLR does not accept the card's resynchronisation. Its keys may be wrong.",
  extension:
    'The subscriber cannot roam: their MSISDN in OsmoHLR is only an extension. Give them an international number.',
  notAllowed: "The subscriber's profile does not allow roaming at this partner.",
  barringNotSupported: "The node abroad cannot apply a barring of the subscriber's profile.",
  operatorBarring: "The subscriber's profile has the barring incoming.",
  callBarring: "The subscriber's profile has the barring baic.",
  packetOnly: 'A VLR asked for a subscriber who may use only the packet domain.',
  eps: 'An MME asked. The gateway serves only 2G and 3G nodes.',
  teleservice: 'A gateway MSC asked for a call other than speech, such as a fax.',
  bearerService: 'A gateway MSC asked for a data call.',
  forwarding: 'A gateway MSC asked where to forward a call, for optimal routing.',
  listFull: 'Too many service centres already wait for this subscriber.',
  memoryFull: "The phone's memory for short messages is full.",
  notBound: 'The application is not bound as a receiver.',
  applicationError: 'The application answered with an error.',
  expired: "The short message's validity has ended.",
  deleted: 'The operator has deleted the short message.',
  hlrError: 'The GSUP server answered with an error.',
  nodeError: 'The node answered with an error.',
};

/** The other side is an HLR, unless `report` is of a request that we have sent to a partner's node. */
export function reasonInWords(outcome: string, report?: Partial<Report>): string {
  const words = OUTCOMES_IN_WORDS[outcome] ?? `The other side answered with the error ${outcome}.`;
  const isToPartner = report?.openedBy === 'gateway' && report.partner !== undefined;
  return isToPartner ? words.replace(/\b([Tt]he) HLR\b/, "$1 partner's node") : words;
}

/** Whether the timers that `SLOW_PARTNER_HINT` names govern the failed procedure. */
export const wouldTimersHelp = ({ procedure = '', outcome = '' }: Partial<Report>): boolean =>
  ['timeout', 'tooLate'].includes(outcome) &&
  ['send-auth-info', 'update-location', 'update-gprs-location'].includes(procedure);
