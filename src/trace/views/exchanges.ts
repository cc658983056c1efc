/** Pairs each request of a dialogue with its outcome. */
import { CAUSE_NAMES } from '../../gsup/causes.js';
import { kindOf, procedureOf } from '../../gsup/message-types.js';
import { failureOf } from '../../ss7/tcap/outcome.js';
import type { SideIndex, TracedGsup, TracedMessage, TracedTcap } from '../dialogues/dialogue.js';

/** A request, or an answer to one. An answer without an id is to all that are open. */
export interface Event {
  readonly from: SideIndex;
  readonly time: number | undefined;
  readonly dpc?: number;
  readonly id?: number;
  readonly operation?: string;
  /** A request has no outcome. */
  readonly outcome?: string;
  /** Whether the request is one that has no answer. */
  readonly standsAlone?: boolean;
}

export const RESULT = 'result';

export function eventsOf(message: TracedMessage): Event[] {
  const { from, time } = message;
  if (message.protocol === 'sccp') return [{ from, time, outcome: 'returned' }];
  if (message.protocol === 'gsup') return gsupEvents(message);
  if (message.protocol === 'smpp') {
    const { sequence: id, smpp, statusName } = message.message;
    const [operation, standsAlone] = [smpp.replace('_resp', ''), /^(alert|outbind)/.test(smpp)];
    const outcome = statusName === 'ESME_ROK' ? RESULT : statusName;
    return [{ from, time, id, operation, standsAlone, outcome }];
  }
  return message.protocol === 'tcap' && !message.isCopy ? tcapEvents(message) : [];
}

function gsupEvents({ from, time, message }: TracedGsup): Event[] {
  if (!message) return [];
  const { type, cause, smRpCause, sessionState = 'begin' } = message;
  const kind = kindOf(type);
  const common = { from, time, id: type >> 2, operation: procedureOf(type) ?? `type ${type}` };
  if (kind === 'error') {
    if (cause === undefined) return [{ ...common, outcome: `RP cause ${smRpCause ?? 'missing'}` }];
    return [{ ...common, outcome: CAUSE_NAMES.get(cause) ?? `cause ${cause}` }];
  }
  if (kind === 'result' || sessionState === 'end') return [{ ...common, outcome: RESULT }];
  return sessionState === 'begin' ? [{ ...common, standsAlone: kind === 'notification' }] : [];
}

/** These have no result, and no error either. */
const UNANSWERED = [
  'reset',
  'forwardCheckSS-Indication',
  'informServiceCentre',
  'noteSubscriberPresent',
  'alertServiceCentreWithoutResult',
  'beginSubscriberActivity',
  'processAccessSignalling',
  'forwardAccessSignalling',
];

function tcapEvents({ from, time, dpc, message, components }: TracedTcap): Event[] {
  const events = components.flatMap(
    ({ type, invokeId: id, name, opcode, errorCode, globalCode }): Event | [] => {
      const operation = name ?? `operation ${opcode ?? globalCode ?? 'unknown'}`;
      switch (type) {
        case 'invoke':
          return { from, time, dpc, id, operation, standsAlone: UNANSWERED.includes(operation) };
        case 'returnResultLast':
          return { from, time, id, operation, outcome: RESULT };
        case 'returnError':
          return { from, time, id, outcome: name ?? `error ${errorCode ?? globalCode ?? ''}` };
        case 'reject':
          return id === undefined ? [] : { from, time, id, outcome: 'reject' };
        default:
          return [];
      }
    },
  );
  if (message.type === 'abort')
    events.push({ from, time, outcome: failureOf(message.dialogue, message.pAbortCause).reason });
  if (message.type === 'begin' && components.length === 0)
    events.push({ from, time, dpc, operation: 'empty Begin', standsAlone: true });
  return events;
}

interface Exchange {
  readonly asker: SideIndex;
  /** Where the request was sent. */
  readonly dpc?: number;
  readonly operation: string;
  /** The outcome is undefined if the request needs no answer. */
  readonly outcome: string | undefined;
  readonly milliseconds?: number;
}

export function exchangesOf(events: readonly Event[]): Exchange[] {
  const exchanges: Exchange[] = [];
  const close = ({ from, dpc, operation = '', time }: Event, outcome?: string, at = NaN): void => {
    const delay = at - (time ?? NaN);
    const milliseconds = delay >= 0 ? delay : undefined;
    exchanges.push({ asker: from, dpc, operation, outcome, milliseconds });
  };
  let open: Event[] = [];
  for (const event of events) {
    const { from, id, operation = 'operation unknown', outcome, time } = event;
    if (outcome === undefined) {
      // An empty Begin counts only if nothing follows it.
      open = [...open.filter((request) => request.id !== undefined), event];
      continue;
    }
    const answered =
      id === undefined ? open : open.filter((one) => one.id === id && one.from !== from).slice(-1);
    for (const request of answered) close(request, outcome, request.from === from ? NaN : time);
    open = open.filter((request) => !answered.includes(request));
    // The trace began after the request.
    if (answered.length === 0 && id !== undefined)
      exchanges.push({ asker: from === 0 ? 1 : 0, operation, outcome });
  }
  for (const request of open) close(request, request.standsAlone ? undefined : 'noAnswer');
  return exchanges;
}
