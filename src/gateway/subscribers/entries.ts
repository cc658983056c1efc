import type { Clock } from '../../foundation/clock.js';
import { messageOf } from '../../foundation/errors.js';
import type { Log } from '../../foundation/log.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Entry } from '../../register/records.js';
import type { Register } from '../../register/register.js';
import type { Node } from '../nodes/node.js';
import { AS_BEFORE, type Event, type State, TRANSITIONS } from './transitions.js';

/** What an event brings for the entry. */
export type EntryData = Partial<Entry>;

type EntryRule = (
  old: Entry | undefined,
  data: EntryData,
  now: number,
  role: Role,
) => Entry | undefined;

/** The part of an entry that outlives its subscription: screening still needs it. */
const withoutSubscription = (old: Entry | undefined, confirmedAt: number): Entry => ({
  confirmedAt,
  hlr: old?.hlr,
  servedBy: old?.servedBy,
});

/** For an MSC, having no entry would mean "ask the HLR", and a call would get a roaming number. */
const detached: EntryRule = (old, _, now, role) =>
  role === 'msc' ? { ...withoutSubscription(old, now), mnrf: old?.mnrf } : undefined;

const withData =
  (owed: Entry['owed']): EntryRule =>
  (old, data, now) => ({ ...(old ?? { confirmedAt: now }), ...data, owed });

/** What the register holds in each state. The other states leave it as it is. */
const ENTRY_IN: Partial<Record<State, EntryRule>> = {
  absent: () => undefined,
  registered: withData(undefined),
  changing: withData('data'),
  cancelling: (old, { owed = 'withdrawn', isCancelledByHlr }, now) => ({
    ...withoutSubscription(old, now),
    owed,
    isCancelledByHlr,
    mnrf: old?.mnrf,
  }),
  cancelled: (old, ...rest) => (old && !old.isCancelledByHlr ? detached(old, ...rest) : undefined),
  purging: detached,
  detached,
};

/** These last for a short while between two procedures, and only in memory. */
const TIMED_STATES: readonly State[] = ['stranded', 'cancelled'];

function stateOf(entry: Entry | undefined): State {
  if (!entry) return 'absent';
  if (!entry.subscription) return entry.owed ? 'cancelling' : 'detached';
  return entry.owed ? 'changing' : 'registered';
}

export interface RecordOptions {
  readonly clock: Clock;
  readonly log: Log;
  readonly register: Register;
}

/**
 * One subscriber at one node, as TS 23.012 calls it. It alone sets their state and writes their
 * entry, and does both only as the table of transitions says.
 */
export class ImsiRecord {
  state: State = 'absent';
  entry: Entry | undefined;
  /** When the entry changed, for as long as the register has yet to hear of it. */
  unrecordedAt: number | undefined;
  private before: State = 'absent';
  private stored: Entry | undefined;
  private problem: string | undefined;

  constructor(
    private readonly options: RecordOptions,
    private readonly node: Node,
    private readonly imsi: string,
  ) {}

  get isTimed(): boolean {
    return TIMED_STATES.includes(this.state);
  }

  /** For a procedure that cannot do without the entry. Throws while the register is away. */
  read(): Entry | undefined {
    if (this.problem !== undefined && this.unrecordedAt === undefined)
      throw new Error(`the register cannot be read: ${this.problem}`);
    return this.entry;
  }

  /** Begins a procedure. It never fails: service can be taken away without the register. */
  async load(): Promise<void> {
    try {
      this.stored = await this.options.register.get(this.node.name, this.imsi);
      this.problem = undefined;
    } catch (error) {
      this.stored = undefined;
      this.problem = messageOf(error);
    }
    // Another gateway may have registered the subscriber since then.
    if ((this.stored?.confirmedAt ?? 0) > (this.unrecordedAt ?? Infinity))
      this.unrecordedAt = undefined;
    if (this.unrecordedAt === undefined) this.entry = this.stored;
    else await this.storeWhenAble(this.entry);
    if (!this.isTimed) this.state = stateOf(this.entry);
  }

  /**
   * False if the event has no meaning in this state. Throws, and changes nothing, if the next
   * state has a subscription of our own giving and the register cannot take it.
   */
  async apply(event: Event, data: EntryData = {}): Promise<boolean> {
    const target = TRANSITIONS[this.state][event];
    if (!target) return false;
    const rule = target === AS_BEFORE ? undefined : ENTRY_IN[target];
    if (rule) {
      const entry = rule(this.entry, data, this.options.clock.date(), this.node.settings.role);
      const needsRegister = entry?.subscription && event !== 'relayed';
      await (needsRegister ? this.store(entry) : this.storeWhenAble(entry));
    }
    [this.before, this.state] = [this.state, target === AS_BEFORE ? this.before : target];
    return true;
  }

  private async store(entry: Entry | undefined): Promise<void> {
    const { register } = this.options;
    if (entry) await register.put(this.node.name, this.imsi, entry, this.stored);
    else if (this.stored) await register.delete(this.node.name, this.imsi, this.stored);
    this.entry = this.stored = entry;
    this.unrecordedAt = this.problem = undefined;
  }

  /** Takes effect at once. If the register is away, it is told by a later `load`. */
  private async storeWhenAble(entry: Entry | undefined): Promise<void> {
    try {
      if (this.problem !== undefined) throw new Error(this.problem);
      await this.store(entry);
    } catch (error) {
      const fields = { node: this.node.name, imsi: this.imsi, problem: messageOf(error) };
      this.options.log.error(fields, 'register access failed');
      this.entry = entry;
      this.unrecordedAt ??= this.options.clock.date();
    }
  }
}
