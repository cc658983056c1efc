/** Makes the subscriber whom OsmoHLR and the register must hold, for our HLR to answer as the recorded one did. */
import { encodeApn } from '../../foundation/apn.js';
import { isInternational } from '../../foundation/country-codes.js';
import { type GsupFields, MAX_AUTH_TUPLES } from '../../gsup/elements.js';
import type { SimulatedSubscriber } from '../../simulator/osmo-hlr.js';
import type { TracedTcap } from '../../trace/dialogues/dialogue.js';
import { ANY_NUMBER, e164In, hasVerdict, isFirstContact } from '../roles.js';
import { type HlrRequest, valuesIn } from './request.js';

/** OsmoHLR has room for this many APNs. */
const MAX_CONTEXTS = 10;
export const ANY_MSISDN = '447700900123';
const ANY_TRIPLET = { rand: Buffer.alloc(16), sres: Buffer.alloc(4), kc: Buffer.alloc(8) };

/** These errors say that OsmoHLR allows the subscriber neither domain. */
const DISABLED = ['roamingNotAllowed', 'teleserviceNotProvisioned'];

/** Returns undefined for a subscriber whom the recorded HLR did not know. What it has not shown is made up. */
export function subscriberIn(request: HlrRequest): SimulatedSubscriber | undefined {
  const { fromHlr, error = '', msisdn, isFromNode } = request;
  const diagnostics = valuesIn(fromHlr, 'unknownSubscriberDiagnostic');
  const lacksGprs = diagnostics.some((one) => one.includes('gprs'));
  if (error === 'unknownSubscriber' && !lacksGprs) return undefined;
  const isEnabled = !DISABLED.includes(error);
  const apns = valuesIn(fromHlr, 'apn').slice(0, MAX_CONTEXTS);
  if (apns.length === 0) apns.push(encodeApn('*'));
  return {
    msisdn: isInternational(msisdn) || !isFromNode ? msisdn : ANY_MSISDN,
    cs: isEnabled,
    ps: isEnabled && !lacksGprs,
    authTuples: hasVerdict(fromHlr) ? vectorsIn(fromHlr) : [ANY_TRIPLET],
    pdpInfos: apns.map((apn, at) => ({ pdpContextId: at + 1, apn })),
    ssInfos: fromHlr.flatMap(({ message }) => message.components ?? []),
  };
}

/** OsmoHLR gives SRES and Kc beside each quintuplet. */
function vectorsIn(fromHlr: readonly TracedTcap[]): GsupFields['authTuples'] {
  const [rands = [], ...others] = ['rand', 'sres', 'kc', 'xres', 'ck', 'ik', 'autn'].map((name) =>
    valuesIn(fromHlr, name),
  );
  // An EPS vector has a RAND too, but no keys that OsmoHLR could hold.
  const count = Math.min(MAX_AUTH_TUPLES, Math.max(others[1]?.length ?? 0, others[3]?.length ?? 0));
  return rands.slice(0, count).map((rand, at) => {
    const [sres = ANY_TRIPLET.sres, kc = ANY_TRIPLET.kc, res, ck, ik, autn] = others.map(
      (values) => values[at],
    );
    return { rand, sres, kc, res, ck, ik, autn };
  });
}

/** Returns the number of the node that must already serve the subscriber, if one must. */
export function servingNumberIn(request: HlrRequest): string | undefined {
  const { table, error, fromHlr, nodeNumbers, title, isFromNode } = request;
  if (isFirstContact(request)) return undefined;
  if (isFromNode) return nodeNumbers[0] ?? title;
  if (error?.startsWith('absentSubscriber') || table.source.flow === 'home-sm-report')
    return undefined;
  const [named] = valuesIn(fromHlr, 'networkNode-Number', 'vmsc-Address', 'roamingNumber');
  return e164In(named) ?? ANY_NUMBER;
}
