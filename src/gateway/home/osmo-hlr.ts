import { TurnoverMap } from '../../foundation/turnover-map.js';
import type { GsupOutcome } from '../../gsup/awaited.js';
import type { ClientOptions } from '../../gsup/client-connection.js';
import { GsupClient } from '../../gsup/client.js';
import { type GsupMessage, resultFor } from '../../gsup/codec.js';
import { CtrlClient } from '../../gsup/ctrl-client.js';
import { encodeGsupFrame, encodeIdentity } from '../../gsup/ipa.js';
import { requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Subscription } from '../../register/records.js';
import type { Endpoint } from '../../socket/transport.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { CN_DOMAINS } from '../nodes/settings.js';
import { withServersInsert } from '../subscribers/servers-insert.js';

/** A late answer is recognised for this long, and so not taken for that of a later request. */
const OVERDUE_FOR = 30_000;
const UPDATE = requestType('UpdateLocation');

export interface OsmoHlrOptions extends ClientOptions {
  readonly ctrl: Endpoint | undefined;
  /** The number of the HLR that we are. */
  readonly number: string;
  /** OsmoHLR has sent an insert or a delete outside an update. */
  changed(role: Role, message: GsupMessage): void;
}

/**
 * One OsmoHLR, as all nodes abroad see it. They share one name for each domain, because OsmoHLR has only
 * 32 slots for sequence numbers, and tells its changes only to a node that has its own connection.
 */
export class OsmoHlr {
  readonly ctrl: CtrlClient | undefined;
  private readonly clients: Record<Role, GsupClient>;
  /** What the inserts have said so far, by the IMSI of each update that is under way. */
  private readonly updates = new TurnoverMap<string, Subscription | undefined>();

  constructor(readonly options: OsmoHlrOptions) {
    this.clients = { msc: this.connect('msc', 'VLR'), sgsn: this.connect('sgsn', 'SGSN') };
    this.ctrl = options.ctrl && new CtrlClient(options.clock, options.transport, options.ctrl);
  }

  get gsupProblem(): string | undefined {
    return this.clients.msc.connection.problem ?? this.clients.sgsn.connection.problem;
  }

  get problem(): string | undefined {
    return this.gsupProblem ?? (this.ctrl?.problem && `its control port: ${this.ctrl.problem}`);
  }

  /** A failure that has `gsup` is an error of OsmoHLR's. */
  ask(role: Role, request: GsupMessage, timeout: number): Promise<Outcome<GsupMessage>> {
    const client = this.clients[role];
    const { connection } = client;
    if (connection.isAway) return Promise.resolve(failed('away', connection.problem));
    if (connection.isBehind) return Promise.resolve(failed('congestion', 'OsmoHLR does not read'));
    return new Promise((resolve) =>
      client.ask(request, undefined, { timeout, overdueFor: OVERDUE_FOR }, (answer) =>
        resolve(outcomeOf(answer)),
      ),
    );
  }

  /** For a message that gets no answer. */
  tell(role: Role, message: GsupMessage): void {
    const { connection } = this.clients[role];
    if (!connection.isBehind) connection.send(encodeGsupFrame(message), 0);
  }

  /** Only one may be under way for an IMSI, since OsmoHLR cannot keep two apart. */
  async update(role: Role, imsi: string, timeout: number): Promise<Outcome<Subscription>> {
    this.updates.set(imsi, undefined);
    const outcome = await this.ask(
      role,
      { type: UPDATE, imsi, cnDomain: CN_DOMAINS[role] },
      timeout,
    );
    const inserted = this.updates.get(imsi);
    this.updates.delete(imsi);
    return outcome.kind === 'failed'
      ? outcome
      : succeeded(withServersInsert(inserted, outcome.value));
  }

  close(): void {
    for (const { connection } of Object.values(this.clients)) connection.close('no longer needed');
    this.ctrl?.close();
  }

  private connect(role: Role, kind: string): GsupClient {
    const nodeName = `MAP-${kind}-${this.options.number}`;
    const client: GsupClient = new GsupClient(this.options, {
      nodeName,
      admits: () => true,
      unsolicited: (message) => this.receive(role, message),
      unreadable: ({ message: problem }) =>
        this.options.log.warn({ problem }, 'malformed message from OsmoHLR'),
    });
    client.connection.open(encodeIdentity(nodeName));
    return client;
  }

  /**
   * An insert is always acknowledged: OsmoHLR would take an error for the end of whichever update of
   * that IMSI is newest. A session that it opens is ignored, since a reply to one crashes osmo-hlr.
   */
  private receive(role: Role, message: GsupMessage): void {
    const { type, imsi } = message;
    const isInsert = type === requestType('InsertSubscriberData');
    if (!isInsert && type !== requestType('DeleteSubscriberData')) return;
    this.tell(role, resultFor(message));
    if (isInsert && this.updates.has(imsi))
      this.updates.set(imsi, withServersInsert(this.updates.get(imsi), message));
    else if (!this.clients[role].hasGivenUp({ type: UPDATE, imsi }))
      this.options.changed(role, message);
  }
}

function outcomeOf({ kind, message }: GsupOutcome): Outcome<GsupMessage> {
  if (!message) return failed(kind, 'OsmoHLR');
  if (kind === 'result') return succeeded(message);
  return { ...failed('hlrError'), keys: [`cause.${message.cause ?? 0}`], gsup: message };
}
