import type { ClientOptions } from '../../gsup/client-connection.js';
import type { Table } from '../../mapping/table.js';
import { plainHost } from '../../socket/address-set.js';
import { type Endpoint, formatEndpoint } from '../../socket/transport.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import type { Flow } from '../service/flow.js';
import type { Route, ShortMessageRoute } from '../service/route.js';
import { RegisterNotes } from './notes.js';
import { RelayRoute } from './route.js';
import { GsupServer } from './server.js';
import type { GsupRouteSettings } from './settings.js';

export type ConnectionOptions = Omit<ClientOptions, 'server'>;

export interface RelayServiceOptions extends ConnectionOptions {
  readonly flowOf: (table: Table) => Flow;
  readonly arrived: (node: Node, imsi: string) => void;
  routeFor(imsi: string): Route;
}

/** Serves the subscribers of GSUP servers, at our own nodes. */
export class RelayService {
  private routes: readonly RelayRoute[] = [];
  /** By address. */
  private readonly servers = new Map<string, GsupServer>();
  private readonly notes: RegisterNotes;
  private watchesIdle = false;

  constructor(
    private readonly context: Context,
    private readonly options: RelayServiceOptions,
  ) {
    this.notes = new RegisterNotes(context);
  }

  /** A server that is still configured keeps its connections. */
  configure(
    all: readonly GsupRouteSettings[],
    overMap: (route: GsupRouteSettings) => ShortMessageRoute,
  ): readonly Route[] {
    const previous = new Map(this.routes.map((route) => [route.profile.name, route]));
    this.routes = all.map((settings) => {
      const server = this.serverAt({ ...settings.gsup, host: plainHost(settings.gsup.host) });
      const { flowOf, arrived } = this.options;
      const shortMessages = settings.sms === 'map' ? overMap(settings) : undefined;
      return new RelayRoute(
        this.context,
        settings,
        server,
        { flowOf, arrived, shortMessages },
        previous.get(settings.name),
      );
    });
    const inUse = new Set(this.routes.map(({ server }) => server));
    for (const [address, server] of this.servers) {
      if (inUse.has(server)) continue;
      server.follow([]);
      server.watchIfIdle(false);
      this.servers.delete(address);
    }
    return this.routes;
  }

  /** To be called after a reload, and when a node has come, gone, or said who it is. */
  follow(nodes: readonly Node[]): void {
    for (const server of this.servers.values()) server.follow(nodes);
    this.watchIdleServers(this.watchesIdle);
  }

  /** A standby must know whether it could reach its servers. */
  watchIdleServers(isWanted: boolean): void {
    this.watchesIdle = isWanted;
    for (const server of this.servers.values()) server.watchIfIdle(isWanted);
  }

  private serverAt(endpoint: Endpoint): GsupServer {
    const address = formatEndpoint(endpoint);
    const serves = (imsi: string): boolean => {
      const route = this.options.routeFor(imsi);
      return route instanceof RelayRoute && route.server === server;
    };
    const options = {
      ...this.context,
      ...this.options,
      server: endpoint,
      notes: this.notes,
      serves,
    };
    const server = this.servers.get(address) ?? new GsupServer(options);
    this.servers.set(address, server);
    return server;
  }
}
