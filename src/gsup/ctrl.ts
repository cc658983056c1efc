/**
 * OsmoHLR's control interface (CTRL), which shares GSUP's IPA framing. It has no login and can return
 * keys. So the only command that can be made here is `.info`, and only digits go into it.
 */
import type { Clock } from '../foundation/clock.js';
import { DecodeError, messageOf } from '../foundation/errors.js';
import { Framer } from '../foundation/framer.js';
import { Dialler } from '../socket/dialler.js';
import type { Connection, Endpoint, Transport } from '../socket/transport.js';
import { ctrlIn, encodeCtrlFrame, ipaFraming } from './ipa.js';

export type Selector = { readonly imsi: string } | { readonly msisdn: string };

export interface SubscriberInfo {
  readonly imsi: string;
  readonly msisdn?: string;
  /** OsmoHLR's nam_cs and nam_ps. */
  readonly allows: { readonly cs: boolean; readonly ps: boolean };
  /** Its vlr_number and sgsn_number: the IPA names of the nodes that last began an update. */
  readonly nodeNames: { readonly cs?: string; readonly ps?: string };
}

/** With neither `info` nor `problem`, OsmoHLR has no such subscriber. */
interface CtrlAnswer {
  readonly info?: SubscriberInfo;
  readonly problem?: string;
}

/** OsmoHLR gives only so many characters of a node's name. */
export const MAX_NODE_NAME = 31;

const DIGITS = /^\d{1,15}$/;

/** Undefined if the selector is not digits, and so cannot be a subscriber's. */
function encodeInfoRequest(id: number, selector: Selector): Buffer | undefined {
  const [kind, digits] = 'imsi' in selector ? ['imsi', selector.imsi] : ['msisdn', selector.msisdn];
  if (!DIGITS.test(digits)) return undefined;
  return encodeCtrlFrame(`GET ${id} subscriber.by-${kind}-${digits}.info`);
}

/** Undefined for a frame that answers nothing, such as a TRAP. */
export function decodeCtrlAnswer(frame: Buffer): [id: number, answer: CtrlAnswer] | undefined {
  const [, kind, id, rest = ''] =
    /^(GET_REPLY|ERROR) (\d{1,10}) ([^]*)/.exec(ctrlIn(frame) ?? '') ?? [];
  if (!kind) return undefined;
  if (kind === 'ERROR' && rest.startsWith('No such subscriber')) return [Number(id), {}];
  if (kind === 'ERROR') return [Number(id), { problem: rest.slice(0, 100) }];
  const fields = new Map(rest.split('\n').map((line) => line.split('\t') as [string, string]));
  const [imsi = '', msisdn = ''] = [fields.get('imsi'), fields.get('msisdn')];
  if (!DIGITS.test(imsi)) throw new DecodeError('its answer has no IMSI');
  const info = {
    imsi,
    msisdn: DIGITS.test(msisdn) ? msisdn : undefined,
    allows: { cs: fields.get('nam_cs') !== '0', ps: fields.get('nam_ps') !== '0' },
    nodeNames: { cs: fields.get('vlr_number'), ps: fields.get('sgsn_number') },
  };
  return [Number(id), { info }];
}

const LONGEST_RETRY = 1_000;
/** This is more than the dialogues that one peer may have open by default, so one cannot use it up. */
const MAX_WAITING = 16_384;
const ANSWER_WITHIN = 2_000;

/** Keeps a connection to OsmoHLR's control port, and looks subscribers up there. */
export class CtrlClient {
  /** Why there is no connection. */
  problem: string | undefined = 'not yet connected';
  private connection: Connection | undefined;
  private lastId = 0;
  private readonly waiting = new Map<number, (answer: CtrlAnswer) => void>();
  private readonly dialler: Dialler;

  constructor(
    private readonly clock: Clock,
    transport: Transport,
    readonly server: Endpoint,
  ) {
    this.dialler = new Dialler({
      clock,
      transport,
      remote: [server],
      longestRetry: LONGEST_RETRY,
      connected: (connection) => this.adopt(connection),
      failed: (problem) => this.lost(problem),
    });
    this.dialler.dial();
  }

  info(selector: Selector): Promise<CtrlAnswer> {
    const id = (this.lastId = (this.lastId % 2 ** 30) + 1);
    const request = encodeInfoRequest(id, selector);
    if (!request) return Promise.resolve({});
    if (!this.connection || this.waiting.size >= MAX_WAITING)
      return Promise.resolve({ problem: this.problem ?? 'too many questions' });
    this.connection.send(request);
    return new Promise((resolve) => {
      const timer = this.clock.after(ANSWER_WITHIN, () => this.lost('it does not answer'));
      this.waiting.set(id, (answer) => {
        timer.cancel();
        this.waiting.delete(id);
        resolve(answer);
      });
    });
  }

  close(): void {
    this.lost('closed');
    this.dialler.stop();
  }

  private adopt(connection: Connection): void {
    [this.connection, this.problem] = [connection, undefined];
    const framer = new Framer(ipaFraming);
    const end = (problem: string): void => {
      if (connection === this.connection) this.lost(problem);
    };
    connection.receive({
      data: (octets) => {
        try {
          framer.push(octets, (frame) => this.receive(frame));
        } catch (error) {
          end(messageOf(error));
        }
      },
      closed: end,
    });
  }

  private receive(frame: Buffer): void {
    const [id, answer] = decodeCtrlAnswer(frame) ?? [];
    if (id === undefined || !answer) return;
    this.dialler.succeeded();
    this.waiting.get(id)?.(answer);
  }

  private lost(problem: string): void {
    const { connection } = this;
    [this.connection, this.problem] = [undefined, problem];
    connection?.close(problem);
    for (const settle of this.waiting.values()) settle({ problem });
    this.dialler.redial();
  }
}
