/**
 * The life of one subscriber at one node. Read it beside TS 23.012 §3.6 and TS 23.007 §4.
 * `subscriber.ts` applies the table, and explains how it works with the queue and the register.
 */

export type State =
  /** Neither the node nor the register has the subscriber. */
  | 'absent'
  /** The node's location update is with the HLR. The node has been told nothing yet. */
  | 'updating'
  /** HLR, register and node agree. */
  | 'registered'
  /** The register has a subscription that the node has yet to acknowledge. */
  | 'changing'
  /** The gateway itself asks the HLR to register the subscriber again, as after the HLR's restart. */
  | 'confirming'
  /** A call or a message has come for an IMSI that the register lacks. The HLR is asked for it. */
  | 'restoring'
  /** The node may hold a phone that has no service. After a wait, it will be cancelled. */
  | 'stranded'
  /** The node has yet to acknowledge a cancellation. */
  | 'cancelling'
  /** The node has just obeyed a cancellation. */
  | 'cancelled'
  /** The node has dropped the subscriber, and the HLR is being told. */
  | 'purging'
  /** The node has said that it does not have the subscriber: TS 23.012's IMSI detach flag. */
  | 'detached';

export type Event =
  | 'updateRequested'
  | 'confirmRequested'
  | 'restoreRequested'
  | 'purgeRequested'
  /** A purge from a node that follows each cancellation with a purge. */
  | 'purgeEchoed'
  /** The HLR or the operator cancels, a restriction has come, or a wait or an entry has run out. */
  | 'cancelRequested'
  /** The HLR has accepted, and no restriction stands in the way. */
  | 'accepted'
  | 'denied'
  /** After a passing fault, the register has answered the update of a subscriber who is confirmed. */
  | 'vouchedFor'
  /** A passing fault, or a purge or cancellation that has overtaken the dialogue. */
  | 'failed'
  /** The HLR has taken the purge, or has failed to. */
  | 'purgeEnded'
  /** The subscription has changed in a way that the node must hear of. */
  | 'changed'
  /** The entry changes, and the node need not hear of it. */
  | 'amended'
  /** The node has answered a change. */
  | 'acknowledged'
  /** The node may have missed the answer to its update. */
  | 'unheard'
  /** The node has obeyed a cancellation, or has answered that it does not know the IMSI. */
  | 'dropped'
  /** An update has failed at a node that attaches first, or has crossed a `dropped` on the wire. */
  | 'outOfStep'
  /** The gateway's own cancellation is over, and the HLR still has the subscriber here. */
  | 'implicitlyDetached'
  | 'expired';

/** These states last for a short while between two procedures, and only in memory. */
export const TIMED_STATES: readonly State[] = ['stranded', 'cancelled'];

/** Back to the state that this one was entered from. */
export const AS_BEFORE = 'asBefore';

export type Transitions = Record<State, Partial<Record<Event, State | typeof AS_BEFORE>>>;

/** The procedures that may begin whenever no dialogue with the HLR is open. */
const AT_REST = {
  updateRequested: 'updating',
  purgeRequested: 'purging',
  cancelRequested: 'cancelling',
} as const;

// prettier-ignore
export const TRANSITIONS: Transitions = {
  absent:     { ...AT_REST, restoreRequested: 'restoring', unheard: 'cancelling',
                outOfStep: 'stranded' },
  updating:   { accepted: 'registered', denied: 'absent', vouchedFor: 'registered',
                failed: AS_BEFORE },
  registered: { ...AT_REST, changed: 'changing', amended: 'registered', unheard: 'changing',
                confirmRequested: 'confirming', dropped: 'detached', outOfStep: 'stranded' },
  changing:   { ...AT_REST, changed: 'changing', amended: 'changing', acknowledged: 'registered',
                confirmRequested: 'confirming', dropped: 'detached', outOfStep: 'stranded' },
  confirming: { accepted: 'changing', denied: 'cancelling', failed: AS_BEFORE },
  restoring:  { accepted: 'registered', failed: AS_BEFORE },
  stranded:   { ...AT_REST, changed: 'cancelling', dropped: 'detached', outOfStep: 'stranded' },
  cancelling: { ...AT_REST, dropped: 'cancelled', purgeEchoed: 'cancelled',
                outOfStep: 'stranded', expired: 'absent' },
  cancelled:  { ...AT_REST, purgeEchoed: 'cancelled', outOfStep: 'stranded', expired: 'absent',
                implicitlyDetached: 'detached' },
  purging:    { purgeEnded: 'detached' },
  detached:   { ...AT_REST, outOfStep: 'stranded', expired: 'absent' },
};

/**
 * The events that a state ignores on purpose. Any other event that it does not take is a defect.
 *
 * - `dropped`: the node repeats what is known. Each answer to a cancellation also comes as a notice.
 * - `unheard`: the node is owed a change or a cancellation already, or has dropped the subscriber.
 * - `amended`: the subscription has gone or is about to go, so there is nothing to amend.
 */
// prettier-ignore
export const IGNORED: Partial<Record<State, readonly Event[]>> = {
  absent:     ['dropped', 'amended'],
  changing:   ['unheard'],
  stranded:   ['unheard', 'amended'],
  cancelling: ['unheard', 'amended'],
  cancelled:  ['dropped', 'unheard', 'amended'],
  detached:   ['dropped', 'unheard', 'amended'],
};
