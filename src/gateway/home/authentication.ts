/** sendAuthenticationInfo (TS 29.002 §8.5.2) and authenticationFailureReport (§8.5.3). */
import { isDenial } from '../../gsup/causes.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { MAX_AUTH_TUPLES } from '../../gsup/elements.js';
import { requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import { SSN } from '../../ss7/sccp/address.js';
import { DONE, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { CN_DOMAINS } from '../nodes/settings.js';
import type { HomeIndication, HomeProcedure } from './context.js';
import type { OsmoHlr } from './osmo-hlr.js';

export function roleOfSender({ gsup: { cnDomain }, dialogue }: HomeIndication): Role {
  return (cnDomain ? cnDomain === 'ps' : dialogue.path.remote.ssn === SSN.sgsn) ? 'sgsn' : 'msc';
}

export const sendAuthenticationInfo: HomeProcedure = {
  audience: 'partners',

  async run(indication) {
    const { context, gsup, imsi = '' } = indication;
    const route = context.routeOf(imsi);
    if (!route) return failed('unknown');
    const { server, timers } = route;
    if (!server) return failed('away');
    const role = roleOfSender(indication);
    const { vectorsWanted = MAX_AUTH_TUPLES } = gsup;
    const request = {
      ...gsup,
      type: requestType('SendAuthInfo'),
      imsi,
      vectorsWanted,
      cnDomain: CN_DOMAINS[role],
    };
    const outcome = await server.ask(role, request, timers.authentication);
    if (outcome.kind === 'success')
      return succeeded({ gsup: { authTuples: outcome.value.authTuples?.slice(0, vectorsWanted) } });
    if (!isDenial(outcome.gsup?.cause ?? 0)) return outcome;
    return meaningOfDenial(server, role, request, timers.authentication);
  },
};

/** OsmoHLR has one cause for an unknown IMSI, for a subscriber without keys, and for a wrong AUTS. */
async function meaningOfDenial(
  server: OsmoHlr,
  role: Role,
  request: GsupMessage,
  timeout: number,
): Promise<Outcome<undefined>> {
  const { imsi, auts } = request;
  const listed = await server.ctrl?.info({ imsi });
  if (listed?.info) return auts ? failed('wrongAuts') : DONE;
  if (!auts || (listed && listed.problem === undefined)) return failed('unknown');
  const plain = await server.ask(
    role,
    { ...request, auts: undefined, rand: undefined, vectorsWanted: 1 },
    timeout,
  );
  if (plain.kind === 'success') return failed('wrongAuts');
  return isDenial(plain.gsup?.cause ?? 0) ? failed('unknown') : plain;
}

export const authenticationFailureReport: HomeProcedure = {
  audience: 'partners',

  run(indication) {
    const { context, gsup, sender, imsi = '' } = indication;
    const route = context.routeOf(imsi);
    if (!route) return Promise.resolve(failed('unknown'));
    context.log.warn(
      { imsi, node: sender.title, partner: sender.partner },
      'authentication failed abroad',
    );
    route.server?.tell(roleOfSender(indication), {
      ...gsup,
      type: requestType('AuthFailureReport'),
      imsi,
    });
    return Promise.resolve(DONE);
  },
};
