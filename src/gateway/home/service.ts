import type { GatewaySettings, HomeSettings } from '../../config/settings.js';
import { encodeAddressString } from '../../foundation/digits.js';
import { TokenBucket } from '../../foundation/token-bucket.js';
import { TurnoverMap } from '../../foundation/turnover-map.js';
import { type HomeFlowOpenedBy, isCentreFlow } from '../../mapping/home-vocabulary.js';
import type { Binding } from '../../mapping/tables.js';
import type { HlrRecord } from '../../register/hlr-record.js';
import type { ApplicationContext, Operation } from '../../ss7/map/catalogue.js';
import { originOf } from '../../ss7/map/responder.js';
import { hasTitle } from '../../ss7/sccp/address-form.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { Outbox } from '../dialogues/outbox.js';
import { failed, type Outcome } from '../dialogues/outcome.js';
import { errorOf } from '../dialogues/responses.js';
import type { Node } from '../nodes/node.js';
import type { Context } from '../service/context.js';
import type { Delivery, ShortMessage } from '../service/delivery.js';
import { HomeInitiator } from '../service/initiator.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import type { OwnHlr, SenderAbroad, SubmissionClaim } from '../service/own-phones.js';
import { isImsi } from '../service/request.js';
import type { Admitted, Subsystem } from '../service/subsystem.js';
import { authenticationFailureReport, sendAuthenticationInfo } from './authentication.js';
import { sendRoutingInfo } from './calls.js';
import type { HomeContext, HomeIndication, HomeProcedure } from './context.js';
import { deliverAnywhere, notePresence, senderAbroad } from './delivery.js';
import { HomeRouting } from './home-routing.js';
import { purgeMs, restoreData, updateLocation } from './location.js';
import { stillServing } from './locations.js';
import { OwedOperations } from './owed.js';
import { Passes } from './passes.js';
import { PendingUpdates } from './pending-updates.js';
import { Reconciler } from './reconciler.js';
import { HlrRecords } from './records.js';
import { type Audience, belongsTo, notAllowed, Screening, type Sender } from './screening.js';
import { session } from './session.js';
import { readyForSm, reportSmDeliveryStatus, sendRoutingInfoForSm } from './short-messages.js';

type HomeServiceSettings = GatewaySettings & { readonly home: HomeSettings };
type HomeEnvironment = Context & Pick<HomeContext, 'register' | 'phones' | 'sources'>;

/** The most updates from networks without an agreement that are answered. Any more are aborted. */
const STRANGERS_A_SECOND = 100;
const UPDATE_CONTEXTS = ['networkLocUp', 'gprsLocationUpdate'];

type HlrFlow = Exclude<HomeFlowOpenedBy<'network'>, `home-centre-${string}`>;

const PROCEDURES: Record<HlrFlow, { audience: Audience; run: HomeProcedure }> = {
  'home-authentication': { audience: 'partners', run: sendAuthenticationInfo },
  'home-failure-report': { audience: 'partners', run: authenticationFailureReport },
  'home-update': { audience: 'partners', run: updateLocation },
  'home-restoration': { audience: 'partners', run: restoreData },
  'home-purge': { audience: 'partners', run: purgeMs },
  'home-sm-routing': { audience: 'all', run: sendRoutingInfoForSm },
  'home-sm-report': { audience: 'all', run: reportSmDeliveryStatus },
  'home-sm-ready': { audience: 'partners', run: readyForSm },
  'home-call-routing': { audience: 'trusted', run: sendRoutingInfo },
  'home-session': { audience: 'partners', run: session },
};

export interface HlrDialogue extends OpenDialogue {
  /** Undefined for a stranger, whose dialogue is accepted only to refuse an update. */
  readonly sender: Sender | undefined;
}

/** Serves our own subscribers abroad: answers MAP as their HLR, by asking OsmoHLR. */
export class HomeService implements OwnHlr, Subsystem<HlrDialogue> {
  /** The context that procedures run in, which each reload replaces. */
  context!: HomeContext;
  /** Undefined while the gateway is a standby, or is stopping. */
  passes: Passes | undefined;
  readonly routing = new HomeRouting(() => this.context);
  private settings!: HomeSettings;
  /** The parts of the context that outlive a reload. */
  private readonly state: Pick<HomeContext, 'records' | 'updates' | 'reconciler' | 'owed'>;
  private readonly dialogues = new TurnoverMap<HlrDialogue, HlrDialogue>();
  private readonly strangers: TokenBucket;
  private activity: AbortController | undefined;

