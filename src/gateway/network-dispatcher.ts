import { messageOf } from '../foundation/errors.js';
import { Shares } from '../foundation/shares.js';
import type { ApplicationContext } from '../ss7/map/catalogue.js';
import type { Invocation, MapDialogue, Response } from '../ss7/map/dialogue.js';
import type { MapResponder } from '../ss7/map/provider.js';
import { originOf, Responder, type ResponderOptions } from '../ss7/map/responder.js';
import { formatAddress } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { DONE, endingOf, type Failed, failed } from './dialogues/outcome.js';
import { errorOf, resultOf, unservedResponse } from './dialogues/responses.js';
import type { Context } from './service/context.js';
import { NetworkOperation, type OpenDialogue } from './service/network-operation.js';
import type { Admitted, Subsystem } from './service/subsystem.js';

interface DispatcherOptions extends Pick<ResponderOptions, 'idleTimeout'> {
  readonly maxDialogues: number;
  subsystemAt(path: Path, context: ApplicationContext): Subsystem;
  /** Returns the name of the peer whose share of `maxDialogues` a dialogue on this path counts against. */
  peerOn(path: Path): string;
}

/** Dispatches each dialogue that the network opens to the called subsystem. */
export class NetworkDispatcher implements MapResponder {
  private readonly responderOptions: ResponderOptions;
  private readonly shares: Shares;

  constructor(
    private readonly context: Context,
    private readonly options: DispatcherOptions,
  ) {
    this.shares = new Shares(options.maxDialogues);
    this.responderOptions = {
      ...context,
      idleTimeout: options.idleTimeout,
      refused: (reason, fields) => context.reporter.refused(reason, fields),
    };
  }

  serves(context: ApplicationContext, path: Path): boolean {
    return this.options.subsystemAt(path, context).serves(context, path);
  }

  opened(dialogue: MapDialogue): void {
    const { context, options, shares } = this;
    const peer = options.peerOn(dialogue.path);
    if (!shares.take(peer)) {
      context.reporter.refused('tooManyDialogues', originOf(dialogue));
      return dialogue.abort();
    }
    const subsystem = options.subsystemAt(dialogue.path, dialogue.context);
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
    this.context.reporter.refused('unsupportedContext', fields);
  }
}

export async function perform<Incoming extends OpenDialogue>(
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
