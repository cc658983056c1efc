/** The gateway as an HLR, between a stand-in for OsmoHLR and partners whose nodes obey and remember. */
import { encodeAddressString as number } from '../../../src/foundation/digits.js';
import { errorFor, resultFor } from '../../../src/gsup/codec.js';
import { GsupConnection } from '../../../src/gsup/connection.js';
import { ctrlIn, encodeCtrlFrame } from '../../../src/gsup/ipa.js';
import { kindOf, procedureOf, requestType } from '../../../src/gsup/message-types.js';
import { contextByOid, contextNamed, errorByCode } from '../../../src/ss7/map/catalogue.js';
import { version1ContextOf } from '../../../src/ss7/map/catalogue.js';
import { encodeUserInformation } from '../../../src/ss7/map/user-information.js';
import { SERVER } from '../../support/gsup-server.js';
import { hex } from '../../support/hex.js';
import { HLR_NUMBER, IMSI } from '../../support/map.js';
import { MSC, SGSN, startRig } from '../../support/rig.js';

export const [VLR, VLR2, ABROAD_SGSN] = ['61491570001', '61491570002', '61491570003'];
export const [OTHER_VLR, STRANGER, CENTRE] = ['15550100001', '4917000001', '447700900002'];
export const MSISDN = '447700900123';
export const ROAMING_NUMBER = '61491570999';
export const GOOD_AUTS = Buffer.alloc(14, 1);
const CTRL = { host: '127.0.0.2', port: 4259 };

const tuple = (isUmts) => ({
  ...{ rand: Buffer.alloc(16, 1), sres: Buffer.alloc(4, 2), kc: Buffer.alloc(8, 3) },
  ...(isUmts && {
    ik: Buffer.alloc(16, 4),
    ck: Buffer.alloc(16, 5),
    autn: Buffer.alloc(16, 6),
    res: Buffer.alloc(8, 7),
  }),
});

/** It answers as osmo-hlr 1.5 was seen to, except that it always gives five vectors. */
class OsmoHlr {
  subscribers = { [IMSI]: { msisdn: MSISDN, keys: '3g', cs: true, ps: true } };
  /** The names of the requests that it has got, and the commands on its control port. */
  asked = [];
  commands = [];
  clients = new Map();
  isSilent = false;

  async start({ memory, clock }) {
    const accept = (connection) => {
      const gsup = new GsupConnection(
        connection,
        {
          identified: (name) => this.clients.set(name, gsup),
          message: (message) => this.receive(gsup, message),
        },
        { clock },
      );
    };
    this.listeners = [
      await memory.listen([SERVER], accept),
      await memory.listen([CTRL], (one) => this.control(one)),
    ];
    return this;
  }

  stop() {
    for (const listener of this.listeners) listener.close();
    for (const connection of [...this.clients.values(), this.ctrl]) connection?.close('stopped');
  }

  insertFor(imsi, cnDomain) {
    const digits = number(this.subscribers[imsi].msisdn);
    const pdpInfos = cnDomain === 'ps' ? [{ pdpContextId: 1, apn: hex('012a') }] : undefined;
    const msisdn = digits.fill(digits.length - 1, 0, 1);
    return { type: requestType('InsertSubscriberData'), imsi, msisdn, pdpInfos, cnDomain };
  }

  receive(gsup, message) {
    const { type, imsi, cnDomain, auts } = message;
    const [procedure, subscriber] = [procedureOf(type), this.subscribers[imsi]];
    if (kindOf(type) === 'result') return;
    if (imsi.length > 5) this.asked.push(procedure);
    if (this.isSilent || kindOf(type) !== 'request') return;
    const refuse = (cause) => gsup.send(errorFor(message, { cause }));
    if (!subscriber) return refuse(2);
    if (procedure === 'ProcSS') return this.session(gsup, message);
    if (procedure === 'SendAuthInfo') {
      if (!subscriber.keys || (auts && !auts.equals(GOOD_AUTS))) return refuse(2);
      return gsup.send(
        resultFor(message, { authTuples: Array(5).fill(tuple(subscriber.keys === '3g')) }),
      );
    }
    if (procedure === 'UpdateLocation') {
      if (!subscriber[cnDomain]) return refuse(cnDomain === 'cs' ? 11 : 7);
      gsup.send(this.insertFor(imsi, cnDomain));
    }
    gsup.send(resultFor(message));
  }

  control(connection) {
    this.ctrl = connection;
    const data = (frame) => {
      const [command, id, digits] = /^GET (\d+) subscriber.by-\w+-(\d+).info$/.exec(ctrlIn(frame));
      this.commands.push(command);
      const [imsi, one] =
        Object.entries(this.subscribers).find(([imsi, { msisdn }]) =>
          [imsi, msisdn].includes(digits),
        ) ?? [];
      const info =
        one &&
        `\nid\t1\nimsi\t${imsi}\nmsisdn\t${one.msisdn}\nnam_cs\t${+one.cs}\nnam_ps\t${+one.ps}`;
      connection.send(
        encodeCtrlFrame(one ? `GET_REPLY ${id} x ${info}` : `ERROR ${id} No such subscriber.`),
      );
    };
    connection.receive({ data, closed() {} });
  }
}

