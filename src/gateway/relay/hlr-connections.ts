import { KeyedQueues } from '../../foundation/keyed-queues.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import { CAUSES } from '../../gsup/causes.js';
import type { ClientOptions } from '../../gsup/client-connection.js';
import { GsupClient } from '../../gsup/client.js';
import { errorFor, type GsupMessage, resultFor } from '../../gsup/codec.js';
import { encodeGsupFrame, encodeIdentity } from '../../gsup/ipa.js';
import { kindOf, requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import { nameAbroad, type Origin } from '../service/subscriber-source.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import type { Requester } from './exchanges.js';
import type { Update } from './notes.js';

const INSERT = requestType('InsertSubscriberData');
const DELETE = requestType('DeleteSubscriberData');
const SESSION = requestType('ProcSS');
/** TS 24.011 table 8.4: after this RP cause, a service centre keeps its message. */
const TEMPORARY_FAILURE = 41;

export interface HlrConnectionOptions extends ClientOptions {
  /** Called when the server sends an insert or a delete outside a location update. */
  readonly subscriberChanged: (imsi: string) => void;
}

/** Our HLR's connections to one OsmoHLR: one for all VLRs abroad, and one for all SGSNs. */
export class HlrConnections {
  readonly clients: Record<Role, GsupClient>;
  /** The location updates that are waiting for the server's answer, by IMSI. */
  readonly updates = new TurnoverMap<string, Update>();
  /**
   * OsmoHLR cannot tell two concurrent updates of one IMSI apart, so the gateway sends its own one at a time.
   */
  readonly updateQueues = new KeyedQueues();

  constructor(
    private readonly options: HlrConnectionOptions,
    readonly hlrNumber: string,
  ) {
    this.clients = { msc: this.connect('msc'), sgsn: this.connect('sgsn') };
  }

  get problem(): string | undefined {
    return this.clients.msc.connection.problem ?? this.clients.sgsn.connection.problem;
  }

  requesterFor({ role, partner }: Origin): Requester {
    return { name: partner, client: this.clients[role] };
  }

  send(role: Role, message: GsupMessage): void {
    const { connection } = this.clients[role];
    if (!connection.isBehind) connection.send(encodeGsupFrame(message), 0);
  }

  close(): void {
    for (const { connection } of Object.values(this.clients)) connection.close('no longer needed');
  }

  private connect(role: Role): GsupClient {
    const nodeName = nameAbroad(role, this.hlrNumber);
    const client = new GsupClient(this.options, {
      nodeName,
      admits: () => true,
      unsolicited: (message) => this.receive(role, message),
      unreadable: ({ message: problem }) =>
        this.options.log.warn({ problem }, 'malformed message from OsmoHLR'),
    });
    client.connection.open(encodeIdentity(nodeName));
    return client;
  }

  private receive(role: Role, message: GsupMessage): void {
    const { type, imsi, destinationName: sourceName } = message;
    // A reply to a session that OsmoHLR has opened crashes osmo-hlr.
    if (kindOf(type) !== 'request' || type === SESSION) return;
    if (type !== INSERT && type !== DELETE) {
      const smRpCause = message.smRpMr === undefined ? undefined : TEMPORARY_FAILURE;
      const cause = CAUSES.messageTypeNotImplemented;
      // OsmoHLR 1.5 forwards an answer only if it has both a source name and a destination name.
      return this.send(role, errorFor(message, { cause, smRpCause, sourceName }));
    }
    // The answer is always a result, because OsmoHLR would treat an error as ending the IMSI's newest update.
    this.send(role, resultFor(message));
    const update = type === INSERT ? this.updates.get(imsi) : undefined;
    if (update) update.subscription = withServersInsert(update.subscription, message);
    else this.options.subscriberChanged(imsi);
  }
}
