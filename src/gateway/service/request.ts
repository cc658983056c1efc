import { CAUSES } from '../../gsup/causes.js';
import { errorFor, type GsupMessage } from '../../gsup/codec.js';
import { findCause } from '../../mapping/causes.js';
import type { Table } from '../../mapping/table.js';
import type { Node } from '../nodes/node.js';
import type { Hlr } from '../routes.js';
import type { Terms } from './settings.js';
import type { Failed, Outcome } from '../dialogues/outcome.js';
import type { Report } from '../dialogues/report.js';
import type { Services } from './context.js';

/** One request towards the SS7 side: the node's, or one that the gateway makes in its name. */
export class ServiceRequest {
  transactionId: string | undefined;
  sentCause: number | undefined;

  constructor(
    readonly node: Node,
    readonly message: GsupMessage,
    readonly hlr: Hlr | undefined,
    readonly terms: Terms,
    readonly table: Table,
    readonly startedAt: number,
  ) {}

  get imsi(): string {
    return this.message.imsi;
  }

  protected get hlrName(): string | undefined {
    return this.hlr?.settings.name;
  }

  /** The GSUP error that answers the request, with the cause that the tables give. */
  errorFor({ keys, gsup }: Failed): GsupMessage {
    const { role, dialect } = this.node.settings;
    const { causes, causeIn } = this.table.source;
    const common = this.terms.tables.causes;
    const cause =
      findCause([causes], [...keys, 'other'], role) ??
      findCause(common, keys, role) ??
      findCause(common, ['other'], role) ??
      CAUSES.networkFailure;
    this.sentCause = (causeIn === 'cause' ? dialect.substituteCauses[cause] : undefined) ?? cause;
    return errorFor(this.message, { ...gsup, [causeIn]: this.sentCause });
  }

  reportOn(outcome: Outcome, now: number, openedBy: 'node' | 'gateway'): Report {
    const failure = outcome.kind === 'failed' ? outcome : undefined;
    return {
      procedure: this.table.name,
      openedBy,
      node: this.node.name,
      hlr: this.hlrName,
      imsi: this.imsi,
      transactionId: this.transactionId,
      outcome: failure?.reason ?? 'success',
      cause: this.sentCause,
      detail: failure?.detail,
      duration: Math.round((now - this.startedAt) * 1000) / 1000,
    };
  }
}

/** A procedure that a node opens. It answers the node itself. */
export interface NodeProcedure<Used = Services> {
  run(request: ServiceRequest, services: Used): Promise<Outcome>;
  /** Answers a request that has no result, also one that was never run. */
  refuse(request: ServiceRequest, failure: Failed, services: Used): void;
}
