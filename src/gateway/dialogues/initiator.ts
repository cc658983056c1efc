import type { Clock } from '../../foundation/clock.js';
import { DecodeError, EncodeError } from '../../foundation/errors.js';
import { readError, readResult } from '../../mapping/reading.js';
import type { TableVersion } from '../../mapping/table.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { MAP_OpenInfo } from '../../ss7/generated/MAP-Common.js';
import { MapDialogue, type MapOutcome } from '../../ss7/map/dialogue.js';
import type { MapProvider } from '../../ss7/map/provider.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { type Failure, failure } from '../../ss7/tcap/outcome.js';
import type { Peer } from './peer.js';
import type { Routes } from '../routes.js';
import { Negotiation } from './negotiation.js';
import { type Failed, failed, failedAtPeer, type Outcome, succeeded } from './outcome.js';
import type { Reporter } from './report.js';
import type { ServiceRequest } from '../service/request.js';

export interface MapResult {
  /** Each part of the result, through the table. */
  readonly parts: Translated[];
  /** The global title that the answer came from. */
  readonly servedBy: string | undefined;
}

/** One dialogue, in one version. */
export interface Attempt {
  readonly dialogue: MapDialogue;
  readonly version: TableVersion;
  /** The table's argument, encoded. */
  readonly parameter: Buffer | undefined;
}

/** Conducts the dialogue up to its last outcome. */
export type Conversation = (attempt: Attempt) => Promise<MapOutcome>;

const TOO_LATE = failure('timeout', 'while it waited its turn');

export function invoke(
  { dialogue, version, parameter }: Attempt,
  emptyBegin = false,
): Promise<MapOutcome> {
  if (!version.operation) throw new Error('a request needs an operation');
  const outcome = dialogue.invoke(version.operation, parameter);
  if (emptyBegin) dialogue.sendUnsegmented();
  else dialogue.send();
  return outcome;
}

/** Our side of the dialogues that we open: finds the peer, and agrees on a version with it. */
export class Initiator {
  constructor(
    private readonly map: MapProvider,
    private readonly routes: Routes,
    private readonly clock: Clock,
    private readonly reporter: Reporter,
  ) {}

  /** `timeout` covers all attempts together. Without `converse`, each is one invoke. */
  async ask(
    request: ServiceRequest,
    timeout: number,
    converse?: Conversation,
  ): Promise<Outcome<MapResult>> {
    const { source } = request.table;
    const peer = source.peer === 'eir' ? this.routes.eir : request.hlr;
    if (!peer) return failed('noRoute');
    const throttle = source.peer === 'smsc' ? undefined : peer.throttle;
    const refusal = throttle?.admit(timeout);
    if (refusal) return failed('congestion', refusal);

    const admittedAt = this.clock.now();
    const negotiation = new Negotiation(request, peer);
    let last: Failure = TOO_LATE;
    let outcome;
    try {
      for (let left = timeout; negotiation.version && left > 0;) {
        const { version } = negotiation;
        const opened = this.open(request, peer, version, left, converse);
        if (!('dialogue' in opened)) return opened;
        let answer;
        try {
          answer = await opened.answer;
        } finally {
          opened.dialogue.end();
        }
        if (answer.kind !== 'failure') {
          negotiation.answeredIn(version);
          return (outcome = outcomeOf(request, version, opened.dialogue, answer));
        }
        negotiation.failedIn(version, (last = answer));
        left = admittedAt + timeout - this.clock.now();
      }
      return failedAtPeer(last);
    } finally {
      throttle?.ended(admittedAt, outcome?.kind === 'success' || !!outcome?.mapError);
    }
  }

  /** This is apart from the wait, so that an open dialogue holds nothing of what it has sent. */
  private open(
    request: ServiceRequest,
    peer: Peer,
    version: TableVersion,
    timeout: number,
    converse: Conversation | undefined,
  ): { dialogue: MapDialogue; answer: Promise<MapOutcome> } | Failed {
    const { node, table, message, hlr } = request;
    const sources = { gsup: message, node: node.facts, hlr: hlr?.settings };
    const { map, gateway } = version.request.apply(sources);
    let dialogue, parameter;
    try {
      parameter = version.operation?.argument?.encode(map ?? {});
      const openInfo = version.operation ? undefined : (map as MAP_OpenInfo | undefined);
      dialogue = this.map.open(version.context, this.pathTo(request, peer, gateway), openInfo);
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error;
      return failed('invalidRequest', error.message);
    }
    if (!(dialogue instanceof MapDialogue)) return failedAtPeer(dialogue);

    request.transactionId = dialogue.transactionId;
    this.reporter.opened(request.imsi, request.transactionId);
    dialogue.startTimer(timeout);
    const attempt = { dialogue, version, parameter };
    try {
      const answer = converse ? converse(attempt) : invoke(attempt, table.source.emptyBegin);
      return { dialogue, answer };
    } catch (error) {
      dialogue.end();
      throw error;
    }
  }

  private pathTo(
    { node: { settings: node }, table, imsi, hlr }: ServiceRequest,
    peer: Peer,
    { calledNumber }: GatewayFacts,
  ): Path {
    const { routes } = this;
    if (!hlr || table.source.peer === 'eir') return routes.toEir(peer, node, imsi);
    if (table.source.peer === 'hlr') return routes.toHlr(hlr, node, imsi, calledNumber);
    if (!calledNumber) throw new EncodeError('no service centre is named');
    return routes.toServiceCentre(hlr, node, imsi, calledNumber);
  }
}

function outcomeOf(
  { table }: ServiceRequest,
  version: TableVersion,
  { path }: MapDialogue,
  answer: Exclude<MapOutcome, Failure>,
): Outcome<MapResult> {
  if (answer.kind === 'error') return { ...failedAtPeer(answer), gsup: readError(version, answer) };
  const parts = readResult(table, version, answer.parameters);
  if (parts instanceof DecodeError) return failed('malformed', parts.message);
  return succeeded({ parts, servedBy: path.remote.globalTitle?.digits });
}
