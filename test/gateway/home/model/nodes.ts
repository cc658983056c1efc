/** The nodes of the model. Each knows whether it serves the subscriber, and under which number. */
import { digitsOfAddressString } from '../../../../src/foundation/digits.js';
import { isDenial } from '../../../../src/gsup/causes.js';
import { requestType, typeName } from '../../../../src/gsup/message-types.js';
import { SimulatedNode } from '../../../../src/simulator/node.js';
import { insertSubscriberData } from '../../../../src/ss7/generated/MAP-SubscriberData.js';
import { Component } from '../../../../src/ss7/generated/TCAP.js';
import { contextNamed } from '../../../../src/ss7/map/catalogue.js';
import { decodeTcap, encodeTcap } from '../../../../src/ss7/tcap/message.js';
import { hex } from '../../../support/hex.js';
import { error, HLR_NUMBER, IMSI, invoke, number } from '../../../support/map.js';

const [CANCEL_LOCATION, DELETE_SUBSCRIBER_DATA, SYSTEM_FAILURE] = [3, 8, 34];
const SLOW = 3_000;

/** A partner's VLR or SGSN. Its `mode` is `prompt`, `slow`, `dead`, `failing` or `version 2`. */
export class ForeignNode {
  mode = 'prompt';
  holds = false;
  /** By our transaction id. */
  updates = new Map();
  count = 0;
  busyUntil = 0;

  constructor({ peer, clock }, name, domain) {
    Object.assign(this, { peer, clock, name, domain });
  }

  /** `succeeded` is called if the update leaves the node with the subscriber. */
  attach(succeeded) {
    const own = number(this.name);
    const otid =
      this.domain === 'cs'
        ? this.begin('networkLocUp', 'updateLocation', { 'vlr-Number': own, 'msc-Number': own })
        : this.begin('gprsLocationUpdate', 'updateGprsLocation', {
            'sgsn-Number': own,
            'sgsn-Address': hex('04c000020a'),
          });
    this.updates.set(otid.toString('hex'), { succeeded, hasData: false });
  }

  purge() {
    if (!this.holds || this.updates.size > 0) return;
    this.holds = false;
    const field = this.domain === 'cs' ? 'vlr-Number' : 'sgsn-Number';
    this.begin('msPurging', 'purgeMS', { [field]: number(this.name) });
  }

  begin(contextName, operationName, argument) {
    const { oid, initiator } = contextNamed(contextName, 3);
    const operation = initiator.find(({ name }) => name === operationName);
    const otid = Buffer.of(0xaa, 0, 0, ++this.count);
    const dialogue = { request: { 'application-context-name': oid } };
    this.send({ type: 'begin', otid, dialogue }, invoke(operation, { imsi: IMSI, ...argument }));
    return otid;
  }

  send(message, ...components) {
    const { peer, name, domain } = this;
    const [local, remote] = [
      peer.title(name, domain === 'cs' ? 7 : 149),
      peer.title(HLR_NUMBER, 6),
    ];
    peer.sccp.send(
      { local, remote, pointCode: 185, sls: 0, type: 'UDT' },
      encodeTcap({ ...message, components: components.map((one) => Component.encode(one)) }),
    );
  }

  /** Even a slow node reads its messages in order. */
  receive(data) {
    if (this.mode === 'dead') return;
    const now = this.clock.now();
    const delay = ['slow', 'version 2'].includes(this.mode) ? SLOW : 0;
    this.busyUntil = Math.max(this.busyUntil, now + delay);
    const message = decodeTcap(Buffer.from(data));
    this.clock.after(this.busyUntil - now, () => this.read(message));
  }

  read({ type, otid, dtid, dialogue, components = [] }) {
    const [{ invoke: request, returnResultLast } = {}] = components.map((one) =>
      Component.decode(one),
    );
    if (type === 'begin')
      return this.perform(otid, dialogue?.request['application-context-name'], request);
    const update = this.updates.get(dtid.toString('hex'));
    if (!update) return;
    if (type === 'continue') {
      update.hasData = true;
      this.isBarred = false;
      this.takeInsert(request);
      const result = { returnResultLast: { invokeID: request.invokeID } };
      return this.send({ type: 'continue', otid: dtid, dtid: otid }, result);
    }
    this.updates.delete(dtid.toString('hex'));
    if (!returnResultLast || !update.hasData) return;
    this.holds = true;
    update.succeeded();
  }

  takeInsert({ parameter }) {
    const { msisdn, provisionedSS = [] } = insertSubscriberData.argument.decode(parameter);
    if (msisdn) this.msisdn = digitsOfAddressString(msisdn);
    if (provisionedSS.some(({ callBarringInfo }) => callBarringInfo)) this.isBarred = true;
  }

  perform(dtid, context, request) {
    const response = (result, diagnostic, name) =>
      name && {
        response: {
          'application-context-name': name,
          result,
          'result-source-diagnostic': { 'dialogue-service-user': diagnostic },
        },
      };
    if (this.mode === 'version 2' && context?.endsWith('.3'))
      return this.send({
        type: 'abort',
        dtid,
        dialogue: response(1, 2, context.replace(/3$/, '2')),
      });
    const end = (component) =>
      this.send({ type: 'end', dtid, dialogue: response(0, 0, context) }, component);
    const { invokeID, opcode } = request;
    if (this.mode === 'failing') return end(error(SYSTEM_FAILURE, undefined, invokeID));
    if (opcode === CANCEL_LOCATION) {
      this.holds = false;
      for (const update of this.updates.values()) update.hasData = false;
    } else if (opcode === DELETE_SUBSCRIBER_DATA) {
      this.isBarred = false;
    } else {
      this.takeInsert(request);
    }
    end({ returnResultLast: { invokeID } });
  }
}

/** An MSC or SGSN of ours, which talks to OsmoHLR through the gateway. */
export class OwnNode {
  holds = false;
  /** The updates that wait for an answer, oldest first. A cancellation makes them void. */
  updates = [];

  constructor(world, name, domain) {
    Object.assign(this, { world, name, domain });
  }

  async connect(endpoint) {
    const { memory, clock } = this.world;
    this.updates = [];
    this.client = new SimulatedNode(await memory.connect({ remote: [endpoint] }), clock, this.name);
    this.client.observe = ({ type, cause }) => this.read(typeName(type), cause);
  }

  attach(succeeded) {
    this.updates.push({ succeeded });
    this.client.send({ type: requestType('UpdateLocation'), imsi: IMSI, cnDomain: this.domain });
  }

  read(name, cause) {
    if (name === 'UpdateLocation Error' && isDenial(cause)) this.holds = false;
    if (name === 'LocationCancel Request') {
      this.holds = false;
      for (const update of this.updates) update.isVoid = true;
    }
    const update = name.startsWith('UpdateLocation') && this.updates.shift();
    if (!update || update.isVoid || name !== 'UpdateLocation Result') return;
    this.holds = true;
    update.succeeded();
  }
}
