/** From an MSISDN to its subscriber. GSUP cannot ask that, so OsmoHLR's control port does. */
import { encodeAddressString } from '../../foundation/digits.js';
import type { SubscriberInfo } from '../../gsup/ctrl.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { HomeContext } from './context.js';

export interface Listed extends Pick<SubscriberInfo, 'imsi' | 'allows'> {
  /** An AddressString. */
  readonly msisdn: Buffer;
}

/** Without an answer from a control port, only the register can tell, and it knows no number to be unknown. */
export async function withMsisdn(context: HomeContext, digits: string): Promise<Outcome<Listed>> {
  if (!/^\d{1,15}$/.test(digits)) return failed('unknown');
  const { servers, records, nodes } = context;
  const msisdn = encodeAddressString(digits);
  const answers = await Promise.all(
    servers.flatMap(({ ctrl }) => ctrl?.info({ msisdn: digits }) ?? []),
  );
  for (const { info } of answers)
    if (info && context.routeOf(info.imsi)) return succeeded({ ...info, msisdn });
  const problem =
    servers.length === 0 ? 'this is a standby' : answers.find((one) => one.problem)?.problem;
  if (context.canListNumbers && problem === undefined) return failed('unknown');

  const { register } = records;
  const atNodes = nodes.all.map(
    async ({ name }) => (await register.withMsisdn(name, digits))?.imsi,
  );
  for (const imsi of await Promise.all([register.hlr.withMsisdn(digits), ...atNodes])) {
    if (imsi && context.routeOf(imsi))
      return succeeded({ imsi, msisdn, allows: { cs: true, ps: true } });
  }
  return problem === undefined
    ? failed('absent', 'the route has no ctrl')
    : failed('away', `OsmoHLR's control port: ${problem}`);
}