  constructor(
    settings: HomeServiceSettings,
    private readonly environment: HomeEnvironment,
  ) {
    const reconciler = new Reconciler(() => this.context);
    const owed = new OwedOperations(() => this.context, reconciler);
    this.strangers = new TokenBucket(environment.clock, STRANGERS_A_SECOND);
    const records = new HlrRecords(environment.register.hlr, (imsi, record, old) => {
      owed.queue(imsi, record, old);
      this.reportMove(imsi, record, old);
    });
    this.state = { records, updates: new PendingUpdates(), reconciler, owed };
    this.configure(settings);
  }

  configure(settings: HomeServiceSettings): void {
    const { environment } = this;
    const { home, tables, timers, register } = settings;
    this.settings = home;
    this.context = {
      ...environment,
      ...this.state,
      hlrNumber: encodeAddressString(home.number),
      tables,
      timers,
      maxAge: register.maxAge,
      correlationIdLifetime: home.correlationIdLifetime,
      homeRouting: this.routing,
      screening: new Screening(home, environment.clock),
      initiator: new HomeInitiator(environment, settings, home),
    };
    this.passes?.startAbroad();
    for (const { dialogue, sender } of this.dialogues.values()) {
      const now = sender && this.context.screening.senderWith(sender.title, sender.pointCode);
      if (!now || (sender.partner !== undefined && now.partner === undefined)) dialogue.abort();
    }
  }

  /** Only the active gateway of a pair runs the comparison passes, and sends the pending operations. */
  setActive(isActive: boolean): void {
    if (isActive === (this.activity !== undefined)) return;
    const { clock, work } = this.environment;
    const { owed } = this.state;
    this.activity?.abort();
    owed.outbox?.stop();
    this.activity = isActive ? new AbortController() : undefined;
    owed.outbox = isActive ? new Outbox(clock, work) : undefined;
    this.passes = this.activity && new Passes(() => this.context, this.activity.signal);
    this.passes?.startAbroad();
    this.passes?.startLocal();
  }

  /**
   * Without an SSN, every title but our nodes' is the HLR's, since it is also called by MSISDN and by E.214.
   * Home routing gives out the HLR's number as that of an MSC.
   */
  isCalled({ local }: Path): boolean {
    const { nodes } = this.context;
    if (local.ssn && local.ssn !== SSN.msc) return local.ssn === SSN.hlr;
    const isOfNode = (node: Node): boolean => node.isNamedBy(local);
    const isOurs = hasTitle(local, this.settings.number);
    if (local.ssn)
      return nodes.at(local).length === 0 || (isOurs && !nodes.at(local).some(isOfNode));
    return isOurs || (local.globalTitle !== undefined && !nodes.all.some(isOfNode));
  }

  serves(context: ApplicationContext, path: Path): boolean {
    return this.bindingOn(path, context) !== undefined;
  }

  answerPath(arrival: Path): Path {
    const ssn = arrival.local.ssn === SSN.msc ? SSN.msc : SSN.hlr;
    return this.context.initiator.answerPath(arrival, ssn);
  }

  /** A stranger is refused before any operation is read, unless that may be an update. */
  accept({ dialogue, responder }: OpenDialogue): HlrDialogue | undefined {
    const { screening, reporter, owed } = this.context;
    const sender = screening.senderOn(dialogue.path);
    const incoming = { dialogue, responder, sender };
    if (sender) {
      owed.heard(sender.peer.name, sender.title);
      this.dialogues.set(incoming, incoming);
      return incoming;
    }
    responder.staysOpen = false;
    if (UPDATE_CONTEXTS.includes(dialogue.context.name) && this.strangers.take()) return incoming;
    reporter.refused('untrustedSender', { ...originOf(dialogue), context: dialogue.context.name });
    return undefined;
  }

  finished(incoming: HlrDialogue): void {
    this.dialogues.delete(incoming);
  }

  bindingOf({ dialogue }: HlrDialogue, operation: Operation): Binding | undefined {
    return this.bindingOn(dialogue.path, dialogue.context, operation);
  }

  admit(operation: NetworkOperation<HlrDialogue>): Promise<Admitted | undefined> {
    const isDelivery = operation.binding.table.source.flow === 'delivery';
    return Promise.resolve(
      isDelivery ? this.routing.admit(operation) : admit(operation, this.context),
    );
  }

