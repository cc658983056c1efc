import type { TurnoverMap } from '../../foundation/turnover-map.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Selector } from '../../gsup/ctrl.js';
import { requestType } from '../../gsup/message-types.js';
import { CN_DOMAINS, type Role } from '../../mapping/vocabulary.js';
import type { Subscription } from '../../register/records.js';
import { type Failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { Node } from '../nodes/node.js';
import type { Listed, Origin, SubscriberSource } from '../service/subscriber-source.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import { type Exchanges, type Requester, serverAway } from './exchanges.js';
import type { Update } from './notes.js';
import type { GsupServer } from './server.js';

const NOT_CONNECTED = serverAway('this gateway is not the HLR now');

/** OsmoHLR as the source of one route's subscribers. */
export class OsmoHlrSource implements SubscriberSource {
  constructor(
    private readonly server: GsupServer,
    private readonly exchanges: Exchanges,
    private readonly updateTimeout: number,
  ) {}

  async lookUp(selector: Selector): Promise<Outcome<Listed>> {
    const { ctrl } = this.server;
    if (!ctrl) return NOT_CONNECTED;
    const { info, problem } = await ctrl.info(selector);
    if (problem === undefined) return succeeded(info ?? 'deleted');
    return serverAway(`OsmoHLR's control port: ${problem}`);
  }

  async ask(origin: Origin, request: GsupMessage, timeout: number): Promise<Outcome<GsupMessage>> {
    const requester = this.server.hlr?.requesterFor(origin);
    return requester ? this.exchanges.ask(requester, request, timeout) : NOT_CONNECTED;
  }

  tell(role: Role, message: GsupMessage): void {
    this.server.hlr?.send(role, message);
  }

  async registerAbroad(
    origin: Origin,
    imsi: string,
    obstacle: () => Failed | undefined,
  ): Promise<Outcome<Subscription>> {
    const { hlr } = this.server;
    if (!hlr) return NOT_CONNECTED;
    return this.update(hlr.requesterFor(origin), hlr.updates, origin.role, imsi, obstacle);
  }

  registerAt(node: Node, imsi: string): Promise<Outcome<Subscription>> {
    const relay = this.server.relayFor(node);
    return this.update(relay, relay.updates, node.settings.role, imsi);
  }

  private async update(
    requester: Requester,
    updates: TurnoverMap<string, Update>,
    role: Role,
    imsi: string,
    obstacle?: () => Failed | undefined,
  ): Promise<Outcome<Subscription>> {
    const request = { type: requestType('UpdateLocation'), imsi, cnDomain: CN_DOMAINS[role] };
    const update: Update = { subscription: undefined, isOfGateway: true };
    const outcome = await this.server.hlr?.updateQueues.run(imsi, async () => {
      const failure = obstacle?.();
      if (failure) return failure;
      // If the node has its own update in progress, that one stays in the map, so the inserts still reach the
      // node.
      if (!updates.has(imsi)) updates.set(imsi, update);
      return this.exchanges.ask(requester, request, this.updateTimeout).finally(() => {
        if (updates.get(imsi) === update) updates.delete(imsi);
      });
    });
    if (outcome?.kind !== 'success') return outcome ?? NOT_CONNECTED;
    return succeeded(withServersInsert(update.subscription, outcome.value));
  }
}
