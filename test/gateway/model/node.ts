import { expect } from 'vitest';
import { errorFor, resultFor } from '../../../src/gsup/codec.js';
import { kindOf, procedureOf, requestType } from '../../../src/gsup/message-types.js';
import { apnsOf, MSISDN, number } from '../../support/map.js';

const SUBMISSION = {
  smRpMr: 1,
  smRpDa: { serviceCentre: number('447700900002') },
  smRpOa: { msisdn: MSISDN },
  smRpUi: Buffer.of(1),
};

/** What OsmoSGSN, or OsmoMSC from 1.14, does with each message, and what its phones do. */
export class ModelNode {
  subscribers = new Map();
  /** Requests without an answer, by procedure and IMSI. */
  unanswered = new Map();
  /** Phones that do not answer paging. */
  outOfCoverage = new Set();
  /** Phones that believe they are attached. A detach of the type "IMSI detach" does not change that. */
  feelAttached = new Set();
  /** Phones whose attach goes on with an update, once there are vectors. */
  attaching = new Set();
  /** By IMSI: how many inserts the node has acknowledged, and so said that it has the subscriber. */
  acknowledgedInserts = new Map();

  /** `continueAttach` is called for a phone that has been authenticated. */
  constructor(role, client, continueAttach) {
    Object.assign(this, { role, continueAttach });
    this.attachTo(client);
  }

  attachTo(client) {
    this.client = client;
    client.goSilent();
    for (const message of client.take()) this.receive(message);
    client.observe = (message) => this.receive(message);
  }

  isAuthorised(imsi) {
    return this.subscribers.get(imsi)?.isAuthorised ?? false;
  }

  ask(procedure, imsi) {
    if (procedure === 'PurgeMS') this.subscribers.delete(imsi);
    else if (!this.subscribers.has(imsi))
      this.subscribers.set(imsi, { isAuthorised: false, apns: new Map() });
    if (procedure === 'UpdateLocation') this.subscribers.get(imsi).hasActiveContext = false;
    // OsmoSGSN accepts the attach before it asks. Of itself, a phone purges only by detaching.
    if (procedure === 'UpdateLocation') this.feelAttached.add(imsi);
    if (procedure === 'PurgeMS')
      [this.feelAttached, this.attaching].forEach((set) => set.delete(imsi));
    const request = { type: requestType(procedure), imsi };
    this.count(request, 1);
    this.client.send(procedure === 'MO-ForwardSM' ? { ...request, ...SUBMISSION } : request);
  }

  /** True if the SGSN refuses with "re-attach required", at which the phone asks to attach again. */
  mustAttachAgain(imsi) {
    return this.feelAttached.has(imsi) && !this.isAuthorised(imsi) && !this.attaching.has(imsi);
  }

  /** As OsmoMSC 1.9 does at an IMSI detach, and any OsmoMSC in a restart. */
  dropSilently(imsi) {
    this.subscribers.delete(imsi);
  }

  activateContext(imsi) {
    const subscriber = this.subscribers.get(imsi);
    const isAttaching = this.unanswered.get(`UpdateLocation ${imsi}`) > 0;
    if (subscriber?.isAuthorised && subscriber.apns.size > 0 && !isAttaching)
      subscriber.hasActiveContext = true;
  }

  /** An MSC gives up a location update after 5 s. An SGSN waits for ever. */
  giveUpWaiting() {
    for (const imsi of this.role === 'msc' ? this.subscribers.keys() : [])
      if (!this.isAuthorised(imsi)) this.subscribers.delete(imsi);
  }

  count(message, step) {
    const key = `${procedureOf(message.type)} ${message.imsi}`;
    this.unanswered.set(key, (this.unanswered.get(key) ?? 0) + step);
    expect(this.unanswered.get(key), `${key} was answered twice`).toBeGreaterThanOrEqual(0);
  }

  receive(message) {
    const { imsi } = message;
    const [procedure, kind] = [procedureOf(message.type), kindOf(message.type)];
    const subscriber = this.subscribers.get(imsi);
    if (kind === 'request') {
      const isAbsent = procedure === 'MT-ForwardSM' && this.outOfCoverage.has(imsi);
      const cause = subscriber ? isAbsent && 17 : 2;
      this.client.send(cause ? errorFor(message, { cause }) : resultFor(message));
      if (procedure === 'InsertSubscriberData' && !cause)
        this.acknowledgedInserts.set(imsi, (this.acknowledgedInserts.get(imsi) ?? 0) + 1);
    } else {
      this.count(message, -1);
    }
    if (procedure === 'SendAuthInfo' && this.attaching.delete(imsi)) {
      // Only an Attach Reject stops the phone.
      if (message.cause <= 14) this.feelAttached.delete(imsi);
      if (kind === 'result') this.continueAttach(imsi);
    }
    if (!subscriber) return;

    if (procedure === 'LocationCancel' && this.role === 'msc') this.ask('PurgeMS', imsi);
    if (procedure === 'LocationCancel') this.subscribers.delete(imsi);
    if (procedure === 'UpdateLocation' && message.cause <= 14) subscriber.isAuthorised = false;
    if (
      (procedure === 'InsertSubscriberData' && this.role === 'sgsn') ||
      (procedure === 'UpdateLocation' && kind === 'result')
    ) {
      subscriber.isAuthorised = true;
      if (message.pdpInfoComplete) subscriber.apns.clear();
      for (const info of message.pdpInfos ?? [])
        subscriber.apns.set(info.pdpContextId, apnsOf({ pdpInfos: [info] })[0]);
    }
  }
}
