import QuickLRU from 'quick-lru';
import { Awaited, type GsupOutcome, keyOf } from './awaited.js';
import { ClientConnection, type ClientOptions, type ConnectionUser } from './client-connection.js';
import type { GsupMessage } from './codec.js';
import { encodeGsupFrame } from './ipa.js';
import { kindOf } from './message-types.js';

const MAX_OVERDUE = 50_000;

export interface GsupClientUser extends Pick<ConnectionUser, 'nodeName' | 'unreadable'> {
  /** Screens each of the server's messages, before it is matched to a request. */
  admits(message: GsupMessage, frame: Buffer): boolean;
  /** A message of the server's that answers no request. */
  unsolicited(message: GsupMessage, frame: Buffer): void;
}

export interface Patience {
  readonly timeout: number;
  /** For how long after the timeout a late answer is still recognised, and dropped. */
  readonly overdueFor: number;
}

/** The requests of one IMSI and procedure that have timed out, and whose answers may still come. */
interface Overdue {
  count: number;
  readonly forgottenAt: number;
  laterRequestSucceeded: boolean;
}

/** Asks a GSUP server, such as OsmoHLR. Each request has one outcome, and a late answer is dropped. */
export class GsupClient {
  readonly connection: ClientConnection;
  private readonly awaited: Awaited;
  /** By `keyOf`. Undefined until a request on this connection has timed out. */
  private overdue: QuickLRU<string, Overdue> | undefined;

  constructor(
    private readonly options: ClientOptions,
    private readonly user: GsupClientUser,
  ) {
    this.awaited = new Awaited(options.clock);
    this.connection = new ClientConnection(options, {
      nodeName: user.nodeName,
      waitingRequests: () => this.awaited.size,
      message: (message, frame) => this.receive(message, frame),
      unreadable: (error) => user.unreadable(error),
      lost: () => {
        this.overdue = undefined;
        this.awaited.abandon();
      },
    });
  }

  /** Sends `frame`, or else the request encoded. `settled` runs before any later message is taken. */
  ask(
    request: GsupMessage,
    frame: Buffer | undefined,
    { timeout, overdueFor }: Patience,
    settled: (outcome: GsupOutcome) => void,
  ): void {
    this.connection.send(frame ?? encodeGsupFrame(request), timeout);
    this.awaited.add(request, timeout, (outcome) => {
      const overdue = this.overdueLike(request);
      if (overdue && outcome.kind === 'result') overdue.laterRequestSucceeded = true;
      if (outcome.kind === 'silent') {
        this.overdue ??= new QuickLRU({ maxSize: MAX_OVERDUE });
        this.overdue.set(keyOf(request), {
          count: (overdue?.count ?? 0) + 1,
          forgottenAt: this.options.clock.now() + overdueFor,
          laterRequestSucceeded: false,
        });
        this.connection.unanswered();
      }
      settled(outcome);
    });
  }

  /** Our side has ended a session, so its request waits no longer. That outcome has no frame. */
  sessionEnded(message: GsupMessage): void {
    this.awaited.answered(message);
  }

  /** Whether the server may still be working on such a request, although it has timed out here. */
  hasGivenUp(request: GsupMessage): boolean {
    return this.overdueLike(request)?.laterRequestSucceeded === false;
  }

  private receive(message: GsupMessage, frame: Buffer): void {
    if (!this.user.admits(message, frame)) return;
    const { type, sessionId, sessionState } = message;
    const isInSession = sessionId !== undefined && sessionState !== 'begin';
    const isAnswer = kindOf(type) !== 'request' || isInSession;
    if (isAnswer && this.awaited.answered(message, frame)) return;
    // A late result would authorise a phone that has been turned away.
    const overdue = isAnswer && this.overdueLike(message);
    if (overdue) overdue.count--;
    else this.user.unsolicited(message, frame);
  }

  private overdueLike(message: GsupMessage): Overdue | undefined {
    const overdue = this.overdue?.get(keyOf(message));
    const isPending = overdue && overdue.count > 0;
    return isPending && overdue.forgottenAt > this.options.clock.now() ? overdue : undefined;
  }
}
