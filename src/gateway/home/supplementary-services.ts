/** Answers the operations on supplementary services from the subscriber's profile (TS 29.002 §11.1 to §11.6). */
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import type { Services } from '../../register/hlr-record.js';
import * as errors from '../../ss7/generated/MAP-Errors.js';
import {
  type InterrogateSS_Res,
  interrogateSS,
  type SS_ForBS_Code,
} from '../../ss7/generated/MAP-Supplementary.js';
import type { Invocation, Response } from '../../ss7/map/dialogue.js';
import {
  ACTIVE,
  ALL_SPEECH,
  CALL_BARRING,
  CLIR,
  FORWARDING,
  forwardingFeature,
  namesIn,
} from './services.js';

const CLIP = 0x11;
/** A code for a group of services cannot be interrogated. */
const GROUP_CODES = [0x00, 0x10, 0x20, 0x28, 0x90, 0x91, 0x99];
const NOT_PROVISIONED = Buffer.of(0);
const ALL_SHORT_MESSAGES = Buffer.of(0x20);

export function answerFromProfile(
  { operation, parameter }: Invocation,
  services: Services,
): Response {
  if (operation.code !== interrogateSS.code) {
    // Only the operator can change a profile. registerPassword lacks the first of these errors.
    const { illegalSS_Operation: illegal, ss_SubscriptionViolation: violation } = errors;
    const hasIllegal = operation.errors?.some(({ code }) => code === illegal.code);
    return { kind: 'error', code: (hasIllegal ? illegal : violation).code };
  }
  const asked = tryDecode(() => interrogateSS.argument.decode(parameter ?? Buffer.alloc(0)));
  if (asked instanceof DecodeError)
    return { kind: 'reject', problem: { invokeProblem: 'mistypedParameter' } };
  if (GROUP_CODES.includes(asked['ss-Code'][0] ?? 0))
    return { kind: 'error', code: errors.illegalSS_Operation.code };
  return { kind: 'result', parameter: interrogateSS.result.encode(stateOf(asked, services)) };
}

function stateOf(
  { 'ss-Code': [code], basicService }: SS_ForBS_Code,
  services: Services,
): InterrogateSS_Res {
  if (code === CLIP) return { 'ss-Status': ACTIVE };
  if (code === CLIR) {
    const { clir: cliRestrictionOption } = services;
    const status = cliRestrictionOption ? ACTIVE : NOT_PROVISIONED;
    return { genericServiceInfo: { 'ss-Status': status, cliRestrictionOption } };
  }
  // The high half of a teleservice's code is its group, and 0 means all of them.
  const asked = basicService ? basicService.teleservice?.[0] : 0;
  const isAsked = ([group = 0]: Buffer): boolean => asked === 0 || (asked ?? 0) >> 4 === group >> 4;
  const activeIn = <Name extends keyof Services>(codes: Record<Name, number>): Name | undefined =>
    namesIn(codes).find((name) => services[name] && codes[name] === code);
  const groups = [ALL_SPEECH, ALL_SHORT_MESSAGES].filter(isAsked);
  if (groups.length > 0 && activeIn(CALL_BARRING))
    return { basicServiceGroupList: groups.map((teleservice) => ({ teleservice })) };
  const condition = activeIn(FORWARDING);
  if (!condition || !isAsked(ALL_SPEECH)) return { 'ss-Status': NOT_PROVISIONED };
  const feature = forwardingFeature(condition, services);
  return { forwardingFeatureList: [{ basicService: { teleservice: ALL_SPEECH }, ...feature }] };
}
