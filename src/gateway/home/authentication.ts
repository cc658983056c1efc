/** sendAuthenticationInfo (TS 29.002 §8.5.2) and authenticationFailureReport (§8.5.3). */
import { isDenial } from '../../gsup/causes.js';
import { type GsupFields, MAX_AUTH_TUPLES } from '../../gsup/elements.js';
import { requestType } from '../../gsup/message-types.js';
import type { Sources } from '../../mapping/translation.js';
import { CN_DOMAINS } from '../../mapping/vocabulary.js';
import { DONE, failed, succeeded } from '../dialogues/outcome.js';
import { resultOf } from '../dialogues/responses.js';
import { type HomeIndication, type HomeProcedure, roleOfSender } from './context.js';

export const sendAuthenticationInfo: HomeProcedure = async (indication) => {
  const { context, gsup, sender, imsi = '' } = indication;
  const { records, reconciler } = context;
  const { source, profile } = context.routeOf(imsi);
  if (!context.screening.mayRoam(imsi, sender.title)) {
    // Any error could stop the phone, which must go on to look for a network that it may use.
    indication.response = { kind: 'result' };
    return failed('notAllowed', undefined, []);
  }
  // The lookup comes first: with subscriber-create-on-demand, a request for vectors would create the IMSI.
  const listed = await reconciler.lookUp(imsi);
  if (listed.kind === 'failed') return listed;
  // The register is checked in the background, so that a slow or failed register does not hold up vectors.
  const checking = records.read(imsi).then(
    (record) => reconciler.corrected(imsi, record, listed.value),
    () => undefined,
  );
  context.work.track(checking, 'aside');
  if (!source || listed.value === 'deleted') return failed('unknown');
  indication.msisdn = listed.value.msisdn;
  if (indication.facts.isMme) return failed('eps');
  const role = roleOfSender(indication);
  const { vectorsWanted = MAX_AUTH_TUPLES } = gsup;
  const type = requestType('SendAuthInfo');
  const request = { ...gsup, type, imsi, vectorsWanted, cnDomain: CN_DOMAINS[role] };
  const origin = { role, partner: sender.partner ?? '' };
  const outcome = await source.ask(origin, request, profile.timers.authentication);
  if (outcome.kind === 'success')
    return succeeded(vectorsThatFit(indication, outcome.value.authTuples?.slice(0, vectorsWanted)));
  if (!isDenial(outcome.gsup?.cause ?? 0)) return outcome;
  // OsmoHLR has one cause for a wrong AUTS and for a subscriber without keys.
  return gsup.auts ? failed('wrongAuts') : DONE;
};

/** TS 29.002 §8.5.2 lets an HLR give fewer vectors than were asked for. The node asks again when it needs more. */
function vectorsThatFit(
  indication: HomeIndication,
  authTuples: GsupFields['authTuples'] = [],
): Sources {
  const { dialogue, invocation, version, sender } = indication;
  const sources = { gsup: { authTuples } };
  const isSettled = authTuples.length <= 1 || sender.peer.allowSegments;
  return isSettled || dialogue.responseFits(invocation, resultOf(version, sources))
    ? sources
    : vectorsThatFit(indication, authTuples.slice(0, -1));
}

export const authenticationFailureReport: HomeProcedure = (indication) => {
  const { context, gsup, sender, imsi = '' } = indication;
  const { source } = context.routeOf(imsi);
  if (!source) return Promise.resolve(failed('unknown'));
  const fields = { imsi, node: sender.title, partner: sender.partner };
  context.log.warn(fields, 'authentication failed abroad');
  source.tell(roleOfSender(indication), { ...gsup, type: requestType('AuthFailureReport'), imsi });
  return Promise.resolve(DONE);
};
