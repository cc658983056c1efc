import { imsiOfAddressString } from '../foundation/digits.js';
import type { Binding, Tables } from '../mapping/tables.js';
import { FLOWS } from '../mapping/vocabulary.js';
import type { ApplicationContext, Operation } from '../ss7/map/catalogue.js';
import type { MapDialogue } from '../ss7/map/dialogue.js';
import type { Path } from '../ss7/sccp/sccp.js';
import type { BackgroundTasks } from './background-tasks.js';
import { failed } from './dialogues/outcome.js';
import { errorOf } from './dialogues/responses.js';
import type { HomeService } from './home/service.js';
import type { NodeSide } from './node-side.js';
import type { Node } from './nodes/node.js';
import type {
  IncomingDialogue,
  NetworkOperation,
  OpenDialogue,
} from './service/network-operation.js';
import type { Admitted, Subsystem } from './service/subsystem.js';
import type { SmscService } from './smsc/service.js';

/** The parts of the gateway that an operation from the network can reach. */
export interface Site extends NodeSide {
  readonly home: HomeService | undefined;
  readonly smsc: SmscService | undefined;
  readonly tasks: BackgroundTasks;
}

/**
 * The subsystem of our VLRs, MSCs and SGSNs. It finds each operation's IMSI, and dispatches to that IMSI's
 * route.
 */
export class NodeSubsystem implements Subsystem<IncomingDialogue> {
  constructor(private readonly site: Site) {}

  /** The common tables are used to read the IMSI. Only then is the route known, and its own tables apply. */
  private get commonTables(): Tables {
    return this.site.routes.visited.unrouted.profile.tables;
  }

  serves(context: ApplicationContext, path: Path): boolean {
    return this.serving(context, path).length > 0;
  }

  answerPath(arrival: Path): Path {
    return this.site.routes.visited.answerPath(arrival, this.site.nodes.at(arrival.local));
  }

  accept({ dialogue, responder }: OpenDialogue): IncomingDialogue | undefined {
    const [first, ...others] = this.serving(dialogue.context, dialogue.path);
    return first && { dialogue, responder, called: dialogue.path.local, nodes: [first, ...others] };
  }

  bindingOf({ dialogue, nodes }: IncomingDialogue, operation: Operation): Binding | undefined {
    return this.commonTables.forMap(nodes[0].settings.role, dialogue.context, operation);
  }

  async admit(operation: NetworkOperation): Promise<Admitted | undefined> {
    const { routes, tasks } = this.site;
    const { incoming } = operation;
    const { translated } = operation.read() ?? {};
    if (!translated) return undefined;
    const { flow } = operation.binding.table.source;
    if (FLOWS[flow].namesNoSubscriber) {
      if (await routes.visited.reset(operation, translated.gateway)) tasks.confirmation.start();
      return undefined;
    }
    const imsi = translated.gsup.imsi ?? incoming.imsi ?? referredTo(incoming.dialogue);
    incoming.imsi = imsi;
    const homeRouting = flow === 'delivery' ? this.site.home?.routing : undefined;
    if (homeRouting?.claims(incoming.dialogue, imsi)) return homeRouting.admit(operation, imsi);
    if (imsi !== undefined) return routes.routeFor(imsi).admit(operation, imsi);
    refuseUnaddressed(operation);
    return undefined;
  }

  private serving(context: ApplicationContext, { local }: Path): Node[] {
    const tables = this.commonTables;
    return this.site.nodes
      .at(local)
      .filter(({ settings }) => tables.forMap(settings.role, context));
  }
}

/** TS 29.002 table 7.3/2: if an operation carries only an LMSI, the IMSI is in the destination reference. */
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
