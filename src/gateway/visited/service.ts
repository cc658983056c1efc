import type { GatewaySettings, MapRouteSettings } from '../../config/settings.js';
import { digitsOfAddressString } from '../../foundation/digits.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { Addresses } from '../dialogues/addresses.js';
import { Peer } from '../dialogues/peer.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import type { NetworkOperation } from '../service/network-operation.js';
import { ServiceRequest, type Submit } from '../service/request.js';
import type { Route } from '../service/route.js';
import type { Found } from '../subscribers/sweeps.js';
import { askPeer } from './ask-peer.js';
import { beginPass, isDueNow } from './confirmation.js';
import { Hlr, type VisitedContext } from './context.js';
import { isUpdateDue } from './outage.js';
import { VisitedRoute } from './route.js';
import { isConfiguredSender, isKnownHlrAddress, senderOf, senderOn } from './screening.js';

/** Serves inbound roamers, who are the subscribers of MAP HLRs that use our nodes. */
export class VisitedService {
  /** Whether `confirmAll` should run again soon. */
  hasUpdatesDue = false;
  /** The route of the IMSIs that no entry of `hlrs` covers. Its profile is the common one. */
  unrouted!: VisitedRoute;
  private hlrs: readonly Hlr[] = [];
  private withOwnForm: readonly Hlr[] = [];
  private eir: Peer | undefined;
  /** The scan of the register that learns the HLRs' global titles. It is started on demand. */
  private learning: Promise<void> | undefined;

  constructor(private readonly context: Context) {}

  /** Builds the routes. What has been learnt about an HLR survives a reload if its name is unchanged. */
  configure(all: readonly MapRouteSettings[], common: GatewaySettings): Route[] {
    const { clock } = this.context;
    const previous = new Map(this.hlrs.map((hlr) => [hlr.settings.name, hlr]));
    this.hlrs = all.map((settings) => new Hlr(settings, clock, previous.get(settings.name)));
    this.withOwnForm = this.hlrs.filter(({ settings }) => settings.calling);
    const eir = (this.eir = common.eir && new Peer(common.eir, clock, this.eir));
    const noteUpdateDue = (): void => void (this.hasUpdatesDue = true);
    const addresses = new Addresses(common.ss7);
    const shared = { ...this.context, eir, common, addresses, noteUpdateDue };
    const profile = { timers: common.timers, tables: common.tables };
    this.unrouted = new VisitedRoute({ ...shared, profile, hlr: undefined });
    return this.hlrs.map((hlr) => new VisitedRoute({ ...shared, profile: hlr.settings, hlr }));
  }

  /** Returns what sends a phone's short message to its service centre, for a route with `sms: map`. */
  submitterTo(pointCode: number): Submit {
    const settings = { name: 'sms', pointCode, sccpMessage: 'UDT', versions: {} } as const;
    const centres = new Peer(settings, this.context.clock);
    const { context } = this.unrouted;
    return async (request, timeout) => {
      const { node, message, table } = request;
      const { profile } = request.context;
      const overMap = new ServiceRequest({ ...context, profile, centres }, node, message, table);
      const outcome = await askPeer(overMap, timeout);
      request.transactionId = overMap.transactionId;
      return outcome;
    };
  }

  /**
   * Returns the path for an answer that is sent before the subscriber is known. If the sender is a configured
   * HLR with its own `calling` address format, that format is used.
   */
  answerPath(arrival: Path, [node]: readonly Node[]): Path {
    if (!node) return arrival;
    const { common, addresses } = this.unrouted.context;
    const sender = senderOn(arrival, node);
    const hlr = this.withOwnForm.find((one) => isConfiguredSender(one, sender));
    const way = arrival.remote.ssn === SSN.msc ? common.sms : hlr?.settings;
    return addresses.replyPath(arrival, node.settings, way);
  }

  /**
   * Makes the HLRs' global titles be read from the register again when next needed. An earlier run or another
   * gateway may have stored titles that this process has not learnt.
   */
  titlesMayBeStale(): void {
    this.learning = undefined;
  }

  /**
   * The flow `reset` (TS 29.002 §19.3.2): after an HLR's restart, its subscribers are unconfirmed. A reset
   * names no subscriber, so its sender is screened against every HLR. Returns false if it is refused.
   */
  async reset(operation: NetworkOperation, facts: GatewayFacts): Promise<boolean> {
    const { log, subscribersAt } = this.context;
    const { restartedHlr, restartedImsiPrefixes: imsiPrefixes } = facts;
    const sender = senderOf(operation.incoming);
    // All resets from unknown senders share a single scan of the register for HLR titles.
    if (!this.hlrs.every((hlr) => isKnownHlrAddress(hlr, sender)))
      await (this.learning ??= this.learnTitles().catch(() => this.titlesMayBeStale()));

    const { dialogue, nodes } = operation.incoming;
    const senders = this.hlrs.filter((hlr) => isKnownHlrAddress(hlr, sender));
    const hlrNumber = restartedHlr && digitsOfAddressString(restartedHlr);
    for (const { settings } of senders) {
      const [hlr, routePrefix] = [settings.name, settings.imsiPrefix[0]];
      log.warn({ hlr, hlrNumber }, 'the HLR has restarted');
      const scope = { hlr, hlrNumber, imsiPrefixes, routePrefix };
      await Promise.all(nodes.map((node) => subscribersAt(node).resets.add(scope)));
      for (const { name } of nodes)
        operation.conclude({ procedure: 'reset', hlr, node: name, outcome: 'success' });
    }
    if (senders.length > 0) dialogue.respond(operation.invocation, { kind: 'none' });
    else operation.refuse();
    return senders.length > 0;
  }

  private async learnTitles(): Promise<void> {
    for await (const { imsi, entry } of this.context.sweeps.entries()) {
      const route = this.context.routeOf(imsi);
      if (route instanceof VisitedRoute) route.context.hlr?.learnFrom(entry);
    }
  }

  /** Scans the register, and sends the location updates that must not wait for the next radio contact. */
  async confirmAll(): Promise<void> {
    const { clock, nodes, subscribersAt } = this.context;
    const confirm = beginPass(clock);
    // The scan misses an entry that only memory has, so such an entry calls for another pass.
    this.hasUpdatesDue = nodes.all.some((node) => subscribersAt(node).hasInMemory(isUpdateDue));
    try {
      for await (const found of this.context.sweeps.entriesOfConnectedNodes()) {
        const context = this.contextIfDue(found);
        if (context) await confirm(found, context);
      }
    } catch (error) {
      this.hasUpdatesDue = true;
      throw error;
    }
  }

  /** Returns the context of the entry's route, if `confirmAll` would make an update for that entry. */
  contextIfDue(found: Found): VisitedContext | undefined {
    const route = this.context.routeOf(found.imsi);
    if (!(route instanceof VisitedRoute)) return undefined;
    return isDueNow(found, route.context) ? route.context : undefined;
  }
}
