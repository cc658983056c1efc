/** Typed ways to invoke and to answer, for the simulator's services. */
import type { Log } from '../foundation/log.js';
import type { MapError, Operation } from '../ss7/map/catalogue.js';
import type { Invocation, MapDialogue, MapOutcome, Response } from '../ss7/map/dialogue.js';
import type { Quirks } from './quirks.js';
import type { Subscribers } from './subscribers.js';

/** What every service of the simulated network knows. */
export interface Home {
  readonly number: string;
  readonly subscribers: Subscribers;
  readonly quirks: Quirks;
  readonly log: Log;
}

export interface Request<Argument> {
  readonly home: Home;
  readonly dialogue: MapDialogue;
  readonly argument: Argument;
  /** Answers in a Continue, and gives the next invoke of this dialogue. */
  readonly continueWith: (response: Response) => Promise<Invocation>;
}

export type Perform<Argument> = (request: Request<Argument>) => Response | Promise<Response>;
export type Service = readonly [Operation, Perform<never>];

export const service = <Argument>(
  operation: Operation<Argument>,
  perform: Perform<Argument>,
): Service => [operation, perform];

export function result<Result>(operation: Operation<unknown, Result>, value?: Result): Response {
  const parameter = value === undefined ? undefined : operation.result?.encode(value);
  return { kind: 'result', parameter };
}

export function error({ code }: MapError, parameter?: Buffer): Response {
  return { kind: 'error', code, parameter };
}

export function invoke<Argument>(
  dialogue: MapDialogue,
  operation: Operation<Argument>,
  argument: Argument,
): Promise<MapOutcome> {
  const outcome = dialogue.invoke(operation, operation.argument?.encode(argument));
  if (dialogue.beginFits) dialogue.send();
  else dialogue.sendWithHandshake();
  return outcome;
}

export function describe(outcome: MapOutcome): string {
  if (outcome.kind === 'failure') return `failed, ${outcome.reason} ${outcome.detail ?? ''}`.trim();
  if (outcome.kind === 'error') return ['error', outcome.name, ...outcome.diagnostics].join(' ');
  return ['result', ...outcome.parameters.map((parameter) => parameter.toString('hex'))].join(' ');
}
