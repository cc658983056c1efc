/** The gateway as an HLR, between a stand-in for OsmoHLR and partners whose nodes obey and remember. */
import { encodeAddressString as number } from '../../../src/foundation/digits.js';
import { subscriberStatusOf } from '../../../src/operator/subscriber-status.js';
import { contextByOid, contextNamed, errorByCode } from '../../../src/ss7/map/catalogue.js';
import { version1ContextOf } from '../../../src/ss7/map/catalogue.js';
import { encodeUserInformation } from '../../../src/ss7/map/user-information.js';
import { hex } from '../../support/hex.js';
import { HLR_NUMBER, IMSI } from '../../support/map.js';
import { MSC, SGSN, startRig, testConfig } from '../../support/rig.js';
import { OsmoHlr } from './osmo-hlr.js';

export const [VLR, VLR2, ABROAD_SGSN] = ['61491570001', '61491570002', '61491570003'];
export const [OTHER_VLR, STRANGER, CENTRE] = ['15550100001', '4917000001', '447700900002'];
export const ROAMING_NUMBER = '61491570999';
export { GOOD_AUTS, MSISDN } from './osmo-hlr.js';

/** Each node that the register has for the subscriber, with its state. */
export const places = async ({ gateway }, imsi = IMSI) =>
  (await subscriberStatusOf(gateway, imsi)).registrations.map(
    ({ node, state }) => `${node} ${state}`,
  );

export const cancellations = (requests) =>
  requests.map(({ name, to, argument }) => `${name} ${to} ${argument.cancellationType}`);

const read = (operations, { opcode, parameter }) => {
  const operation = operations.find(({ code }) => code === opcode);
  return {
    name: operation.name,
    ...(parameter && { argument: operation.argument.decode(parameter) }),
    operation,
  };
};

const homeConfig = ({ route, home, ...config }) => ({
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
});

export async function homeNetwork(config = {}, options = {}) {
  const rig = await startRig(homeConfig(config), options);
  rig.configWith = (home) => testConfig(homeConfig({ ...config, home }));
  rig.reload = (home) => (rig.gateway.reload(rig.configWith(home)), rig.tick());
  const { peer } = rig;
  rig.osmo = await new OsmoHlr().start(rig);
  /** Stops the gateway in order, lets `meanwhile` run, and starts it again. */
  rig.restart = async (meanwhile) => {
    await rig.stopGateway();
    await meanwhile?.();
    await rig.startGateway();
    rig.node = await rig.connect('M');
  };
  await rig.tick(2_000);

  /** Gives the operation's result or the name of its error, and what the gateway has invoked meanwhile. */
  rig.invoke = async (
    [name, version],
    operationName,
    argument,
    { from = VLR, ssn = 7, wait = 0, imsi, reply, called = peer.title(HLR_NUMBER, 6) } = {},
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
      called,
      userInformation,
    };
    const dialogue = await peer.open([name, version], [{ invoke }], addresses);
    await rig.tick(wait);
    const outcome = Object.defineProperty({ invoked: [] }, 'types', { value: new Set() });
    // After a `reply` that has kept its answer back, `finish` reads the rest of the dialogue.
    const finish = async () => {
      const arrived = [];
      for (let message; arrived.push(...dialogue.take()), (message = arrived.shift());) {
        outcome.from = message.path.remote;
        outcome.types.add(message.data.length > peer.sccp.capacity(message.path) ? 'XUDT' : 'UDT');
        if (message.type === 'abort') outcome.error = 'abort';
        for (const { invoke: theirs, returnResultLast, returnError } of message.components) {
          if (theirs) outcome.invoked.push(read(context.responder, theirs));
          const { parameter } = returnResultLast?.result ?? {};
          if (returnResultLast)
            outcome.result = parameter ? operation.result.decode(parameter) : {};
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
    return Object.defineProperty(await finish(), 'finish', { value: finish });
  };

  /** Begins an update whose insert the VLR answers only when the result of this is called. */
  rig.slowUpdate = async (from = VLR, more = {}) => {
    let answer;
    const reply = (dialogue, invokeID) =>
      (answer = () => dialogue.continue({ returnResultLast: { invokeID } }));
    const { finish } = await rig.update(from, more, { reply });
    return async () => (await answer(), finish());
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
  rig.requests = async ({ isDeaf, error, errorParameter, resultParameter } = {}) => {
    const requests = [];
    for (const begin of peer.take().filter(({ type }) => type === 'begin')) {
      const context = begin.context
        ? contextByOid(begin.context)
        : version1ContextOf(begin.invoke.opcode);
      const { operation, ...invoked } = read(context.initiator, begin.invoke);
      const { globalTitle, ssn } = begin.path.local;
      requests.push({ ...invoked, to: globalTitle.digits, ssn });
      const parameter =
        invoked.name === 'provideRoamingNumber'
          ? operation.result.encode({ roamingNumber: number(ROAMING_NUMBER) })
          : resultParameter;
      const result = parameter ? { opcode: operation.code, parameter } : undefined;
      const { invokeID } = begin.invoke;
      const answer = error
        ? { returnError: { invokeID, errorCode: error, parameter: errorParameter } }
        : { returnResultLast: { invokeID, result } };
      if (!isDeaf)
        await peer
          .answer(begin, { from: globalTitle.digits })
          .end(...(invoked.name === 'reset' ? [] : [answer]));
    }
    return requests;
  };
  return rig;
}
