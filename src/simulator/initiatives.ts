/** The procedures that the simulated HLR opens. Each goes to the node that registered the subscriber. */
import { encodeAddressString, INTERNATIONAL_E212 } from '../foundation/digits.js';
import { InputError } from '../foundation/errors.js';
import { packGsm7 } from '../sms/gsm7.js';
import { ADDRESS_TYPES, encodeDeliver } from '../sms/tpdu.js';
import { provideRoamingNumber } from '../ss7/generated/MAP-CallRouting.js';
import type { MAP_OpenInfo } from '../ss7/generated/MAP-Common.js';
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
import { CONTEXTS, type Version } from '../ss7/map/catalogue.js';
import type { MapDialogue, MapOutcome } from '../ss7/map/dialogue.js';
import { formatAddress, SSN } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { type Barring, barringData } from './barring.js';
import { type Clir, clirData, type Condition, forwardingInfo } from './call-services.js';
import type { SimulatedHlr } from './hlr.js';
import { invoke } from './operations.js';
import { ussd } from './other-services.js';
import { defaultContext, type Subscriber } from './subscribers.js';

export type Domain = 'sgsn' | 'vlr';

/** A reset has no answer: the node ends the dialogue, or just drops it. */
const RESET_TIMEOUT = 2_000;
/** What one TPDU holds. */
const MAX_TEXT = 160;

export class Initiatives {
  constructor(private readonly hlr: SimulatedHlr) {}

  cancel(
    imsi: string,
    domain: Domain,
    cancellationType: 'updateProcedure' | 'subscriptionWithdraw',
  ): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, domain);
    subscriber.locations[domain] = undefined;
    return this.converse('locationCancellation', path, (dialogue, version) =>
      version === 3
        ? invoke(dialogue, location.cancelLocation, { identity: { imsi }, cancellationType })
        : invoke(dialogue, phase2.cancelLocation, { imsi }),
    );
  }

  /** Adds a PDP context under the lowest free id. */
  insert(imsi: string, apn: string): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, 'sgsn');
    let id = 1;
    while (subscriber.contexts.some((context) => context['pdp-ContextId'] === id)) id++;
    const context = defaultContext(id, apn);
    subscriber.contexts.push(context);
    return this.converse('subscriberDataMngt', path, (dialogue) =>
      invoke(dialogue, insertSubscriberData, {
        imsi,
        gprsSubscriptionData: { gprsDataList: [context] },
      }),
    );
  }

  delete(imsi: string, id: number): Promise<MapOutcome> {
    const { subscriber, path } = this.locate(imsi, 'sgsn');
    subscriber.contexts = subscriber.contexts.filter((context) => context['pdp-ContextId'] !== id);
    return this.converse('subscriberDataMngt', path, (dialogue) =>
      invoke(dialogue, deleteSubscriberData, {
        imsi,
        gprsSubscriptionDataWithdraw: { contextIdList: [id] },
      }),
    );
  }

  /** Sets or lifts a barring at each node that has the subscriber. */
  bar(imsi: string, barring: Barring): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    const before = subscriber.barring;
    subscriber.barring = barring;
    return this.tell(subscriber, ['sgsn', 'vlr'], (domain) => barringData(barring, before, domain));
  }

  /** Without a number, the forwarding is erased. */
  forward(
    imsi: string,
    condition: Condition,
    number?: string,
    noReplyTime?: number,
  ): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    const old = subscriber.forwarding;
    const forwarding = { ...old, [condition]: number, noReplyTime: noReplyTime ?? old.noReplyTime };
    subscriber.forwarding = forwarding;
    return this.tell(subscriber, ['vlr'], () => ({
      provisionedSS: [forwardingInfo(condition, forwarding)],
    }));
  }

  clir(imsi: string, clir: Clir): Promise<MapOutcome[]> {
    const subscriber = this.find(imsi);
    subscriber.clir = clir;
    return this.tell(subscriber, ['vlr'], () => ({ provisionedSS: [clirData(clir)] }));
  }

  subscriberInfo(imsi: string, domain: Domain): Promise<MapOutcome> {
    const requestedInfo = { locationInformation: true, subscriberState: true } as const;
    return this.converse('subscriberInfoEnquiry', this.locate(imsi, domain).path, (dialogue) =>
      invoke(dialogue, provideSubscriberInfo, { imsi, requestedInfo }),
    );
  }

  /** Tells every node that has a subscriber here. Returns how many there are. */
  async reset(): Promise<number> {
    const paths = new Map<string, Path>();
    for (const { locations } of this.hlr.home.subscribers.seen) {
      for (const path of [locations.sgsn, locations.vlr])
        if (path) paths.set(formatAddress(path.remote), path);
    }
    const number = { 'hlr-Number': this.number() };
    const tell = (dialogue: MapDialogue, version: Version): Promise<MapOutcome> => {
      dialogue.startTimer(RESET_TIMEOUT);
      return version === 3
        ? invoke(dialogue, location.reset, { sendingNodenumber: number })
        : invoke(dialogue, phase2.reset, number);
    };
    await Promise.all([...paths.values()].map((path) => this.converse('reset', path, tell)));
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
    return this.converse('shortMsgMT-Relay', toMsc, (dialogue, version) =>
      invoke(dialogue, version === 3 ? mt_ForwardSM : phase2.forwardSM, argument),
    );
  }

  ussd(imsi: string, kind: 'notify' | 'request', text: string): Promise<MapOutcome> {
    const operation = kind === 'notify' ? unstructuredSS_Notify : unstructuredSS_Request;
    const opening = {
      destinationReference: encodeAddressString(imsi, INTERNATIONAL_E212),
      originationReference: this.number(),
    };
    const talk = (dialogue: MapDialogue): Promise<MapOutcome> =>
      invoke(dialogue, operation, ussd(text.slice(0, MAX_TEXT)));
    return this.converse('networkUnstructuredSs', this.locate(imsi, 'vlr').path, talk, opening);
  }

  roamingNumber(imsi: string): Promise<MapOutcome> {
    const { path } = this.locate(imsi, 'vlr');
    const argument = {
      imsi,
      'msc-Number': encodeAddressString(path.remote.globalTitle?.digits ?? ''),
    };
    return this.converse('roamingNumberEnquiry', path, (dialogue, version) =>
      version === 3
        ? invoke(dialogue, provideRoamingNumber, argument)
        : invoke(dialogue, phase2.provideRoamingNumber, argument),
    );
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
    return Promise.all(
      domains.flatMap((domain) => {
        const path = locations[domain];
        const talk = (dialogue: MapDialogue): Promise<MapOutcome> =>
          invoke(dialogue, insertSubscriberData, { imsi, ...dataFor(domain) });
        return path ? this.converse('subscriberDataMngt', path, talk) : [];
      }),
    );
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

  private converse(
    name: string,
    path: Path,
    talk: (dialogue: MapDialogue, version: Version) => Promise<MapOutcome>,
    opening?: MAP_OpenInfo,
  ): Promise<MapOutcome> {
    // Packet data exist only from version 3.
    const context = CONTEXTS.find(
      (one) => one.name === name && (name === 'subscriberDataMngt' || this.hlr.speaks(one)),
    );
    return this.hlr.converse(context, path, talk, opening);
  }
}

/** TS 23.040 §9.2.2.1, in the default alphabet and stamped 1 January 2026. */
function smsDeliver(from: string, text: string): Buffer {
  const octets = packGsm7(text);
  const data = { protocolId: 0, scheme: 0, hasHeader: false, length: text.length, octets };
  return encodeDeliver({ type: ADDRESS_TYPES.international, value: from }, data, Date.UTC(2026, 0));
}
