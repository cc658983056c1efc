import type { GatewaySettings, MapRouteSettings } from '../../config/settings.js';
import { TokenBucket } from '../../foundation/token-bucket.js';
import type { Entry } from '../../register/records.js';
import type { Invocation } from '../../ss7/map/dialogue.js';
import type { Addresses } from '../dialogues/addresses.js';
import type { Outcome, Performed } from '../dialogues/outcome.js';
import { Peer } from '../dialogues/peer.js';
import type { RouteContext } from '../service/context.js';
import type { Flow } from '../service/flow.js';
import type { IncomingDialogue } from '../service/network-operation.js';
import type { ServiceRequest } from '../service/request.js';
import type { Indication } from '../service/subsystem.js';
import type { Candidate } from '../subscribers/candidates.js';
import { hlrNumberIn } from '../subscribers/entries.js';
import type { Subscriber } from '../subscribers/subscriber.js';

export class Hlr extends Peer<MapRouteSettings> {
  readonly restorations = new TokenBucket(this.clock, this.settings.resetRate);

  /**
   * Learns the HLR's global titles from an entry. The front end that answers an update may have a different
   * title from the HLR number (TS 29.002 §6.1.3.3.3).
   */
  learnFrom(entry: Entry): void {
    this.learnTitle(entry.servedBy);
    this.learnTitle(hlrNumberIn(entry));
  }
}

/** The settings and services that the procedures for inbound roamers use. */
export interface VisitedContext extends RouteContext {
  /** The HLR is undefined for an IMSI without a route. IMEI checks and cancellations still work then. */
  readonly hlr: Hlr | undefined;
  readonly eir: Peer | undefined;
  readonly common: GatewaySettings;
  readonly addresses: Addresses;
  /** Signals that the register holds a subscriber for whom a location update must still be sent to the HLR. */
  readonly noteUpdateDue: () => void;
  /** The way to the service centres, for our own subscribers, who have no MAP HLR to supply it. */
  readonly centres?: Peer;
}

export type VisitedRequest = ServiceRequest<VisitedContext>;

/** The node and the subscriber that a request or an indication concerns. */
export type Subject = Pick<VisitedRequest, 'node' | 'imsi' | 'context' | 'subscribers'>;

/** A request to the HLR that holds its subscriber's lock. */
export type Update = { readonly request: VisitedRequest; readonly subscriber: Subscriber };

/** The behaviour that is specific to one kind of request from a node. */
export interface NodeFlow extends Flow {
  /** Asks the MAP peer, and answers the node. */
  readonly run: (request: VisitedRequest, timeout: number) => Promise<Outcome>;
  /**
   * When the request counts as radio contact, so that the HLR is alerted if short messages are waiting
   * (TS 29.002 §23.4.2.1).
   */
  readonly showsPresence?: 'always' | 'onSuccess';
  /** Whether a successful request triggers a new location update if the subscriber's HLR has restarted. */
  readonly promptsConfirmation?: true;
}

/** An operation from the SS7 side, for one subscriber, that has passed screening. */
export interface ServiceIndication extends Indication, Subject {
  readonly incoming: IncomingDialogue;
  readonly invocation: Invocation;
  /** All the nodes that the operation may be meant for, as found during screening. `node` is the first. */
  readonly candidates: readonly Candidate[];
}

/** Handles an operation from the network. */
export type NetworkProcedure = (indication: ServiceIndication) => Promise<Performed>;
