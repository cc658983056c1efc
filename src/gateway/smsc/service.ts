import type { GatewaySettings, SmscSettings } from '../../config/settings.js';
import { digitsOfAddressString, encodeAddressString } from '../../foundation/digits.js';
import { TokenBucket } from '../../foundation/token-bucket.js';
import type { Binding } from '../../mapping/tables.js';
import { isCentreFlow } from '../../mapping/vocabulary.js';
import type { StoredMessage } from '../../register/messages.js';
import type { ApplicationContext, Operation } from '../../ss7/map/catalogue.js';
import { hasTitle } from '../../ss7/sccp/address-form.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { DONE, failed, type Outcome } from '../dialogues/outcome.js';
import type { Delivery } from '../service/delivery.js';
import { HomeInitiator } from '../service/initiator.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import type { OwnCentre, OwnPhones, PhoneEvent } from '../service/own-phones.js';
import type { Submit } from '../service/request.js';
import type { Admitted, Subsystem } from '../service/subsystem.js';
import { Applications } from './applications.js';
import { Directory, type DirectoryOptions } from './directory.js';
import { Forwarder } from './forwarder.js';
import { Intake } from './intake.js';
import { deliverToNumber, type OverMapOptions } from './over-map.js';
import { nameIn, queueOf } from './queues.js';

type SmscServiceSettings = GatewaySettings & { readonly smsc: SmscSettings };

interface SmscEnvironment extends DirectoryOptions, Pick<OverMapOptions, 'deliverAt'> {
  readonly phones: OwnPhones;
}

/** Any HLR may send an alert, since that only makes an attempt come sooner. Beyond this rate, the timers do that. */
const ALERTS_A_SECOND = 100;

/** The service centre: it accepts short messages, stores them, and delivers them. */
export class SmscService implements OwnCentre, Subsystem {
  readonly forwarder: Forwarder;
  readonly intake: Intake;
  readonly applications: Applications;
  isActive = false;

  private settings!: SmscServiceSettings;
  private initiator!: HomeInitiator;
  private readonly alerts: TokenBucket;

  constructor(
    settings: SmscServiceSettings,
    private readonly environment: SmscEnvironment,
  ) {
    this.forwarder = new Forwarder({
      ...environment,
      store: environment.register.messages,
      settings: () => this.settings.smsc,
      send: (...all) => this.send(...all),
    });
    this.intake = new Intake(environment, this.forwarder.queues);
    this.applications = new Applications(environment, this.intake, this.forwarder);
    this.alerts = new TokenBucket(environment.clock, ALERTS_A_SECOND);
    this.configure(settings);
  }

  configure(settings: SmscServiceSettings): void {
    const { environment } = this;
    const { smsc, home, sms } = (this.settings = settings);
    this.intake.directory = new Directory(smsc, environment);
    this.applications.configure(smsc.applications);
    // The centre's SCCP addresses have the form of the HLR's, or else that of `sms`.
    const own = { ...(home ?? sms), number: smsc.number, pointCode: smsc.pointCode };
    this.initiator = new HomeInitiator(environment, settings, own);
  }

  /** Only the active gateway of a pair may change the queues. One that is stopping still sends its responses. */
  setActive(isActive: boolean): void {
    this.isActive = isActive;
    this.forwarder.setActive(isActive);
    if (!isActive && !this.environment.stopping.aborted)
      this.applications.closeAll('this gateway is not the service centre');
  }

  readonly submit: Submit = async (request) => {
    const { imsi, message } = request;
    // OsmoMSC keeps serving a subscriber whom OsmoHLR has deleted or disabled.
    const listing = await this.intake.directory.lookUp({ imsi });
    const listed = listing.kind === 'success' ? listing.value : undefined;
    if (listed === 'deleted' || listed?.allows.cs === false)
      return failed('cancelled', 'OsmoHLR has deleted or disabled the sender');
    const named = message.smRpOa?.msisdn && digitsOfAddressString(message.smRpOa.msisdn);
    const msisdn = named ?? listed?.msisdn ?? '';
    const outcome = await this.intake.acceptFromPhone(imsi, msisdn, message.smRpUi);
    if (outcome.kind === 'failed') return outcome;
    request.messageId = outcome.value.id;
    return DONE;
  };

