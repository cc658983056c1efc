/** A signalling point without a TCAP of its own, which plays a partner's node or a service centre. */
import { systemClock as clock } from '../../../dist/foundation/clock.js';
import { silentLog as log } from '../../../dist/foundation/log.js';
import { simulatedPoint } from '../../../dist/simulator/link.js';
import { tcp } from '../../../dist/socket/tcp.js';
import { Component } from '../../../dist/ss7/generated/TCAP.js';
import { M3ua } from '../../../dist/ss7/m3ua/m3ua.js';
import { contextByOid, contextNamed, errorByCode } from '../../../dist/ss7/map/catalogue.js';
import { titleAddress } from '../../../dist/ss7/sccp/address-form.js';
import { VARIANTS } from '../../../dist/ss7/sccp/address.js';
import { Sccp } from '../../../dist/ss7/sccp/sccp.js';
import { decodeTcap, encodeTcap } from '../../../dist/ss7/tcap/message.js';
import { Inbox } from './wait.js';

/** A gateway's link to a point that listens at `port`. The point has the code 187. */
export const linkToForeignPoint = (port) => ({
  name: 'foreign',
  transport: 'tcp',
  remote: `127.0.0.1:${port}`,
  pointCodes: [187],
});

/** A decoded value has a key for each element that is absent. */
function pruned(value) {
  if (typeof value !== 'object' || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map(pruned);
  const present = Object.entries(value).filter(([, one]) => one !== undefined);
  return Object.fromEntries(present.map(([key, one]) => [key, pruned(one)]));
}

const decoded = (operations, { opcode, parameter }) => {
  const operation = operations.find(({ code }) => code === opcode);
  return {
    operation,
    name: operation.name,
    argument: parameter && pruned(operation.argument.decode(parameter)),
  };
};

export class ForeignPoint {
  inbox = new Inbox();
  count = 0;

  /** `ports` has the port for each gateway, by its point code. */
  static async start(lab, ports) {
    const point = new ForeignPoint();
    const links = Object.entries(ports).flatMap(
      ([code, port]) =>
        simulatedPoint(187, [{ host: '127.0.0.1', port }], { name: code, pointCodes: [+code] })
          .links,
    );
    const m3ua = new M3ua(
      { ...simulatedPoint(187, []), links },
      { clock, log, transports: { tcp } },
    );
    point.sccp = new Sccp(m3ua, {
      clock,
      log,
      variant: VARIANTS.itu,
      maxReassemblies: 16,
      serves: () => true,
    });
    point.sccp.bind({
      notice() {},
      unitdata: (path, data) => point.inbox.put({ ...decodeTcap(data), path }),
    });
    m3ua.setActive(true);
    await m3ua.start();
    lab.defer(() => m3ua.stop());
    return point;
  }

  /** `from` and `to` are a title and a subsystem. Each operation of the gateway's gets an empty result. */
  async send(begin, from, to, pointCode = 186) {
    const [local, remote] = [from, to].map(([digits, ssn]) =>
      titleAddress(VARIANTS.itu, ssn, digits, 'e164'),
    );
    const { otid, dialogue, components } = decodeTcap(begin);
    const context = contextByOid(dialogue.request['application-context-name']);
    const { operation } = decoded(context.initiator, Component.decode(components[0]).invoke);
    this.sccp.send({ local, remote, pointCode, sls: 0, type: 'UDT' }, begin);
    for (const outcome = { invoked: [] }; ;) {
      const message = await this.inbox.take(`an answer to ${operation.name}`, ({ dtid }) =>
        dtid?.equals(otid),
      );
      const parts = (message.components ?? []).map((one) => Component.decode(one));
      for (const { invoke, returnResultLast, returnError } of parts) {
        const { parameter } = returnResultLast?.result ?? {};
        if (invoke) outcome.invoked.push(decoded(context.responder, invoke));
        if (returnResultLast)
          outcome.result = parameter ? pruned(operation.result.decode(parameter)) : {};
        if (returnError) outcome.error = errorByCode(returnError.errorCode).name;
      }
      if (message.type !== 'continue') return message.type === 'end' ? outcome : { error: 'abort' };
      const results = parts.map(({ invoke: { invokeID } }) =>
        Component.encode({ returnResultLast: { invokeID } }),
      );
      this.sccp.send(
        message.path,
        encodeTcap({ type: 'continue', otid, dtid: message.otid, components: results }),
      );
    }
  }

  invoke([name, version], operationName, argument, ...addresses) {
    const { oid, initiator } = contextNamed(name, version);
    const operation = initiator.find((one) => one.name === operationName);
    const invoke = {
      invokeID: 1,
      opcode: operation.code,
      parameter: operation.argument.encode(argument),
    };
    const dialogue = { request: { 'application-context-name': oid } };
    const otid = Buffer.of(0xaa, 0, 0, ++this.count);
    return this.send(
      encodeTcap({ type: 'begin', otid, dialogue, components: [Component.encode({ invoke })] }),
      ...addresses,
    );
  }

  refuse(errorCode) {
    return this.answer(undefined, errorCode);
  }

  /** Waits for a dialogue of the gateway's, answers it, and gives its operation. */
  async answer(result, errorCode) {
    const { otid, dialogue, components, path } = await this.inbox.take(
      'a Begin',
      ({ type }) => type === 'begin',
    );
    const name = dialogue.request['application-context-name'];
    const { invoke } = Component.decode(components[0]);
    const { operation, ...invoked } = decoded(contextByOid(name).initiator, invoke);
    const response = {
      'application-context-name': name,
      result: 0,
      'result-source-diagnostic': { 'dialogue-service-user': 0 },
    };
    const returnResultLast = {
      invokeID: invoke.invokeID,
      result: result && { opcode: operation.code, parameter: operation.result.encode(result) },
    };
    this.sccp.send(
      path,
      encodeTcap({
        type: 'end',
        dtid: otid,
        dialogue: { response },
        components: [
          Component.encode(
            errorCode
              ? { returnError: { invokeID: invoke.invokeID, errorCode } }
              : { returnResultLast },
          ),
        ],
      }),
    );
    return { ...invoked, to: path.local.globalTitle.digits };
  }
}
