/** The procedures that the simulated HLR opens. Each goes to the node that registered the subscriber. */
import { encodeAddressString, INTERNATIONAL_E212 } from '../foundation/digits.js';
import { InputError } from '../foundation/errors.js';
import { packGsm7 } from '../sms/gsm7.js';
import { ADDRESS_TYPES, encodeDeliver } from '../sms/tpdu.js';
import { provideRoamingNumber } from '../ss7/generated/MAP-CallRouting.js';
import * as location from '../ss7/generated/MAP-Location.js';
import * as phase2 from '../ss7/generated/MAP-Phase2.js';
import { mt_ForwardSM } from '../ss7/generated/MAP-ShortMessage.js';
import {
  deleteSubscriberData,
  insertSubscriberData,
  type InsertSubscriberDataArg,
} from '../ss7/generated/MAP-SubscriberData.js';
import { provideSubscriberInfo } from '../ss7/generated/MAP-SubscriberInfo.js';
import {
  unstructuredSS_Notify,
  unstructuredSS_Request,
} from '../ss7/generated/MAP-Supplementary.js';
import { CONTEXTS, type Operation } from '../ss7/map/catalogue.js';
import type { MapOutcome } from '../ss7/map/dialogue.js';
import { formatAddress, SSN } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import type { Asking, SimulatedHlr } from './hlr.js';
import { ussd } from './other-services.js';
import {
  type Barring,
  barringData,
  type Clir,
  clirData,
  type Condition,
  defaultContext,
  type Domain,
  forwardingInfo,
  type Subscriber,
} from './subscribers.js';

/** A reset has no answer: the node ends the dialogue, or just drops it. */
const RESET_TIMEOUT = 2_000;
/** What one TPDU holds. */
const MAX_TEXT = 160;

export class Initiatives {
  constructor(private readonly hlr: SimulatedHlr) {}

  private get isVersion2(): boolean {
    return this.hlr.home.quirks.has('version-2');
  }

