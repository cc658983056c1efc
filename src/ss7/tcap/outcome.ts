import type { Code, DialoguePDU, P_AbortCause, Problem } from '../generated/TCAP.js';

/** Why an invocation got neither result nor error. These names are keys of the cause tables. */
export const FAILURE_REASONS = [
  'noLink',
  'congestion',
  'returned',
  'refused',
  'abort',
  'reject',
  'malformed',
  'noAnswer',
  'timeout',
] as const;

type FailureReason = (typeof FAILURE_REASONS)[number];

export interface Failure {
  readonly kind: 'failure';
  readonly reason: FailureReason;
  /** For the log. It never quotes a parameter. */
  readonly detail?: string;
  /**
   * The peer lacks this version: it offers that context, or speaks no dialogue portion at all. An
   * Abort with no reason is how some peers say the latter, but it may mean anything.
   */
  readonly fallback?: { readonly context: string } | 'noDialoguePortion' | 'noReason';
  /** Whether the peer's TC-user has answered the Begin itself with an Abort. */
  readonly refusesBegin?: boolean;
  /** What the peer's TC-user added to its refusal or abort. */
  readonly userInformation?: Buffer[];
  /** What a Reject said. */
  readonly problem?: Problem;
}

export type TcapOutcome =
  /** One parameter for each part of the result that had one. */
  | { readonly kind: 'result'; readonly parameters: Buffer[] }
  | { readonly kind: 'error'; readonly code: Code; readonly parameter?: Buffer }
  | Failure;

export function failure(reason: FailureReason, detail?: string, more?: Partial<Failure>): Failure {
  return { kind: 'failure', reason, detail, ...more };
}

/** Q.773 Associate-result and Associate-source-diagnostic */
export const ACCEPTED = 0;
export const REJECTED = 1;
export const NO_REASON_GIVEN = 1;
export const CONTEXT_NOT_SUPPORTED = 2;
const NO_COMMON_DIALOGUE_PORTION = 2;
/** Q.773 ABRT-source */
export const SERVICE_USER = 0;

/** TS 29.002 §15.2.1: what it means when a dialogue is refused or aborted. */
export function failureOf(dialogue: DialoguePDU | undefined, pAbortCause?: P_AbortCause): Failure {
  const { response, abort } = dialogue ?? {};
  const userInformation = (response ?? abort)?.['user-information'];
  if (response) {
    const diagnostic = response['result-source-diagnostic'];
    if (diagnostic?.['dialogue-service-user'] === CONTEXT_NOT_SUPPORTED)
      return contextRefused(response['application-context-name']);
    if (diagnostic?.['dialogue-service-provider'] === NO_COMMON_DIALOGUE_PORTION)
      return failure('refused', 'no common dialogue portion', { fallback: 'noDialoguePortion' });
    return failure('refused', 'no reason given', { userInformation });
  }
  if (abort) {
    const source = abort['abort-source'] === SERVICE_USER ? 'the peer' : "the peer's TCAP";
    return failure('abort', `by ${source}`, { userInformation });
  }
  if (pAbortCause === undefined)
    return failure('abort', 'by the peer, with no reason', { fallback: 'noReason' });
  const fallback = pAbortCause === 'incorrectTransactionPortion' ? 'noDialoguePortion' : undefined;
  return failure('abort', `P-Abort ${pAbortCause}`, { fallback });
}

/** The peer has refused our context, and offers this one. */
export const contextRefused = (context: string): Failure =>
  failure('refused', `context not supported; offered ${context}`, { fallback: { context } });
