/** TS 24.080 gives a phone the same components as TCAP, so a session passes them between GSUP and MAP. */
import type { Component } from '../../ss7/generated/TCAP.js';
import type { MapOutcome, Response } from '../../ss7/map/dialogue.js';

/** The longest component that fits the one-octet length of a GSUP IE, and of the radio side's Facility IE. */
export const MAX_COMPONENT = 255;

export function answerIn(
  component: Component | undefined,
): { invokeId: number; response: Response } | undefined {
  const { returnResultLast: result, returnError: error, reject } = component ?? {};
  if (result) {
    const { parameter } = result.result ?? {};
    return { invokeId: result.invokeID, response: { kind: 'result', parameter } };
  }
  if (error) {
    const { invokeID: invokeId, errorCode: code, parameter } = error;
    return { invokeId, response: { kind: 'error', code, parameter } };
  }
  const invokeId = reject?.invokeID.derivable;
  return reject && invokeId !== undefined
    ? { invokeId, response: { kind: 'reject', problem: reject.problem } }
    : undefined;
}

export function responseOf(outcome: MapOutcome): Response | undefined {
  if (outcome.kind === 'result') return { kind: 'result', parameter: outcome.parameters.at(-1) };
  if (outcome.kind === 'error') return outcome;
  return outcome.problem && { kind: 'reject', problem: outcome.problem };
}
