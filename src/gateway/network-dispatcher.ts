import { Shares } from '../foundation/shares.js';
import type { ApplicationContext } from '../ss7/map/catalogue.js';
import type { MapDialogue } from '../ss7/map/dialogue.js';
import type { MapResponder } from '../ss7/map/provider.js';
import { originOf, Responder, type ResponderOptions } from '../ss7/map/responder.js';
import { formatAddress } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import type { Context } from './service/context.js';
import { perform } from './service/perform.js';
import type { Subsystem } from './service/subsystem.js';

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
