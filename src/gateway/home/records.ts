/**
 * Where each subscriber is abroad, and who waits for them.
 *
 * All that changes a record runs in the subscriber's turn, so the procedures of one IMSI never overlap.
 * A turn reads the record, and commits each change before anybody is told of it. What a node or a service
 * centre is still owed stands in the record, and `errands.ts` sees to it. Between turns, nothing of a
 * subscriber is in memory.
 */
import type { Clock } from '../../foundation/clock.js';
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import { KeyedQueues } from '../../foundation/keyed-queues.js';
import type { Role } from '../../mapping/vocabulary.js';
import type {
  ForeignNode,
  HlrRecord,
  OwedCancellation,
  ServingNode,
} from '../../register/hlr-record.js';
import type { CancelType } from '../../register/records.js';
import type { Register } from '../../register/register.js';

const MAX_QUEUE = 16;
/** Beyond this many nodes that have not answered, the oldest is given up. */
const MAX_CANCELLATIONS = 8;

const NOTHING: HlrRecord = {
  serving: [],
  cancellations: [],
  flags: [],
  centres: [],
  updatedAt: 0,
  withdrawn: [],
};

export const servingAs = (role: Role, { serving }: HlrRecord): ServingNode | undefined =>
  serving.find((node) => node.role === role);

export const owesSomething = ({ cancellations, centres }: HlrRecord): boolean =>
  cancellations.length > 0 || centres.some(({ failedAlerts }) => failedAlerts !== undefined);

/** The record once `next` has taken the subscriber over in one domain, or else once nobody abroad has them there. */
export function moved(
  record: HlrRecord,
  role: Role,
  next: ServingNode | undefined,
  { type, since }: Pick<OwedCancellation, 'type' | 'since'>,
): HlrRecord {
  const old = servingAs(role, record);
  const isOfNext = (one: ForeignNode): boolean => one.role === role && one.number === next?.number;
  const cancellations = record.cancellations.filter((one) => !isOfNext(one));
  if (old && !isOfNext(old)) cancellations.push({ ...old, type, since });
  const serving = record.serving.filter((node) => node !== old);
  if (next) serving.push(next);
  return { ...record, serving, cancellations: cancellations.slice(-MAX_CANCELLATIONS) };
}

/** An errand that has just failed is not new, and waits for the next pass. */
function newErrands(old: HlrRecord, { cancellations, centres }: HlrRecord): boolean {
  return (
    cancellations.some((one) => !old.cancellations.includes(one)) ||
    centres.some((one) => one.failedAlerts === 0 && !old.centres.includes(one))
  );
}

/** One subscriber's record, within their turn. */
export class Turn {
  constructor(
    private readonly records: Records,
    readonly imsi: string,
    public entry: HlrRecord | undefined,
  ) {}

  get record(): HlrRecord {
    return this.entry ?? NOTHING;
  }

  get msisdn(): Buffer | undefined {
    return this.entry?.msisdn === undefined ? undefined : encodeAddressString(this.entry.msisdn);
  }

  /** Rejects while the register is away. With `msisdn`, the subscriber has just been heard of. */
  async commit(home: HlrRecord, msisdn?: Buffer): Promise<void> {
    const { register, clock, owing } = this.records;
    const { imsi, entry: old } = this;
    const isEmpty = home.serving.length + home.cancellations.length + home.centres.length === 0;
    const entry = msisdn
      ? { ...home, msisdn: digitsOfAddressString(msisdn), updatedAt: clock.date() }
      : home;
    if (!isEmpty || old) await register.hlr.put(imsi, isEmpty ? undefined : entry, old);
    this.entry = isEmpty ? undefined : entry;
    if (newErrands(old ?? NOTHING, home)) owing(imsi);
  }

  /** Commits that nobody abroad has the subscriber in this role. The node that had them is owed a cancellation. */
  withdraw(role: Role, type: CancelType): Promise<void> {
    const since = this.records.clock.date();
    return this.commit(moved(this.record, role, undefined, { type, since }));
  }
}

export class Records {
  private readonly queues = new KeyedQueues();

  /** `owing` is told of each subscriber whose record has been committed with something newly owed. */
  constructor(
    readonly register: Register,
    readonly clock: Clock,
    readonly owing: (imsi: string) => void,
  ) {}

  /** The record as it is now, without waiting for a turn. */
  async read(imsi: string): Promise<HlrRecord> {
    return (await this.register.hlr.get(imsi)) ?? NOTHING;
  }

  /** Rejects while the register is away, and if too many procedures already wait for this IMSI. */
  inTurn<T>(imsi: string, task: (turn: Turn) => Promise<T>): Promise<T> {
    if (this.queues.lengthOf(imsi) > MAX_QUEUE)
      return Promise.reject(new Error('too many requests for this IMSI'));
    return this.queues.run(
      imsi,
      async () => await task(new Turn(this, imsi, await this.register.hlr.get(imsi))),
    );
  }
}
