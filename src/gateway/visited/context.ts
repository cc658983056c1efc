import { TokenBucket } from '../../foundation/token-bucket.js';
import type { Entry } from '../../register/records.js';
import type { Addresses } from '../dialogues/addresses.js';
import type { Initiator } from '../dialogues/initiator.js';
import type { Outcome } from '../dialogues/outcome.js';
import { Peer } from '../dialogues/peer.js';
import type { RouteContext } from '../service/context.js';
import type { Flow } from '../service/flow.js';
import type { OwnHlr } from '../service/own-hlr.js';
import type { ServiceRequest } from '../service/request.js';
import { hlrNumberIn } from '../subscribers/entries.js';
import type { MapRouteSettings, VisitedSettings } from './settings.js';

export class Hlr extends Peer<MapRouteSettings> {
  readonly restorations = new TokenBucket(this.clock, this.settings.resetRate);

  /** TS 29.002 §6.1.3.3.3: the front end that answers an update need not have the HLR's own number. */
  learnFrom(entry: Entry): void {
    this.learnTitle(entry.servedBy);
    this.learnTitle(hlrNumberIn(entry));
  }
}

/** What a roamer's procedures work with. */
export interface VisitedContext extends RouteContext {
  /** None for an IMSI that has no route. An EIR can still be asked, and a cancellation obeyed. */
  readonly hlr: Hlr | undefined;
  readonly eir: Peer | undefined;
  readonly common: VisitedSettings;
  readonly addresses: Addresses;
  readonly initiator: Initiator;
  /** Says that the register holds a subscriber whose HLR is owed an update. */
  readonly noteUpdateDue: () => void;
  /** Set for our own subscribers, whose HLR is the gateway itself. */
  readonly ownHlr?: () => OwnHlr | undefined;
}

export type VisitedRequest = ServiceRequest<VisitedContext>;

/** All that sets one kind of a node's request apart from the others. */
export interface NodeFlow extends Flow {
  /** Asks the MAP peer, and answers the node. */
  readonly run: (request: VisitedRequest, timeout: number) => Promise<Outcome>;
  /** TS 29.002 §23.4.2.1: when the request counts as a contact, after which waiting messages can come. */
  readonly showsPresence: 'always' | 'onSuccess' | 'never';
  /** Whether a success makes us register a subscriber again whose HLR has restarted. */
  readonly promptsConfirmation: boolean;
}