const read = (operations, { opcode, parameter }) => {
  const operation = operations.find(({ code }) => code === opcode);
  return {
    name: operation.name,
    ...(parameter && { argument: operation.argument.decode(parameter) }),
    operation,
  };
};

export async function homeNetwork({ route, home, ...config } = {}, options = {}) {
  const rig = await startRig(
    {
      nodes: [
        { ...MSC, match: { ipaName: 'M' } },
        { ...SGSN, match: { ipaName: 'S' } },
      ],
      hlrs: [{ name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', ctrl: '127.0.0.2', ...route }],
      home: {
        number: HLR_NUMBER,
        partners: [
          { name: 'south', titles: '61491' },
          { name: 'west', titles: '15550' },
        ],
        trustedTitles: CENTRE,
        ...home,
      },
      ...config,
    },
    options,
  );
  const { peer } = rig;
  rig.osmo = await new OsmoHlr().start(rig);
  await rig.tick(2_000);

  /** Gives the operation's result or the name of its error, and what the gateway has invoked meanwhile. */
  rig.invoke = async (
    [name, version],
    operationName,
    argument,
    { from = VLR, ssn = 7, wait = 0, imsi, reply } = {},
  ) => {
    const context = contextNamed(name, version);
    const operation = context.initiator.find((one) => one.name === operationName);
    const invoke = {
      invokeID: 1,
      opcode: operation.code,
      parameter: operation.argument.encode(argument),
    };
    const userInformation =
      imsi && encodeUserInformation({ 'map-open': { destinationReference: number(imsi, 0x96) } });
    const addresses = {
      calling: peer.title(from, ssn),
      called: peer.title(HLR_NUMBER, 6),
      userInformation,
    };
    const dialogue = await peer.open([name, version], [{ invoke }], addresses);
    await rig.tick(wait);
    const outcome = { invoked: [] };
    for (let message; ([message] = dialogue.take()), message;) {
      outcome.from = message.path.remote;
      if (message.type === 'abort') outcome.error = 'abort';
      for (const { invoke: theirs, returnResultLast, returnError } of message.components) {
        if (theirs) outcome.invoked.push(read(context.responder, theirs));
        const { parameter } = returnResultLast?.result ?? {};
        if (returnResultLast) outcome.result = parameter ? operation.result.decode(parameter) : {};
        if (returnError) outcome.error = errorByCode(returnError.errorCode).name;
        if (returnError?.parameter) outcome.parameter = returnError.parameter.toString('hex');
      }
      const { invokeID } = message.invoke ?? {};
      if (message.type === 'continue')
        await (reply?.(dialogue, invokeID) ??
          dialogue.continue({ returnResultLast: { invokeID } }));
    }
    return outcome;
  };

  rig.vectors = (more, options) =>
    rig.invoke(
      ['infoRetrieval', 3],
      'sendAuthenticationInfo',
      { imsi: IMSI, numberOfRequestedVectors: 2, ...more },
      options,
    );
  rig.update = (from = VLR, more = {}, options = {}, version = 3) =>
    rig.invoke(
      ['networkLocUp', version],
      'updateLocation',
      { imsi: IMSI, 'vlr-Number': number(from), 'msc-Number': number(`${from}0`), ...more },
      { from, ...options },
    );
  rig.updateGprs = (from = ABROAD_SGSN, more = {}) =>
    rig.invoke(
      ['gprsLocationUpdate', 3],
      'updateGprsLocation',
      { imsi: IMSI, 'sgsn-Number': number(from), 'sgsn-Address': hex('04c000020a'), ...more },
      { from, ssn: 149 },
    );
  rig.purge = (from = VLR) =>
    rig.invoke(['msPurging', 3], 'purgeMS', { imsi: IMSI, 'vlr-Number': number(from) }, { from });

  /** The dialogues that the gateway has opened since the last call. Unless `isDeaf`, each gets its result. */
  rig.errands = async ({ isDeaf, error } = {}) => {
    const errands = [];
    for (const begin of peer.take().filter(({ type }) => type === 'begin')) {
      const context = begin.context
        ? contextByOid(begin.context)
        : version1ContextOf(begin.invoke.opcode);
      const { operation, ...invoked } = read(context.initiator, begin.invoke);
      const { globalTitle, ssn } = begin.path.local;
      errands.push({ ...invoked, to: globalTitle.digits, ssn });
      const parameter =
        invoked.name === 'provideRoamingNumber' &&
        operation.result.encode({ roamingNumber: number(ROAMING_NUMBER) });
      const result = parameter ? { opcode: operation.code, parameter } : undefined;
      const { invokeID } = begin.invoke;
      const answer = error
        ? { returnError: { invokeID, errorCode: error } }
        : { returnResultLast: { invokeID, result } };
      if (!isDeaf)
        await peer
          .answer(begin, { from: globalTitle.digits })
          .end(...(invoked.name === 'reset' ? [] : [answer]));
    }
    return errands;
  };
  return rig;
}
