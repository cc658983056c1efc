/**
 * The state machine of one subscriber at one node. Read it beside TS 23.012 §3.6 and TS 23.007 §4.
 * `subscriber.ts` applies the table, and explains how it works with the subscriber's lock and the register.
 */

export type State =
  /** Neither the node nor the register has the subscriber. */
  | 'absent'
  /** The node's location update is waiting for the HLR's answer. The node has been told nothing yet. */
  | 'updating'
  /** HLR, register and node agree. */
  | 'registered'
  /** The register has a subscription that the node has yet to acknowledge. */
  | 'changing'
  /** The gateway itself asks the HLR to register the subscriber again, as after the HLR's restart. */
  | 'confirming'
  /**
   * A call or short message has come for an IMSI without an entry, and the HLR is asked for the subscription.
   */
  | 'restoring'
  /** The node may have attached a phone that has no service. The subscriber is cancelled after a delay. */
  | 'stranded'
  /** The node has yet to acknowledge a cancellation. */
  | 'cancelling'
  /** The node has just acknowledged a cancellation. */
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
  /** The HLR or the operator cancels, a restriction now applies, or a timer or the entry has expired. */
  | 'cancelRequested'
  /** The HLR has accepted the subscriber, and no restriction denies them service. */
  | 'accepted'
  | 'denied'
  /** After a transient failure, the update of a confirmed subscriber has been answered from the register. */
  | 'vouchedFor'
  /** The dialogue has had a transient failure, or a purge or cancellation has overtaken it. */
  | 'failed'
  /** The purge at the HLR has ended, whether it succeeded or failed. */
  | 'purgeEnded'
  /** The subscription has changed, and the node must be told. */
  | 'changed'
  /** The entry has changed, and the node need not be told. */
  | 'amended'
  /** The node has answered a change. */
  | 'acknowledged'
  /** The node may have missed the answer to its update. */
  | 'unheard'
  /** The node has acknowledged a cancellation, or has answered that it does not know the IMSI. */
  | 'dropped'
  /**
   * The node may serve a phone that it should not: an update has failed at a node that attaches the phone
   * regardless, or a subscription was still in transit when the node dropped the subscriber.
   */
  | 'outOfStep'
  /** The gateway's own cancellation has ended, and the HLR still lists this node for the subscriber. */
  | 'implicitlyDetached'
  | 'expired';

/** A transition with this target returns to the previous state. */
export const AS_BEFORE = 'asBefore';

type Transitions = Record<State, Partial<Record<Event, State | typeof AS_BEFORE>>>;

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
 * The events that a state ignores on purpose. Any other event without a transition is a defect.
 *
 * - `dropped`: the node has dropped the subscriber already. Each answer to a cancellation is also a notice.
 * - `unheard`: a change or a cancellation is pending already, or the node has dropped the subscriber.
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
