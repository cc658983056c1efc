import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Ss7Stack } from '../../ss7/stack.js';
import { Addresses } from '../dialogues/addresses.js';
import { Initiator } from '../dialogues/initiator.js';
import { Peer } from '../dialogues/peer.js';
import type { Context } from '../service/context.js';
import type { NetworkOperation } from '../service/network-operation.js';
import type { Route } from '../service/route.js';
import type { Found, Sweeps } from '../subscribers/sweeps.js';
import { ConfirmationPass, isDueNow } from './confirmation.js';
import { Hlr, type VisitedContext } from './context.js';
import { reset } from './reset.js';
import { VisitedRoute } from './route.js';
import { speaksForHlr } from './screening.js';
import type { MapRouteSettings, VisitedSettings } from './settings.js';

/** Serves roamers: the subscribers of MAP HLRs, at our nodes. */
export class VisitedService {
  /** Whether `confirmAll` should run again soon. */
  hasUpdatesDue = false;
  private hlrs: readonly Hlr[] = [];
  private eir: Peer | undefined;
  private readonly initiator: Initiator;
  /** The pass that learns the HLRs' titles from the register. None until it is needed. */
  private learning: Promise<void> | undefined;

  constructor(
    private readonly context: Context,
    private readonly stack: Ss7Stack,
    private readonly sweeps: Sweeps,
    private readonly routeFor: (imsi: string) => Route,
  ) {
    this.initiator = new Initiator(stack.map, context.clock);
  }

  /** An HLR that keeps its name keeps what has been learnt of it. */
  configure(all: readonly MapRouteSettings[], common: VisitedSettings): Route[] {
    const { clock } = this.context;
    const previous = new Map(this.hlrs.map((hlr) => [hlr.settings.name, hlr]));
    this.hlrs = all.map((settings) => new Hlr(settings, clock, previous.get(settings.name)));
    this.eir = common.eir && new Peer(common.eir, clock, this.eir);
    return this.hlrs.map((hlr) => this.routeTo(hlr, common));
  }

  /** Without an HLR, the route is that of the IMSIs which no entry of `hlrs` covers. */
  routeTo(hlr: Hlr | undefined, common: VisitedSettings): Route {
    const { context, eir, initiator } = this;
    const [profile, addresses] = [hlr?.settings ?? common, new Addresses(common.ss7)];
    const noteUpdateDue = (): void => {
      this.hasUpdatesDue = true;
    };
    return new VisitedRoute(
      { ...context, profile, hlr, eir, common, addresses, initiator, noteUpdateDue },
      this.stack.sccp,
    );
  }

  /** The register may hold titles that the HLRs lack: those of an earlier run, or of another gateway. */
  titlesMayBeStale(): void {
    this.learning = undefined;
  }

  /** However many strangers send a reset, the register is read once for them all. */
  async reset(operation: NetworkOperation, facts: GatewayFacts): Promise<boolean> {
    const { path } = operation.incoming.dialogue;
    if (!this.hlrs.every((hlr) => speaksForHlr(hlr, path)))
      await (this.learning ??= this.learnTitles().catch(() => this.titlesMayBeStale()));
    return reset(operation, facts, this.hlrs, this.context);
  }

  private async learnTitles(): Promise<void> {
    for await (const { imsi, entry } of this.sweeps.entries()) {
      const route = this.routeFor(imsi);
      if (route instanceof VisitedRoute) route.context.hlr?.learnFrom(entry);
    }
  }

  /** Goes through the register, and makes the updates that do not wait for a phone's next contact. */
  async confirmAll(): Promise<void> {
    const pass = new ConfirmationPass(this.context.clock);
    this.hasUpdatesDue = false;
    try {
      for await (const found of this.sweeps.entriesOfConnectedNodes()) {
        const context = this.contextIfDue(found);
        if (context) await pass.confirm(found.node, found.imsi, found.entry, context);
      }
    } catch (error) {
      this.hasUpdatesDue = true;
      throw error;
    }
  }

  /** Whether `confirmAll` would make an update for this entry. */
  isDue(found: Found): boolean {
    return this.contextIfDue(found) !== undefined;
  }

  private contextIfDue({ node, imsi, entry }: Found): VisitedContext | undefined {
    const route = this.routeFor(imsi);
    const isDue = route instanceof VisitedRoute && isDueNow(node, imsi, entry, route.context);
    return isDue ? route.context : undefined;
  }
}
