import { imsiOfAddressString } from '../foundation/digits.js';
import { DecodeError, messageOf } from '../foundation/errors.js';
import type { LogFields } from '../foundation/log.js';
import { readArgument, type Reading } from '../mapping/reading.js';
import type { Binding } from '../mapping/tables.js';
import type { Translated } from '../mapping/translation.js';
import type { FlowOpenedBy } from '../mapping/vocabulary.js';
import type { ApplicationContext } from '../ss7/map/catalogue.js';
import type { Invocation, MapDialogue } from '../ss7/map/dialogue.js';
import type { MapResponder } from '../ss7/map/provider.js';
import { formatAddress } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import type { Node } from './nodes/node.js';
import type { Nodes } from './nodes/nodes.js';
import { cancelLocation } from './visited/cancel-location.js';
import { mtForwardSm } from './visited/forward-short-message.js';
import type { IncomingDialogue, NetworkProcedure } from './visited/indication.js';
import type { ServiceIndication } from './visited/indication.js';
import { type Failed, failed } from './dialogues/outcome.js';
import { provideRoamingNumber } from './visited/provide-roaming-number.js';
import { provideSubscriberInfo } from './visited/provide-subscriber-info.js';
import type { Refusal, Report } from './dialogues/report.js';
import { reset } from './visited/reset.js';
import { originOf, Responder, type ResponderOptions } from '../ss7/map/responder.js';
import { errorOf, resultOf, unservedResponse } from './dialogues/responses.js';
import type { Services } from './service/context.js';
import { deleteSubscriberData, enforceRestriction } from './visited/subscriber-data.js';
import { insertSubscriberData } from './visited/subscriber-data.js';
import { sessionFromNetwork } from './visited/supplementary-service.js';
import type { Hlr } from './routes.js';
import { isTrustedServiceCentre, speaksForHlr, speaksForSubscriber } from './visited/screening.js';
import { locate } from './subscribers/candidates.js';

type SubscriberFlow = Exclude<FlowOpenedBy<'network'>, 'reset'>;

const PROCEDURES: Record<SubscriberFlow, NetworkProcedure> = {
  cancel: cancelLocation,
  insert: insertSubscriberData,
  delete: deleteSubscriberData,
  delivery: mtForwardSm,
  'roaming-number': provideRoamingNumber,
  'subscriber-info': provideSubscriberInfo,
  'network-session': sessionFromNetwork,
};

/** Without knowing what is registered, it is only safe to take service away. */
const WITHOUT_REGISTER: Partial<typeof PROCEDURES> = {
  cancel: cancelLocation,
  insert: enforceRestriction,
  delete: enforceRestriction,
};

/** Takes each operation from the SS7 side through its table, the screening and its procedure. */
export class NetworkDispatcher implements MapResponder {
  private readonly responderOptions: ResponderOptions;

  constructor(
    private readonly services: Services,
    private readonly nodes: Nodes,
    maxBusy: number,
    private readonly hlrRestarted: () => void,
  ) {
    const perform = this.perform.bind(this);
    this.responderOptions = { ...services, perform, busy: new Set(), maxBusy };
  }

  serves(context: ApplicationContext, path: Path): boolean {
    return this.serving(context, path).length > 0;
  }

  opened(dialogue: MapDialogue): void {
    const nodes = this.serving(dialogue.context, dialogue.path);
    const incoming = { dialogue, nodes, staysOpen: true, isRefused: false };
    dialogue.user = new Responder(incoming, this.responderOptions);
  }

  unserved(context: string | undefined, { remote }: Path): void {
    const fields = { calling: formatAddress(remote), context };
    this.services.reporter.refused('unsupportedContext', fields);
  }

  private serving(context: ApplicationContext, { local }: Path): Node[] {
    const { tables } = this.services.routes.settings;
    return this.nodes.at(local).filter(({ settings }) => tables.forMap(settings.role, context));
  }

  private async perform(incoming: IncomingDialogue, invocation: Invocation): Promise<void> {
    const { clock, routes, subscribers } = this.services;
    const { dialogue, nodes } = incoming;
    const { operation } = invocation;
    const startedAt = clock.now();
    const bind = (node: Node, hlr?: Hlr): Binding | undefined =>
      routes.termsOf(hlr).tables.forMap(node.settings.role, dialogue.context, operation);

    // An HLR's own tables apply only once the common ones have said whose subscriber this is.
    const [first] = nodes;
    const common = first && bind(first);
    if (!common) {
      this.refused('unsupportedOperation', incoming, invocation);
      dialogue.respond(invocation, unservedResponse(operation));
      return;
    }
    incoming.staysOpen = false;
    const opening = this.read(incoming, invocation, common);
    if (!opening) return;
    if (common.table.source.flow === 'reset')
      return this.performReset(incoming, invocation, opening.translated);
    const imsi = (incoming.imsi =
      opening.translated.gsup.imsi ?? incoming.imsi ?? referredTo(dialogue));
    if (imsi === undefined) {
      this.refuseUnaddressed(incoming, invocation, common);
      return;
    }

    const hlr = routes.hlrFor(imsi);
    const { candidates, isReadable } = await locate(subscribers, nodes, imsi);
    const node = candidates[0]?.node ?? first;
    const binding = bind(node, hlr) ?? common;
    const { path } = dialogue;
    const isTrusted =
      binding.table.source.peer === 'smsc'
        ? isTrustedServiceCentre(routes, path)
        : speaksForSubscriber(
            hlr,
            path,
            candidates.flatMap(({ servedBy }) => servedBy),
          ) ||
          (!isReadable && hlr !== undefined && speaksForHlr(hlr, path));
    // Nobody on the SS7 side may speak for a GSUP server's subscriber.
    if (!isTrusted || routes.gsupHlrFor(imsi)) {
      this.turnAway(incoming, invocation, imsi);
      return;
    }
    dialogue.path = routes.back(path, node.settings, hlr);
    const reading =
      binding.version === common.version ? opening : this.read(incoming, invocation, binding);
    if (!reading) return;

    const flow = binding.table.source.flow as SubscriberFlow;
    const indication = {
      ...binding,
      ...reading,
      incoming,
      invocation,
      imsi,
      hlr,
      terms: routes.termsOf(hlr),
      node,
      candidates,
    };
    const failure = await this.run((isReadable ? PROCEDURES : WITHOUT_REGISTER)[flow], indication);
    const { cause, smRpCause = cause } = failure?.gsup ?? {};
    this.concluded(incoming, startedAt, {
      procedure: binding.table.name,
      node: node.name,
      hlr: hlr?.settings.name,
      imsi,
      outcome: failure?.reason ?? 'success',
      cause: smRpCause,
      detail: failure?.detail,
    });
  }