  cancel(
    imsi: string,
    domain: Domain,
    cancellationType: 'updateProcedure' | 'subscriptionWithdraw',
  ): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, domain);
    subscriber.locations[domain] = undefined;
    const argument = { identity: { imsi }, cancellationType };
    return this.isVersion2
      ? this.ask('locationCancellation', path, phase2.cancelLocation, { imsi })
      : this.ask('locationCancellation', path, location.cancelLocation, argument);
  }

  /** Adds a PDP context under the lowest free id. */
  insert(imsi: string, apn: string): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, 'sgsn');
    let id = 1;
    while (subscriber.contexts.some((context) => context['pdp-ContextId'] === id)) id++;
    const context = defaultContext(id, apn);
    subscriber.contexts.push(context);
    const argument = { imsi, gprsSubscriptionData: { gprsDataList: [context] } };
    return this.ask('subscriberDataMngt', path, insertSubscriberData, argument);
  }

  delete(imsi: string, id: number): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, 'sgsn');
    subscriber.contexts = subscriber.contexts.filter((context) => context['pdp-ContextId'] !== id);
    const argument = { imsi, gprsSubscriptionDataWithdraw: { contextIdList: [id] } };
    return this.ask('subscriberDataMngt', path, deleteSubscriberData, argument);
  }

  /** Sets or lifts a barring at each node that has the subscriber. */
  bar(imsi: string, barring: Barring): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    const before = subscriber.barring;
    subscriber.barring = barring;
    return this.tell(subscriber, ['sgsn', 'vlr'], (domain) => barringData(barring, before, domain));
  }

  /** Without a number to forward to, the forwarding is erased. `time` is the wait for a reply, in seconds. */
  forward(imsi: string, condition: Condition, to?: string, time?: number): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    const old = subscriber.forwarding;
    subscriber.forwarding = { ...old, [condition]: to, noReplyTime: time ?? old.noReplyTime };
    const provisionedSS = [forwardingInfo(condition, subscriber.forwarding)];
    return this.tell(subscriber, ['vlr'], () => ({ provisionedSS }));
  }

  clir(imsi: string, clir: Clir): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    subscriber.clir = clir;
    return this.tell(subscriber, ['vlr'], () => ({ provisionedSS: [clirData(clir)] }));
  }

  subscriberInfo(imsi: string, domain: Domain): Promise<MapOutcome> {
    const requestedInfo = { locationInformation: true, subscriberState: true } as const;
    const { path } = this.locate(imsi, domain);
    return this.ask('subscriberInfoEnquiry', path, provideSubscriberInfo, { imsi, requestedInfo });
  }

  /** Tells every node that has a subscriber here. Returns how many there are. */
  async reset(): Promise<number> {
    const paths = new Map<string, Path>();
    for (const { locations } of this.hlr.home.subscribers.seen) {
      for (const path of [locations.sgsn, locations.vlr])
        if (path) paths.set(formatAddress(path.remote), path);
    }
    const number = { 'hlr-Number': this.number() };
    const asking = { timeout: RESET_TIMEOUT };
    const tell = (path: Path): Promise<MapOutcome> =>
      this.isVersion2
        ? this.ask('reset', path, phase2.reset, number, asking)
        : this.ask('reset', path, location.reset, { sendingNodenumber: number }, asking);
    await Promise.all([...paths.values()].map(tell));
    return paths.size;
  }

  /** As a service centre would, from the HLR's own number. */
  shortMessage(imsi: string, text: string): Promise<MapOutcome> {
    const { path } = this.locate(imsi, 'vlr');
    const toMsc = {
      ...path,
      local: { ...path.local, ssn: SSN.msc },
      remote: { ...path.remote, ssn: SSN.msc },
    };
    const argument = {
      'sm-RP-DA': { imsi },
      'sm-RP-OA': { serviceCentreAddressOA: this.number() },
      'sm-RP-UI': smsDeliver(this.hlr.home.number, text.slice(0, MAX_TEXT)),
    };
    const operation = this.isVersion2 ? phase2.forwardSM : mt_ForwardSM;
    return this.ask('shortMsgMT-Relay', toMsc, operation, argument);
  }

  ussd(imsi: string, kind: 'notify' | 'request', text: string): Promise<MapOutcome> {
    const { path } = this.locate(imsi, 'vlr');
    const operation = kind === 'notify' ? unstructuredSS_Notify : unstructuredSS_Request;
    const opening = {
      destinationReference: encodeAddressString(imsi, INTERNATIONAL_E212),
      originationReference: this.number(),
    };
    const argument = ussd(text.slice(0, MAX_TEXT));
    return this.ask('networkUnstructuredSs', path, operation, argument, { opening });
  }

  roamingNumber(imsi: string): Promise<MapOutcome> {
    const { path } = this.locate(imsi, 'vlr');
    const number = encodeAddressString(path.remote.globalTitle?.digits ?? '');
    const operation = this.isVersion2 ? phase2.provideRoamingNumber : provideRoamingNumber;
    return this.ask('roamingNumberEnquiry', path, operation, { imsi, 'msc-Number': number });
  }

  private find(imsi: string): Subscriber {
    const subscriber = this.hlr.home.subscribers.find(imsi);
    if (!subscriber) throw new InputError('no such subscriber');
    return subscriber;
  }

  /** Sends an insert to each of these nodes that has the subscriber. */
  private tell(
    { imsi, locations }: Subscriber,
    domains: Domain[],
    dataFor: (domain: Domain) => InsertSubscriberDataArg,
  ): Promise<MapOutcome[]> {
    const outcomes = domains.flatMap((domain) => {
      const [path, argument] = [locations[domain], { imsi, ...dataFor(domain) }];
      return path ? this.ask('subscriberDataMngt', path, insertSubscriberData, argument) : [];
    });
    return Promise.all(outcomes);
  }

  private number(): Buffer {
    return encodeAddressString(this.hlr.home.number);
  }

  private locate(imsi: string, domain: Domain): { subscriber: Subscriber; path: Path } {
    const subscriber = this.hlr.home.subscribers.find(imsi);
    const path = subscriber?.locations[domain];
    if (!subscriber || !path)
      throw new InputError(`no ${domain.toUpperCase()} has registered that IMSI`);
    return { subscriber, path };
  }

  private ask<Argument>(
    name: string,
    path: Path,
    operation: Operation<Argument>,
    argument: NoInfer<Argument>,
    asking?: Asking,
  ): Promise<MapOutcome> {
    // Packet data exist only from version 3.
    const context = CONTEXTS.find(
      (one) => one.name === name && (name === 'subscriberDataMngt' || this.hlr.speaks(one)),
    );
    return this.hlr.ask(context, path, operation, argument, asking);
  }
}

/** TS 23.040 §9.2.2.1, in the default alphabet and stamped 1 January 2026. */
function smsDeliver(from: string, text: string): Buffer {
  const octets = packGsm7(text);
  const data = { protocolId: 0, scheme: 0, hasHeader: false, length: text.length, octets };
  return encodeDeliver({ type: ADDRESS_TYPES.international, value: from }, data, Date.UTC(2026, 0));
}
