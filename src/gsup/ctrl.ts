/**
 * OsmoHLR's control interface (CTRL), which shares GSUP's IPA framing. It has no login and can return
 * keys. So the only command that can be made here is `.info`, and only digits go into it.
 */
import { DecodeError } from '../foundation/errors.js';
import { ctrlIn, encodeCtrlFrame } from './ipa.js';

export type Selector = { readonly imsi: string } | { readonly msisdn: string };

export interface SubscriberInfo {
  readonly imsi: string;
  readonly msisdn?: string;
  /** OsmoHLR's nam_cs and nam_ps. */
  readonly allows: { readonly cs: boolean; readonly ps: boolean };
}

/** With neither `info` nor `problem`, OsmoHLR has no such subscriber. */
export interface CtrlAnswer {
  readonly info?: SubscriberInfo;
  readonly problem?: string;
}

const DIGITS = /^\d{1,15}$/;

/** Undefined if the selector is not digits, and so cannot be a subscriber's. */
export function encodeInfoRequest(id: number, selector: Selector): Buffer | undefined {
  const [kind, digits] = 'imsi' in selector ? ['imsi', selector.imsi] : ['msisdn', selector.msisdn];
  if (!DIGITS.test(digits)) return undefined;
  return encodeCtrlFrame(`GET ${id} subscriber.by-${kind}-${digits}.info`);
}

/** Undefined for a frame that answers nothing, such as a TRAP. */
export function decodeCtrlAnswer(frame: Buffer): [id: number, answer: CtrlAnswer] | undefined {
  const [, kind, id, rest = ''] =
    /^(GET_REPLY|ERROR) (\d{1,10}) ([^]*)/.exec(ctrlIn(frame) ?? '') ?? [];
  if (!kind) return undefined;
  if (kind === 'ERROR')
    return [
      Number(id),
      rest.startsWith('No such subscriber') ? {} : { problem: rest.slice(0, 100) },
    ];
  const field = (name: string): string | undefined =>
    new RegExp(`\\n${name}\\t(\\d{1,15})$`, 'm').exec(rest)?.[1];
  const imsi = field('imsi');
  if (!imsi) throw new DecodeError('its answer has no IMSI');
  const allows = { cs: field('nam_cs') !== '0', ps: field('nam_ps') !== '0' };
  return [Number(id), { info: { imsi, msisdn: field('msisdn'), allows } }];
}
