import type { Table, TableVersion } from '../../mapping/table.js';
import { splitContext } from '../../ss7/map/catalogue.js';
import type { Failure } from '../../ss7/tcap/outcome.js';
import type { Peer } from './peer.js';

export interface Negotiated {
  readonly table: Table;
  readonly peer: Peer;
  /** Versions are learnt per service centre, since the centres behind one peer may support different ones. */
  readonly serviceCentre?: Buffer;
  /** How long a fallback to a lower version, or the need for a handshake, is remembered. */
  readonly versionMemory: number;
  /** Forces the handshake, but only for a table with `emptyBegin`. */
  readonly needsHandshake?: boolean;
}

/** When a dialogue opens with an empty Begin (TS 29.002 §23.2). */
export type Handshake = 'never' | 'ifTooLong' | 'always';

/**
 * Chooses the version and the handshake for each attempt at a request, and records what the peer supports
 * (TS 29.002 §5.2).
 */
export class Negotiation {
  /** The version for the next attempt, or undefined if there is nothing more to try. */
  version: TableVersion | undefined;
  handshake: Handshake = 'never';
  private readonly key: string;
  private versions: readonly TableVersion[];
  /** Whether the present version is being tried after an Abort with no reason. */
  private isGuess = false;
  private wasRefusedWithoutHandshake = false;

  constructor(private readonly request: Negotiated) {
    const { table, peer, serviceCentre, needsHandshake } = request;
    this.key = table.name + (serviceCentre?.toString('hex') ?? '');
    this.versions = peer.versionsOf(table, this.key);
    this.version = this.versions[0];
    if (table.source.emptyBegin)
      this.handshake = needsHandshake || peer.needsHandshake(this.key) ? 'always' : 'ifTooLong';
  }

  /** A version is remembered only once it has worked, so that a stray abort cannot lower it. */
  answeredIn(version: TableVersion): void {
    const { request, key } = this;
    const { peer } = request;
    if (request.table.source.peer !== 'smsc') peer.answeredIn(key, version);
    if (version !== this.versions[0] && (!this.isGuess || peer.mayBeVersion1(key)))
      peer.remember(key, version, request.versionMemory);
    if (this.wasRefusedWithoutHandshake) peer.rememberHandshake(key, request.versionMemory);
  }

  failedIn(version: TableVersion, handshake: Handshake, failure: Failure): void {
    const tried = version.context.version;
    const { request, key } = this;
    const { peer } = request;
    const { fallback, refusesBegin } = failure;
    // A service centre that requires the handshake does not say so. It aborts without accepting the message,
    // so a retry with the handshake is safe.
    if (handshake === 'ifTooLong' && refusesBegin && typeof fallback !== 'object') {
      [this.handshake, this.wasRefusedWithoutHandshake] = ['always', true];
      return;
    }
    const offered = offeredVersion(fallback);
    this.isGuess = fallback === 'noReason';
    if (this.isGuess && !peer.mayBeVersion1(key)) {
      this.version = undefined;
    } else if (offered > tried && peer.forget(key)) {
      this.versions = peer.versionsOf(request.table, key);
      this.version = this.versions[0];
    } else {
      // §5.2.1: fall back to the highest version that both sides may support.
      const highest = Math.min(tried - 1, offered);
      this.version = this.versions.find(({ context }) => context.version <= highest);
    }
  }
}

/**
 * Returns the version that the peer's refusal offers or implies, or 0 if the failure is not about the
 * version.
 */
function offeredVersion(fallback: Failure['fallback']): number {
  if (fallback === undefined) return 0;
  return typeof fallback === 'string' ? 1 : splitContext(fallback.context).version;
}
