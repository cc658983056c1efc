import { type GatewaySettings, speaksMap } from '../config/settings.js';
import { PrefixMap } from '../foundation/prefix-map.js';
import type { ClientOptions } from '../gsup/client.js';
import type { Sources } from '../mapping/translation.js';
import type { Entry } from '../register/records.js';
import { SSN } from '../ss7/sccp/address.js';
import { failed, type Outcome } from './dialogues/outcome.js';
import { RelayService } from './relay/service.js';
import type { Context } from './service/context.js';
import type { ShortMessage } from './service/delivery.js';
import { OwnPhones } from './service/own-phones.js';
import type { Route } from './service/route.js';
import { isOfOtherProtocol } from './subscribers/entries.js';
import { nodeFlowOf } from './visited/flows.js';
import { deliverToRoamer } from './visited/forward-short-message.js';
import { VisitedRoute } from './visited/route.js';
import { VisitedService } from './visited/service.js';

/** Assigns each entry of `hlrs` to the visited or the relay service, and finds the route of an IMSI. */
export class Routes {
  readonly visited: VisitedService;
  readonly relay: RelayService;
  readonly phones: OwnPhones;
  all: readonly Route[] = [];
  private byPrefix = new PrefixMap<Route>();

  constructor(
    settings: GatewaySettings,
    private readonly context: Context,
    connections: Omit<ClientOptions, 'server'>,
  ) {
    this.visited = new VisitedService(context);
    const phones = (this.phones = new OwnPhones(context));
    this.relay = new RelayService({ ...context, ...connections, phones, flowOf: nodeFlowOf });
    this.configure(settings);
  }

  routeFor(imsi: string): Route {
    return this.byPrefix.find(imsi) ?? this.visited.unrouted;
  }

  /** Returns the current name of the HLR that an entry came from. A reload may have renamed its route. */
  hlrOf(imsi: string, entry: Entry): string | undefined {
    const { profile } = this.routeFor(imsi);
    return profile.protocol && !isOfOtherProtocol(entry, profile) ? profile.name : entry.hlr;
  }

  /** Returns undefined unless one of our MSCs has this number. */
  deliverToRoamer(mscNumber: string, message: ShortMessage): Promise<Outcome<Sources>> | undefined {
    const node = this.context.nodes.inSubsystem(SSN.msc).find((msc) => msc.mscNumber === mscNumber);
    if (!node) return undefined;
    const route = this.routeFor(message.imsi);
    return route instanceof VisitedRoute
      ? deliverToRoamer(node, route.context, message)
      : Promise.resolve(failed('unregistered'));
  }

  configure(settings: GatewaySettings): void {
    const { hlrs } = settings;
    this.all = [
      ...this.visited.configure(hlrs.filter(speaksMap), settings),
      ...this.relay.configure(
        hlrs.filter((hlr) => !speaksMap(hlr)),
        this.visited.submitterTo(settings.sms.pointCode ?? settings.home?.pointCode ?? 0),
      ),
    ];
    this.byPrefix = PrefixMap.of(this.all, ({ profile }) => profile.imsiPrefix ?? []);
    this.relay.follow();
  }
}