  locationUpdated(node: Node, imsi: string, startedAt: number): void {
    const { updates, reconciler } = this.state;
    const { role } = node.settings;
    updates.supersede(imsi, (update) => update.role === role && update.startedAt <= startedAt);
    reconciler.updatedLocally(imsi, node);
  }

  subscriberChanged(imsi: string): void {
    this.state.reconciler.start(imsi);
  }

  present(imsi: string, hasMemory: boolean): Promise<Outcome<undefined>> {
    return notePresence(this.context, imsi, 'msc', hasMemory);
  }

  deliver(message: ShortMessage, atHome: () => Promise<Delivery>): Promise<Delivery> {
    return deliverAnywhere(this.context, message, atHome);
  }

  senderAbroad(claim: SubmissionClaim): Promise<SenderAbroad> {
    return senderAbroad(this.context, claim);
  }

  /** A relayed message is read with the table that an MSC has for it. */
  private bindingOn(
    { local }: Path,
    context: ApplicationContext,
    operation?: Operation,
  ): Binding | undefined {
    const { tables } = this.context;
    const atMsc = tables.forMap('msc', context, operation);
    if (atMsc?.table.source.flow === 'delivery') return atMsc;
    const atHlr = local.ssn === SSN.msc ? undefined : tables.forHlr(context, operation);
    return isCentreFlow(atHlr?.table.source.flow) ? undefined : atHlr;
  }

  /** Tells the service centre when a node abroad has registered the subscriber, or has purged them. */
  private reportMove(imsi: string, { serving }: HlrRecord, old: HlrRecord): void {
    for (const node of serving) {
      const before = stillServing(node, old);
      if (!before || before.isPurged !== node.isPurged)
        this.environment.phones.heard(imsi, node.isPurged ? 'detach' : 'update');
    }
  }
}

/**
 * An update gets roamingNotAllowed. An abort would look like a passing fault, after which the visited network
 * keeps serving the phone.
 */
function refuseSender(operation: NetworkOperation<HlrDialogue>, imsi?: string): void {
  const { binding, invocation, incoming } = operation;
  if (binding.table.source.flow !== 'home-update') return operation.refuse(imsi);
  operation.refused('untrustedSender', { imsi });
  incoming.responder.isRefused = true;
  incoming.dialogue.respond(invocation, errorOf(binding.version, notAllowed('notAllowed')));
}

function admit(
  operation: NetworkOperation<HlrDialogue>,
  context: HomeContext,
): Admitted | undefined {
  const { binding, invocation } = operation;
  const { dialogue, sender } = operation.incoming;
  const procedure = PROCEDURES[binding.table.source.flow as HlrFlow];
  if (sender && !sender.peer.bucket.take()) {
    operation.refuse(undefined, 'rateLimit');
    return undefined;
  }
  if (!sender || !belongsTo(procedure.audience, sender)) {
    const isUpdate = binding.table.source.flow === 'home-update';
    const reading = isUpdate ? operation.read() : undefined;
    if (reading || !isUpdate) refuseSender(operation, reading?.translated.gsup.imsi);
    return undefined;
  }
  const reading = operation.read();
  if (!reading) return undefined;
  const { gsup, gateway: facts } = reading.translated;
  const isForeign = (number: Buffer | undefined): boolean =>
    !!number && !context.screening.isOfSender(number, sender);
  if (isForeign(facts.nodeNumber) || isForeign(facts.mscNumber)) {
    refuseSender(operation, gsup.imsi);
    return undefined;
  }

  const indication: HomeIndication = {
    ...reading,
    context,
    dialogue,
    invocation,
    sender,
    gsup,
    facts,
    imsi: gsup.imsi,
  };
  const isNamed = gsup.imsi === undefined ? facts.msisdn !== undefined : isImsi(gsup.imsi);
  return {
    indication,
    async run() {
      if (context.stopping.aborted) return failed('shuttingDown');
      return isNamed ? await procedure.run(indication) : failed('incomplete');
    },
    subject() {
      const { imsi, msisdn } = indication;
      const route = imsi === undefined ? undefined : context.routeOf(imsi);
      const hlr = route?.source && route.profile.name;
      return { node: sender.title, partner: sender.partner ?? '', hlr, imsi, msisdn };
    },
  };
}