  /** Rejects an argument that cannot be read. A session's rows read the dialogue's opening instead. */
  private read(
    { dialogue }: IncomingDialogue,
    invocation: Invocation,
    { table, version }: Binding,
  ): Reading | undefined {
    if (!version.operation) {
      const value = dialogue.openInfo(version.selection);
      return { value, translated: version.request.apply({ map: value }) };
    }
    const reading = readArgument(table, version, invocation.parameter);
    if (!(reading instanceof DecodeError)) return reading;
    dialogue.rejectArgument(invocation, reading);
    return undefined;
  }

  private refuseUnaddressed(
    incoming: IncomingDialogue,
    invocation: Invocation,
    { version }: Binding,
  ): void {
    if (version.operation) {
      this.refused('malformedMap', incoming, invocation, { problem: 'no IMSI' });
      incoming.dialogue.respond(invocation, errorOf(version, failed('incomplete')));
    } else {
      this.refused('invalidDestinationReference', incoming, invocation);
      incoming.isRefused = true;
      incoming.dialogue.refuseDestination();
    }
  }

  /** Responds, and returns the failure unless the table takes that for a success. */
  private async run(
    procedure: NetworkProcedure | undefined,
    indication: ServiceIndication,
  ): Promise<Failed | undefined> {
    const { version, invocation, incoming } = indication;
    let failure, response;
    try {
      if (!procedure) throw new Error('the register cannot be read');
      const outcome = await procedure(indication, this.services);
      if (outcome.kind === 'failed') failure = outcome;
      response =
        indication.response ??
        (outcome.kind === 'failed'
          ? errorOf(version, outcome)
          : resultOf(version, { ...outcome.value, request: indication.value }));
    } catch (error) {
      failure = failed('other', messageOf(error));
      response = errorOf(version, failure);
      incoming.staysOpen = false;
    }
    incoming.dialogue.respond(invocation, response);
    return response.kind === 'result' ? undefined : failure;
  }

  /** A reset names no subscriber, so it is screened against every HLR. */
  private async performReset(
    incoming: IncomingDialogue,
    invocation: Invocation,
    { gateway }: Translated,
  ): Promise<void> {
    const { dialogue, nodes } = incoming;
    const startedAt = this.services.clock.now();
    const hlrs = this.services.routes.hlrs.filter((hlr) => speaksForHlr(hlr, dialogue.path));
    if (hlrs.length === 0) {
      this.turnAway(incoming, invocation);
      return;
    }
    for (const hlr of hlrs) {
      await reset(nodes, hlr, gateway, this.services);
      const report = { procedure: 'reset', hlr: hlr.settings.name, outcome: 'success' };
      for (const { name } of nodes) this.concluded(incoming, startedAt, { ...report, node: name });
    }
    this.hlrRestarted();
    dialogue.respond(invocation, { kind: 'none' });
  }

  private turnAway(incoming: IncomingDialogue, invocation: Invocation, imsi?: string): void {
    this.refused('untrustedSender', incoming, invocation, { imsi });
    incoming.isRefused = true;
    incoming.dialogue.abort();
  }

  private refused(
    reason: Refusal,
    incoming: IncomingDialogue,
    { operation }: Invocation,
    fields?: LogFields,
  ): void {
    const all = { ...originOf(incoming), operation: operation.name, ...fields };
    this.services.reporter.refused(reason, all);
  }

  private concluded(
    { dialogue: { transactionId } }: IncomingDialogue,
    startedAt: number,
    report: Omit<Report, 'openedBy' | 'duration'>,
  ): void {
    const duration = Math.round(this.services.clock.now() - startedAt);
    this.services.reporter.concluded({ ...report, openedBy: 'network', transactionId, duration });
  }
}

/** TS 29.002 table 7.3/2: where an operation has only an LMSI, the dialogue's opening has the IMSI. */
function referredTo(dialogue: MapDialogue): string | undefined {
  const reference = dialogue.openInfo({ destinationReference: true })?.destinationReference;
  return reference && imsiOfAddressString(reference);
}
