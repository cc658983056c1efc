import { Component } from '../../src/ss7/generated/TCAP.js';
import { M3ua } from '../../src/ss7/m3ua/m3ua.js';
import { contextNamed } from '../../src/ss7/map/catalogue.js';
import { titleAddress } from '../../src/ss7/sccp/address-form.js';
import { Sccp } from '../../src/ss7/sccp/sccp.js';
import { decodeTcap, encodeTcap } from '../../src/ss7/tcap/message.js';
import { HLR_NUMBER, MSC_NUMBER, SGSN_NUMBER } from './map.js';

const encoded = (components) =>
  components.map((one) => (Buffer.isBuffer(one) ? one : Component.encode(one)));

/** An SS7 peer without a TCAP of its own: a test says each message that it sends. */
export class ScriptedPeer {
  inbox = [];
  notices = [];
  count = 0;

  static async start(ss7, variant, environment) {
    const peer = Object.assign(new ScriptedPeer(), { variant, clock: environment.clock });
    peer.m3ua = new M3ua(ss7, environment);
    peer.sccp = new Sccp(peer.m3ua, {
      ...environment,
      variant,
      maxReassemblies: 16,
      serves: () => true,
    });
    peer.sccp.bind({
      notice: (cause) => peer.notices.push(cause),
      unitdata(path, data) {
        const message = decodeTcap(data);
        const components = (message.components ?? []).map((one) => Component.decode(one));
        const context = (message.dialogue?.request ?? message.dialogue?.response)?.[
          'application-context-name'
        ];
        peer.inbox.push({
          ...message,
          components,
          context,
          path,
          data,
          invoke: components[0]?.invoke,
        });
      },
    });
    peer.m3ua.setActive(true);
    await peer.m3ua.start();
    return peer;
  }

  take() {
    return this.inbox.splice(0);
  }

  /** The one message that has arrived since the last call. */
  takeOne() {
    const messages = this.take();
    if (messages.length !== 1) throw new Error(`${messages.length} TCAP messages, not 1`);
    return messages[0];
  }

  title(digits, ssn) {
    return titleAddress(this.variant, ssn, digits, 'e164');
  }

  async sendRaw(path, data) {
    this.sccp.send(path, data);
    await this.clock.advance();
  }

  /** The dialogue that a Begin of the gateway's has opened. */
  answer(begin = this.takeOne(), { from = HLR_NUMBER } = {}) {
    const { local } = begin.path;
    const path = { ...begin.path, local: local.globalTitle ? this.title(from, local.ssn) : local };
    const response = (result, diagnostic, context = begin.context) => ({
      response: {
        'application-context-name': context,
        result,
        'result-source-diagnostic': diagnostic,
      },
    });
    const dialogue = this.dialogue(
      path,
      () => begin.otid,
      begin.context && response(0, { 'dialogue-service-user': 0 }),
    );
    const refuse = (pdu) => dialogue.abort({ dialogue: pdu });
    return Object.assign(dialogue, {
      begin,
      offer: (version) =>
        refuse(response(1, { 'dialogue-service-user': 2 }, begin.context.replace(/\d$/, version))),
      refuse: (diagnostic) => refuse(response(1, diagnostic)),
    });
  }

  /** Opens a dialogue, as the HLR unless told otherwise. `context` is a name and version, or an OID. */
  async open(
    context,
    components,
    { from = HLR_NUMBER, to = 'sgsn', calling, called, userInformation } = {},
  ) {
    const targets = { sgsn: [SGSN_NUMBER, 149], vlr: [MSC_NUMBER, 7], msc: [MSC_NUMBER, 8] };
    const path = {
      local: calling ?? this.title(from, to === 'msc' ? 8 : 6),
      remote: called ?? this.title(...targets[to]),
      pointCode: 185,
      sls: 0,
      type: 'UDT',
    };
    const oid =
      typeof context === 'string' ? context : context[1] > 1 && contextNamed(...context).oid;
    const request = { 'application-context-name': oid, 'user-information': userInformation };
    let remoteId;
    const dialogue = this.dialogue(path, () => remoteId, oid ? { request } : undefined);
    dialogue.take = () => {
      const own = this.inbox.filter(({ dtid }) => dtid?.equals(dialogue.otid));
      this.inbox = this.inbox.filter((message) => !own.includes(message));
      remoteId ??= own[0]?.otid;
      return own;
    };
    await dialogue.send({ type: 'begin', otid: dialogue.otid, dtid: undefined }, components);
    return dialogue;
  }

  dialogue(path, remoteId, firstPdu) {
    const otid = Buffer.from([0xaa, 0, ++this.count >> 8, this.count & 255]);
    const send = (message, components = []) => {
      const dialogue = firstPdu || undefined;
      firstPdu = undefined;
      return this.sendRaw(
        path,
        encodeTcap({ dtid: remoteId(), dialogue, components: encoded(components), ...message }),
      );
    };
    return {
      otid,
      path,
      send,
      continue: (...components) => send({ type: 'continue', otid }, components),
      end: (...components) => send({ type: 'end' }, components),
      abort: (fields) => send({ type: 'abort', dialogue: undefined, ...fields }),
    };
  }
}
