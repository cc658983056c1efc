import { imsiOfAddressString } from '../foundation/digits.js';
import type { Tables } from '../mapping/tables.js';
import { FLOWS } from '../mapping/vocabulary.js';
import type { ApplicationContext } from '../ss7/map/catalogue.js';
import type { Invocation, MapDialogue } from '../ss7/map/dialogue.js';
import type { MapResponder } from '../ss7/map/provider.js';
import { originOf, Responder, type ResponderOptions } from '../ss7/map/responder.js';
import { formatAddress } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { failed } from './dialogues/outcome.js';
import { errorOf, unservedResponse } from './dialogues/responses.js';
import type { HomeContext } from './home/context.js';
import { perform as performAtHlr } from './home/perform.js';
import type { HomeService } from './home/service.js';
import type { Node } from './nodes/node.js';
import type { Nodes } from './nodes/nodes.js';
import type { Routes } from './routes.js';
import type { Context } from './service/context.js';
import { type IncomingDialogue, NetworkOperation } from './service/network-operation.js';

/** Finds out whose subscriber an operation from the SS7 side is about, and gives it to that route. */
export class NetworkDispatcher implements MapResponder {
  private readonly responderOptions: ResponderOptions;

  constructor(
    private readonly context: Context,
    private readonly routes: Routes,
    private readonly nodes: Nodes,
    maxBusy: number,
    private readonly hlrRestarted: () => void,
    private readonly homeAt: (path: Path) => HomeService | undefined,
  ) {
    this.responderOptions = {
      ...context,
      busy: { count: 0 },
      maxBusy,
      idleTimeout: () => routes.unrouted.profile.timers.idle,
      refused: (reason, fields) => context.reporter.refused(reason, fields),
    };
  }

  /** A route's own tables apply only once the common ones have said whose subscriber it is. */
  private get commonTables(): Tables {
    return this.routes.unrouted.profile.tables;
  }

  serves(context: ApplicationContext, path: Path): boolean {
    if (this.homeAt(path)) return this.commonTables.forHlr(context) !== undefined;
    return this.serving(context, path).length > 0;
  }

  opened(dialogue: MapDialogue): void {
    const home = this.homeAt(dialogue.path);
    if (home) return this.openedAtHlr(dialogue, home.context);
    const [first, ...others] = this.serving(dialogue.context, dialogue.path);
    if (!first) return dialogue.abort();
    const incoming: IncomingDialogue = {
      dialogue,
      called: dialogue.path.local,
      nodes: [first, ...others],
      responder: new Responder(dialogue, this.responderOptions, (invocation) =>
        this.dispatch(incoming, invocation),
      ),
    };
  }

  unserved(context: string | undefined, { remote }: Path): void {
    const fields = { calling: formatAddress(remote), context };
    this.context.reporter.refused('unsupportedContext', fields);
  }

  /** A stranger is turned away before any operation is read. */
  private openedAtHlr(dialogue: MapDialogue, context: HomeContext): void {
    const sender = context.screening.senderOn(dialogue.path);
    if (!sender) {
      context.reporter.refused('untrustedSender', {
        ...originOf(dialogue),
        context: dialogue.context.name,
      });
      return dialogue.abort();
    }
    const responder: Responder = new Responder(dialogue, this.responderOptions, (invocation) => {
      const binding = context.tables.forHlr(dialogue.context, invocation.operation);
      responder.staysOpen = false;
      if (!binding) {
        this.refuseUnserved(dialogue, invocation);
        return Promise.resolve();
      }
      return performAtHlr(
        new NetworkOperation(context, { dialogue, responder }, invocation, binding),
        sender,
        context,
      );
    });
  }

  private refuseUnserved(dialogue: MapDialogue, invocation: Invocation): void {
    const fields = { ...originOf(dialogue), operation: invocation.operation.name };
    this.context.reporter.refused('unsupportedOperation', fields);
    dialogue.respond(invocation, unservedResponse(invocation.operation));
  }

  private serving(context: ApplicationContext, { local }: Path): Node[] {
    const { commonTables } = this;
    return this.nodes
      .at(local)
      .filter(({ settings }) => commonTables.forMap(settings.role, context));
  }

  private async dispatch(incoming: IncomingDialogue, invocation: Invocation): Promise<void> {
    const { dialogue, nodes, responder } = incoming;
    const { role } = nodes[0].settings;
    const binding = this.commonTables.forMap(role, dialogue.context, invocation.operation);
    if (!binding) {
      this.refuseUnserved(dialogue, invocation);
      return;
    }
    responder.staysOpen = false;
    const operation = new NetworkOperation(this.context, incoming, invocation, binding);
    const { translated } = operation.read() ?? {};
    if (!translated) return;
    if (FLOWS[binding.table.source.flow].namesNoSubscriber) {
      if (await this.routes.visited.reset(operation, translated.gateway)) this.hlrRestarted();
      return;
    }
    const imsi = (incoming.imsi = translated.gsup.imsi ?? incoming.imsi ?? referredTo(dialogue));
    if (imsi === undefined) refuseUnaddressed(operation);
    else await this.routes.routeFor(imsi).perform(operation, imsi);
  }
}

/** TS 29.002 table 7.3/2: where an operation has only an LMSI, the dialogue's opening has the IMSI. */
function referredTo(dialogue: MapDialogue): string | undefined {
  const reference = dialogue.openInfo({ destinationReference: true })?.destinationReference;
  return reference && imsiOfAddressString(reference);
}

function refuseUnaddressed(operation: NetworkOperation): void {
  const { incoming, invocation, binding } = operation;
  if (binding.version.operation) {
    operation.refused('malformedMap', { problem: 'no IMSI' });
    incoming.dialogue.respond(invocation, errorOf(binding.version, failed('incomplete')));
  } else {
    operation.refused('invalidDestinationReference');
    incoming.responder.isRefused = true;
    incoming.dialogue.refuseDestination();
  }
}
