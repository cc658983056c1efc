import type { DecodeError } from '../../foundation/errors.js';
import type { Log, LogFields } from '../../foundation/log.js';
import type { GsupMessage } from '../../gsup/codec.js';
import { GsupConnection, type GsupHandler, type GsupOptions } from '../../gsup/connection.js';
import { AddressSet } from '../../socket/address-set.js';
import { type Connection, formatEndpoint } from '../../socket/transport.js';
import type { Node } from './node.js';
import type { Nodes } from './nodes.js';

/** Osmocom clients may send before they have identified themselves. */
const MAX_EARLY_MESSAGES = 1024;

type Refusal = 'unknownClient' | 'tooManyConnections' | 'malformedGsup';

interface AdmissionOptions extends GsupOptions {
  readonly log: Log;
  readonly nodes: Nodes;
  readonly reporter: { refused(reason: Refusal, fields: LogFields): void };
  readonly maxConnections: number;
  /**
   * A node has also `disconnected` when a new connection replaces the old one. It is `identified` when it
   * sends its IPA name while it is already connected.
   */
  changed(node: Node, change: 'connected' | 'disconnected' | 'identified'): void;
  /** With a `problem`, the message is malformed, and only its type and IMSI have been decoded. */
  receive(node: Node, message: GsupMessage, frame: Buffer, problem?: string): void;
}

/**
 * Matches each GSUP client to a configured node. A client that matches none is disconnected without an
 * answer.
 */
export class Admission {
  private readonly clients = new Set<Client>();

  constructor(private readonly options: AdmissionOptions) {}

  accept(connection: Connection): void {
    const { options } = this;
    const address = formatEndpoint(connection.remote);
    if (candidatesAt(options, connection.remote.host).length === 0) {
      options.reporter.refused('unknownClient', { address });
      return connection.close('refused');
    }
    // The limit allows two connections per node, because a node that reboots leaves its old connection
    // behind.
    if (this.clients.size >= Math.max(options.maxConnections, 2 * options.nodes.all.length)) {
      // The oldest client that is not yet bound to a node is dropped, so idle clients cannot lock a node out.
      const idle = [...this.clients].find(({ node }) => !node);
      options.reporter.refused('tooManyConnections', { address });
      if (!idle) return connection.close('refused');
      this.clients.delete(idle);
      idle.gsup.close('too many connections');
    }
    const client: Client = new Client(options, connection, () => this.clients.delete(client));
    this.clients.add(client);
  }

  /** Drops the clients that no longer match their node after a reload. */
  review(): void {
    for (const client of this.clients)
      if (client.node && client.node !== client.match()) client.gsup.close('no longer configured');
  }

  closeAll(): void {
    for (const client of this.clients) client.shutDown();
  }
}

function candidatesAt({ nodes }: AdmissionOptions, host: string): Node[] {
  return nodes.all.filter(({ settings }) => new AddressSet(settings.match.address).has(host));
}

class Client implements GsupHandler {
  node: Node | undefined;
  private ipaName: string | undefined;
  private early: [GsupMessage, frame: Buffer][] = [];
  private isShuttingDown = false;
  readonly gsup: GsupConnection;

  constructor(
    private readonly options: AdmissionOptions,
    connection: Connection,
    private readonly forget: () => void,
  ) {
    this.gsup = new GsupConnection(connection, this, options);
  }

  /**
   * Finds the client's node. A node that is configured with the client's IPA name wins over one without a
   * name.
   */
  match(): Node | undefined {
    const candidates = candidatesAt(this.options, this.gsup.remote.host);
    const nameOf = ({ settings }: Node): string | undefined => settings.match.ipaName;
    if (this.ipaName === undefined && candidates.some(nameOf)) return undefined;
    return (
      candidates.find((node) => nameOf(node) === this.ipaName) ??
      candidates.find((node) => !nameOf(node))
    );
  }

  identified(ipaName: string): void {
    if (this.ipaName !== undefined) return;
    this.ipaName = ipaName;
    if (this.node) {
      this.node.ipaName = ipaName;
      this.options.changed(this.node, 'identified');
    }
    if (this.node ?? this.bind()) return;
    this.options.reporter.refused('unknownClient', this.fields());
    this.gsup.close('refused');
  }

  message(message: GsupMessage, frame: Buffer): void {
    const node = this.node ?? (this.early.length === 0 ? this.bind() : undefined);
    if (node) this.options.receive(node, message, frame);
    else if (this.early.push([message, frame]) > MAX_EARLY_MESSAGES)
      this.gsup.close('it does not identify itself');
  }

  malformed({ message: problem }: DecodeError, head: GsupMessage | undefined, frame: Buffer): void {
    const { node, options } = this;
    if (node && head) options.receive(node, head, frame, problem);
    else if (node) options.reporter.refused('malformedGsup', { node: node.name, problem });
  }

  closed(reason: string): void {
    this.forget();
    const level = !this.node || this.isShuttingDown ? 'debug' : 'warn';
    this.options.log[level]({ ...this.fields(), reason }, 'GSUP connection closed');
    this.unbind();
  }

  shutDown(): void {
    this.isShuttingDown = true;
    this.gsup.close('shutting down');
    this.unbind();
  }

  /**
   * Makes this client its node's connection. This waits for the client's identity or first message, so that a
   * port scan or a health check cannot replace a live connection.
   */
  private bind(): Node | undefined {
    const node = (this.node = this.match());
    if (!node) return undefined;
    const old = node.connection;
    old?.close('replaced by a new connection');
    node.ipaName = this.ipaName;
    node.setConnection(this.gsup);
    if (old) this.options.changed(node, 'disconnected');
    this.options.log.info(this.fields(), 'node connected');
    this.options.changed(node, 'connected');
    for (const early of this.early.splice(0)) this.options.receive(node, ...early);
    return node;
  }

  private unbind(): void {
    const { node } = this;
    if (node?.connection !== this.gsup) return;
    node.setConnection(undefined);
    this.options.changed(node, 'disconnected');
  }

  private fields(): LogFields {
    const { node, gsup, ipaName } = this;
    return { node: node?.name, address: formatEndpoint(gsup.remote), ipaName };
  }
}
