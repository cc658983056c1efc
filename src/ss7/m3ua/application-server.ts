import type { Clock, Timer } from '../../foundation/clock.js';
import { type AspState, STATUS } from './asp.js';

/** T(r): how long a server that has lost its last active process stays pending. */
const RECOVERY = 2_000;

/** A remote IPSP, which has asked us for its state. */
export interface Member {
  readonly peerState: AspState;
  /** From its ASPUP. */
  readonly aspIdentifier: number | undefined;
  /** `aspIdentifier` is that of the member which has overridden this one, or has failed (§3.8.2). */
  notify(status: number, aspIdentifier?: number): void;
  overriddenBy(other: Member): void;
}

/** The application server that the IPSPs of one link make up (RFC 4666 §4.3.2, §4.3.4.5). */
export class ApplicationServer {
  private state: 'asInactive' | 'asActive' | 'asPending' = 'asInactive';
  private readonly members = new Set<Member>();
  private recovery: Timer | undefined;

  constructor(private readonly clock: Clock) {}

  /** To be called after the acknowledgement, and when a member's association has ended. */
  changed(member: Member, cause?: 'override' | 'failure'): void {
    const isNew = !this.members.has(member) && member.peerState !== 'down';
    if (member.peerState === 'down') this.members.delete(member);
    else this.members.add(member);
    for (const other of cause === 'override' ? this.members : [])
      if (other !== member && other.peerState === 'active') other.overriddenBy(member);

    const { state } = this;
    if ([...this.members].some(({ peerState }) => peerState === 'active')) this.enter('asActive');
    else if (this.members.size === 0) this.enter('asInactive');
    else if (state === 'asActive')
      this.enter('asPending', cause === 'failure' ? member : undefined);
    if (isNew && this.state === state) member.notify(STATUS[state]);
  }

  private enter(state: typeof this.state, failed?: Member): void {
    if (state === this.state) return;
    this.state = state;
    this.recovery?.cancel();
    if (state === 'asPending')
      this.recovery = this.clock.after(RECOVERY, () => this.enter('asInactive'));
    for (const member of [...this.members]) member.notify(STATUS[state], failed?.aspIdentifier);
  }
}
