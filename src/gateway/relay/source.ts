import type { GsupRouteSettings } from '../../config/settings.js';
import type { Clock } from '../../foundation/clock.js';
import type { TurnoverMap } from '../../foundation/turnover-map.js';
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Selector } from '../../gsup/ctrl.js';
import { requestType } from '../../gsup/message-types.js';
import { CN_DOMAINS, type Role } from '../../mapping/vocabulary.js';
import type { Subscription } from '../../register/records.js';
import { type Failed, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { Throttle } from '../dialogues/throttle.js';
import type { Node } from '../nodes/node.js';
import type { Listed, Origin, SubscriberSource } from '../service/subscriber-source.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import type { Update } from './notes.js';
import type { GsupServer, Requester } from './server.js';

/** The failure for an unreachable server. `noLink` is its key in a table's `causes`, and `away` in `errors`. */
export const serverAway = (detail: string | undefined): Failed =>
  failed('noLink', detail, ['noLink', 'away']);
const SERVER_SILENT: Failed = failed('timeout', undefined, ['timeout', 'silent']);

/** A node or a partner may always have this many requests waiting, however many another has. */
const MIN_SHARE = 64;

/** Sends one route's requests to its server, within its rate limit, whether they come from home or abroad. */
export class Exchanges {
  private readonly throttle: Throttle;
  /** How many requests are waiting, by the name of their requester. */
  private readonly waiting = new Map<string, number>();

  /** `answeredAt` is the date of the server's last result or error. */
  constructor(
    private readonly clock: Clock,
    private readonly settings: GsupRouteSettings,
    public answeredAt: number | undefined,
  ) {
    this.throttle = new Throttle(clock, settings.rateLimit);
  }

  /**
   * Sends `frame`, or encodes the request if there is no frame. `answered` runs before the server's next
   * message is read. A failure has `gsup` if the server itself answered with an error.
   */
  ask(
    { name, client }: Requester,
    request: GsupMessage,
    timeout: number,
    frame?: Buffer,
    answered?: (answer: GsupOutcome) => void,
  ): Promise<Outcome<GsupMessage>> {
    const { clock, throttle, waiting } = this;
    const { connection } = client;
    if (connection.isAway) return Promise.resolve(serverAway(connection.problem));
    const held = waiting.get(name) ?? 0;
    const refusal = connection.isBehind
      ? 'the server does not read'
      : throttle.admit(timeout, held < MIN_SHARE);
    if (refusal) return Promise.resolve(failed('congestion', refusal));

    waiting.set(name, held + 1);
    const patience = { timeout, overdueFor: this.settings.timers.retryMax };
    const admittedAt = clock.now();
    return new Promise((resolve) => {
      client.ask(request, frame, patience, (answer) => {
        waiting.set(name, (waiting.get(name) ?? 1) - 1);
        answered?.(answer);
        throttle.ended(admittedAt, answer.message !== undefined);
        if (answer.message) this.answeredAt = clock.date();
        resolve(outcomeOf(answer, connection.problem));
      });
    });
  }
}

function outcomeOf(
  { kind, message }: GsupOutcome,
  problem: string | undefined,
): Outcome<GsupMessage> {
  if (!message) return kind === 'away' ? serverAway(problem) : SERVER_SILENT;
  if (kind === 'result') return succeeded(message);
  return { ...failed('hlrError'), keys: [`cause.${message.cause ?? 0}`], gsup: message };
}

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