  heard(imsi: string, event: PhoneEvent): void {
    if (event !== 'detach')
      this.forwarder.wakeIfWaiting(queueOf('imsi', imsi), event === 'contact' ? event : 'ready');
    if (event === 'contact' || this.applications.listeners.length === 0) return;
    void this.intake.directory.lookUp({ imsi }).then((listing) => {
      if (listing.kind === 'success' && listing.value !== 'deleted')
        this.applications.alert(listing.value, event !== 'detach');
    });
  }

  /** Version 1 has one context for both directions, so there the called title decides. */
  serves(context: ApplicationContext, { local }: Path): boolean {
    const { tables, smsc, home } = this.settings;
    if (!isCentreFlow(tables.forHlr(context)?.table.source.flow)) return false;
    if (!tables.forMap('msc', context)) return true;
    const isOfMsc = this.environment.nodes.all.some(({ mscNumber }) => mscNumber === smsc.number);
    return hasTitle(local, smsc.number) && smsc.number !== home?.number && !isOfMsc;
  }

  answerPath(arrival: Path): Path {
    return this.initiator.answerPath(arrival, SSN.msc);
  }

  accept(open: OpenDialogue): OpenDialogue | undefined {
    open.dialogue.path = this.answerPath(open.dialogue.path);
    return this.isActive ? open : undefined;
  }

  bindingOf({ dialogue }: OpenDialogue, operation: Operation): Binding | undefined {
    return this.settings.tables.forHlr(dialogue.context, operation);
  }

  admit(operation: NetworkOperation<OpenDialogue>): Promise<Admitted | undefined> {
    const indication = operation.read();
    if (!indication) return Promise.resolve(undefined);
    const { path } = operation.incoming.dialogue;
    const { imsi, smRpUi } = indication.translated.gsup;
    const { msisdn } = indication.translated.gateway;
    const node = path.remote.globalTitle?.digits ?? '';
    let subject: ReturnType<Admitted['subject']> = { node, partner: '', imsi };
    const run = async (): Promise<Outcome<undefined>> => {
      if (indication.table.source.flow === 'home-centre-alert') {
        if (msisdn && this.alerts.take())
          this.forwarder.wakeIfWaiting(queueOf('map', digitsOfAddressString(msisdn)), 'ready');
        return DONE;
      }
      const { phones, routeOf } = this.environment;
      const claim = { path, imsi, msisdn, centre: this.settings.smsc.number };
      if (!phones.hlr) return failed('notServing');
      const { outcome, sender } = await phones.hlr.senderAbroad(claim);
      if (sender) subject = { ...subject, ...sender, hlr: routeOf(sender.imsi).profile.name };
      if (!sender || outcome.kind === 'failed') return outcome;
      const accepted = await this.intake.acceptFromPhone(sender.imsi, sender.msisdn, smRpUi);
      if (accepted.kind === 'success') subject = { ...subject, messageId: accepted.value.id };
      phones.heard(sender.imsi, 'contact');
      return accepted.kind === 'failed' ? accepted : DONE;
    };
    return Promise.resolve({ indication, run, subject: () => subject });
  }

  private async send(key: string, message: StoredMessage, tpdu: Buffer): Promise<Delivery> {
    const { phones, deliverAt } = this.environment;
    const { smsc, timers } = this.settings;
    const [imsi, application] = [nameIn('imsi', key), nameIn('application', key)];
    const fromCentre = { centre: encodeAddressString(smsc.number), title: smsc.number, tpdu };
    if (imsi) return phones.deliver({ imsi, ...fromCentre });
    if (application) {
      const outcome = await this.applications.deliver(application, message, tpdu);
      return { outcome, node: application };
    }
    const options = { smsc, timers, initiator: this.initiator, deliverAt };
    return { outcome: await deliverToNumber(options, message.number, fromCentre) };
  }
}
