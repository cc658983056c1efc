import { messageOf } from '../foundation/errors.js';
import { Shares } from '../foundation/shares.js';
import type { ApplicationContext } from '../ss7/map/catalogue.js';
import type { Invocation, MapDialogue, Response } from '../ss7/map/dialogue.js';
import type { MapResponder } from '../ss7/map/provider.js';
import { originOf, Responder, type ResponderOptions } from '../ss7/map/responder.js';
import { formatAddress, SSN } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { DONE, endingOf, type Failed, failed } from './dialogues/outcome.js';
import { errorOf, resultOf, unservedResponse } from './dialogues/responses.js';
import { NodeSubsystem, type Site } from './node-subsystem.js';
import type { Context } from './service/context.js';
import { NetworkOperation, type OpenDialogue } from './service/network-operation.js';
import type { Admitted, Subsystem } from './service/subsystem.js';

/** Dispatches each dialogue that the network opens to the called subsystem. */
export class NetworkDispatcher implements MapResponder {
  private readonly responderOptions: ResponderOptions;
  private readonly shares: Shares;
  private readonly nodeSubsystem: NodeSubsystem;

  constructor(private readonly site: Site) {
    const { log, work, reporter } = site.context;
    const idleTimeout = (): number => site.settings.timers.idle;
    this.responderOptions = { log, work, idleTimeout, refused: reporter.refused.bind(reporter) };
    this.shares = new Shares(site.settings.limits.incomingDialogues);
    this.nodeSubsystem = new NodeSubsystem(site);
  }

  /** Home routing and the service centre have the subsystem number of an MSC. */
  hasSubsystem(ssn: number): boolean {
    const { home, smsc, nodes } = this.site;
    const own = ssn === SSN.hlr ? home : ssn === SSN.msc && (home ?? smsc);
    return !!own || nodes.inSubsystem(ssn).length > 0;
  }

  /** The service centre is recognised only by the dialogue's context. */
  subsystemAt(path: Path, context?: ApplicationContext): Subsystem {
    const { home, smsc } = this.site;
    if (context && smsc?.serves(context, path)) return smsc;
    return home?.isCalled(path) ? home : this.nodeSubsystem;
  }

  serves(context: ApplicationContext, path: Path): boolean {
    return this.subsystemAt(path, context).serves(context, path);
  }

  opened(dialogue: MapDialogue): void {
    const { shares } = this;
    const { context } = this.site;
    const peer = this.peerOn(dialogue.path);
    if (!shares.take(peer)) {
      context.reporter.refused('tooManyDialogues', originOf(dialogue));
      return dialogue.abort();
    }
    const subsystem = this.subsystemAt(dialogue.path, dialogue.context);
    const responder: Responder = new Responder(dialogue, this.responderOptions, {
      perform: async (invocation) => incoming && perform(context, subsystem, incoming, invocation),
      finished() {
        shares.release(peer);
        if (incoming) subsystem.finished?.(incoming);
      },
    });
    const incoming = subsystem.accept({ dialogue, responder });
    if (!incoming) dialogue.abort();
  }

  unserved(context: string | undefined, { remote }: Path): void {
    const fields = { calling: formatAddress(remote), context };
    this.site.context.reporter.refused('unsupportedContext', fields);
  }

  /**
   * Names the peer whose share of the dialogues a path counts against. All global titles of a partner count
   * as one peer, whichever subsystem they call.
   */
  private peerOn(path: Path): string {
    const configured = this.site.home?.context.screening.senderOn(path)?.peer.name;
    return configured ?? path.remote.globalTitle?.digits ?? `point code ${path.opc ?? ''}`;
  }
}

/** Takes any operation from the network through screening, its procedure, its response and its report. */
async function perform<Incoming extends OpenDialogue>(
  context: Context,
  subsystem: Subsystem<Incoming>,
  incoming: Incoming,
  invocation: Invocation,
): Promise<void> {
  const { dialogue, responder } = incoming;
  const binding = subsystem.bindingOf(incoming, invocation.operation);
  if (!binding) {
    const fields = { ...originOf(dialogue), operation: invocation.operation.name };
    context.reporter.refused('unsupportedOperation', fields);
    dialogue.respond(invocation, unservedResponse(invocation.operation));
    return;
  }
  responder.staysOpen = false;
  const operation = new NetworkOperation(context, incoming, invocation, binding);
  const admitted = await subsystem.admit(operation);
  if (!admitted) return;

  const { indication } = admitted;
  const { response, failure } = await responseOf(admitted).catch((error: unknown) => {
    responder.staysOpen = false;
    const failure = failed('other', messageOf(error));
    return { failure, response: errorOf(indication.version, failure) };
  });
  // The table of a session has no errors, so only an abort can say that it has failed.
  if (failure && response.kind === 'none' && !indication.response) dialogue.abort();
  else dialogue.respond(invocation, response);
  indication.follow?.();

  const { msisdn, ...subject } = admitted.subject();
  if (failure?.refusal) {
    operation.refused(failure.refusal, { imsi: subject.imsi, problem: failure.detail });
    return;
  }
  // A table may map a failure to a result, as when a node does not know the subscriber who is to be
  // cancelled. Such a failure is reported as a success.
  const isInTable = (key: string): boolean => key !== 'other' && indication.version.errors.has(key);
  const isMapped = response.kind === 'result' && failure?.keys.some(isInTable);
  const ending = endingOf(failure && !isMapped ? failure : DONE);
  operation.conclude({ ...subject, procedure: indication.table.name, ...ending }, msisdn);
}

async function responseOf(admitted: Admitted): Promise<{ response: Response; failure?: Failed }> {
  const outcome = await admitted.run();
  const { response, version, value: request } = admitted.indication;
  return outcome.kind === 'failed'
    ? { response: response ?? errorOf(version, outcome), failure: outcome }
    : { response: response ?? resultOf(version, { request, ...outcome.value }) };
}
