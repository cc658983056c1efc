import type { GsupRouteSettings } from '../../config/settings.js';
import type { Clock } from '../../foundation/clock.js';
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { GsupClient } from '../../gsup/client.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { type Failed, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { Throttle } from '../dialogues/throttle.js';

/** The failure for an unreachable server. `noLink` is its key in a table's `causes`, and `away` in `errors`. */
export const serverAway = (detail: string | undefined): Failed =>
  failed('noLink', detail, ['noLink', 'away']);
const SERVER_SILENT: Failed = failed('timeout', undefined, ['timeout', 'silent']);

/** A node or a partner may always have this many requests waiting, however many another has. */
const MIN_SHARE = 64;

/** The originator of a request, and the connection over which it is sent. */
export interface Requester {
  /** The name of a node or of a partner. */
  readonly name: string;
  readonly client: GsupClient;
}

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
