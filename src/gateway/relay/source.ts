import type { GsupRouteSettings } from '../../config/settings.js';
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { Question } from '../../gsup/client.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { Selector } from '../../gsup/ctrl.js';
import { requestType } from '../../gsup/message-types.js';
import { CN_DOMAINS, type Role } from '../../mapping/vocabulary.js';
import { type Failed, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { Throttle } from '../dialogues/throttle.js';
import type { Node } from '../nodes/node.js';
import type {
  Listed,
  Obstacle,
  Origin,
  Registering,
  SubscriberSource,
} from '../service/subscriber-source.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import type { Requester } from './hlr-connections.js';
import type { Asked, Update } from './notes.js';
import type { GsupServer } from './server.js';

/** The failure for an unreachable server. `noLink` is its key in a table's `causes`, and `away` in `errors`. */
const serverAway = (detail?: string): Failed => failed('noLink', detail, ['noLink', 'away']);
const NOT_CONNECTED = serverAway('this gateway is not the HLR now');
const SERVER_SILENT = failed('timeout', undefined, ['timeout', 'silent']);
/** A node or a partner may always have this many requests waiting, however many another has. */
const MIN_SHARE = 64;

/**
 * OsmoHLR as the source of one route's subscribers. All of the route's requests are sent from here, within its
 * rate limit, whether they come from home or abroad.
 */
export class OsmoHlrSource implements SubscriberSource {
  /** The date of the server's last result or error. */
  answeredAt: number | undefined;
  private readonly throttle: Throttle;
  /** How many requests are waiting, by the name of their requester. */
  private readonly waiting = new Map<string, number>();

  constructor(
    private readonly server: GsupServer,
    private readonly settings: GsupRouteSettings,
  ) {
    this.throttle = new Throttle(server.context.clock, settings.rateLimit);
  }

  async lookUp(selector: Selector): Promise<Outcome<Listed>> {
    const { ctrl } = this.server;
    if (!ctrl) return NOT_CONNECTED;
    const { info, problem } = await ctrl.info(selector);
    if (problem === undefined) return succeeded(info ?? 'deleted');
    return serverAway(`OsmoHLR's control port: ${problem}`);
  }

  async ask(origin: Origin, request: GsupMessage, timeout: number): Asked {
    const from = this.server.hlr?.requesterFor(origin);
    return from ? this.exchange(from, { request, timeout }) : NOT_CONNECTED;
  }

  tell(role: Role, message: GsupMessage): void {
    this.server.hlr?.send(role, message);
  }

  async registerAbroad(origin: Origin, imsi: string, obstacle: Obstacle): Registering {
    const from = this.server.hlr?.requesterFor(origin);
    return from ? this.update(from, origin.role, imsi, obstacle) : NOT_CONNECTED;
  }

  registerAt(node: Node, imsi: string): Registering {
    return this.update(this.server.relayFor(node), node.settings.role, imsi);
  }

  /** `answered` runs before the server's next message is read. */
  exchange(from: Requester, question: Question, answered?: (answer: GsupOutcome) => void): Asked {
    const { name, client } = from;
    const { throttle, waiting } = this;
    const { clock } = this.server.context;
    if (client.isAway) return Promise.resolve(serverAway(client.problem));
    const held = waiting.get(name) ?? 0;
    const refusal = client.isBehind
      ? 'the server does not read'
      : throttle.admit(question.timeout, held < MIN_SHARE);
    if (refusal) return Promise.resolve(failed('congestion', refusal));
    waiting.set(name, held + 1);
    const admittedAt = clock.now();
    return new Promise((resolve) => {
      client.ask(question, this.settings.timers.retryMax, (answer) => {
        waiting.set(name, (waiting.get(name) ?? 1) - 1);
        answered?.(answer);
        throttle.ended(admittedAt, answer.message !== undefined);
        if (answer.message) this.answeredAt = clock.date();
        resolve(outcomeOf(answer, client.problem));
      });
    });
  }

  private async update(
    from: Requester,
    role: Role,
    imsi: string,
    obstacle?: Obstacle,
  ): Registering {
    const { updates } = from;
    const request = { type: requestType('UpdateLocation'), imsi, cnDomain: CN_DOMAINS[role] };
    const timeout = this.settings.timers.authentication;
    const update: Update = { subscription: undefined, isOfGateway: true };
    const outcome = await this.server.hlr?.updateQueues.run(imsi, async () => {
      const failure = obstacle?.();
      if (failure) return failure;
      // If the node has its own update in progress, that one stays in the map, so the inserts still reach the
      // node.
      if (!updates.has(imsi)) updates.set(imsi, update);
      return this.exchange(from, { request, timeout }).finally(() => {
        if (updates.get(imsi) === update) updates.delete(imsi);
      });
    });
    if (outcome?.kind !== 'success') return outcome ?? NOT_CONNECTED;
    return succeeded(withServersInsert(update.subscription, outcome.value));
  }
}

function outcomeOf({ kind, message }: GsupOutcome, problem?: string): Outcome<GsupMessage> {
  if (!message) return kind === 'away' ? serverAway(problem) : SERVER_SILENT;
  if (kind === 'result') return succeeded(message);
  return { ...failed('hlrError'), keys: [`cause.${message.cause ?? 0}`], gsup: message };
}
