/** Components and values for scripting an HLR. */
import { decodeApn, encodeApn } from '../../src/foundation/apn.js';
import { encodeAddressString } from '../../src/foundation/digits.js';
import { sendAuthenticationInfo } from '../../src/ss7/generated/MAP-Authentication.js';
import { cancelLocation, updateGprsLocation } from '../../src/ss7/generated/MAP-Location.js';
import {
  deleteSubscriberData,
  insertSubscriberData,
} from '../../src/ss7/generated/MAP-SubscriberData.js';
import { errorByCode } from '../../src/ss7/map/catalogue.js';
import { hex } from './hex.js';

export const IMSI = '001010000000001';
export const HLR_NUMBER = '447700900001';
export const SGSN_NUMBER = '447700900100';
export const MSC_NUMBER = '447700900200';
export const MSISDN = encodeAddressString('447700900123');
export const number = encodeAddressString;

const parameterOf = (codec, value) =>
  value === undefined || Buffer.isBuffer(value) ? value : codec.encode(value);

/** A Buffer stands for a parameter that is encoded already. */
export const invoke = (operation, argument, invokeID = 1) => ({
  invoke: {
    invokeID,
    opcode: operation.code,
    parameter: parameterOf(operation.argument, argument),
  },
});

export function result(operation, value, invokeID = 1) {
  const parameter = parameterOf(operation.result, value);
  return {
    returnResultLast: { invokeID, result: parameter && { opcode: operation.code, parameter } },
  };
}

export const error = (errorCode, parameter, invokeID = 1) => ({
  returnError: { invokeID, errorCode, parameter: parameter && hex(parameter) },
});

export const quintuplet = (seed) => ({
  rand: Buffer.alloc(16, seed),
  xres: hex('0102030410203040'),
  ck: hex('c0'.repeat(8) + '0c'.repeat(8)),
  ik: hex('10'.repeat(8) + '01'.repeat(8)),
  autn: Buffer.alloc(16, 0xa0),
});

export const triplet = (seed) => ({
  rand: Buffer.alloc(16, seed),
  sres: hex('5e5e5e5e'),
  kc: hex('6b'.repeat(8)),
});

export const vectors = (seeds, invokeID) =>
  result(
    sendAuthenticationInfo,
    { authenticationSetList: { quintupletList: seeds.map(quintuplet) } },
    invokeID,
  );

export const context = (id, more = {}) => ({
  'pdp-ContextId': id,
  'pdp-Type': hex('f121'),
  'qos-Subscribed': hex('1b921f'),
  apn: encodeApn(`apn${id}`),
  ...more,
});

export const contexts = (ids, isComplete) => ({
  gprsSubscriptionData: {
    completeDataListIncluded: isComplete || undefined,
    gprsDataList: ids.map((id) => (typeof id === 'number' ? context(id) : id)),
  },
});

export const odb = (...categories) => ({
  subscriberStatus: 'operatorDeterminedBarring',
  'odb-Data': { 'odb-GeneralData': categories },
});

/** The status 05 is provisioned and active. */
export const callBarring = (code, status = '05', teleservice = undefined) => ({
  provisionedSS: [
    {
      callBarringInfo: {
        'ss-Code': hex(code),
        callBarringFeatureList: [
          {
            basicService: teleservice && { 'ext-Teleservice': hex(teleservice) },
            'ss-Status': hex(status),
          },
        ],
      },
    },
  ],
});

export const range = (from, to) =>
  Array.from({ length: to - from + 1 }, (_, index) => from + index);
export const insert = (argument, invokeID) => invoke(insertSubscriberData, argument, invokeID);
export const remove = (argument, invokeID) =>
  invoke(deleteSubscriberData, { imsi: IMSI, ...argument }, invokeID);
export const cancel = (cancellationType = 'subscriptionWithdraw', imsi = IMSI) =>
  invoke(cancelLocation, { identity: { imsi }, cancellationType });
export const accepted = () => result(updateGprsLocation, { 'hlr-Number': number(HLR_NUMBER) });
export const apnsOf = ({ pdpInfos = [] }) => pdpInfos.map(({ apn }) => decodeApn(apn));

/** A message in a few words, such as "end: error unidentifiedSubscriber". */
export function gist({ type, components, dialogue, pAbortCause }) {
  const words = components.map(({ invoke, returnError, reject }) => {
    if (returnError) return `error ${errorByCode(returnError.errorCode).name}`;
    if (reject) return `reject ${Object.values(reject.problem)[0]}`;
    return invoke ? `invoke ${invoke.opcode}` : 'result';
  });
  if (dialogue?.response?.result === 1) words.push('refused');
  if (pAbortCause) words.push(pAbortCause);
  return words.length > 0 ? `${type}: ${words.join(', ')}` : type;
}

/** Registers the subscriber through a scripted peer, and clears both inboxes. */
export async function attach(
  rig,
  data = { msisdn: MSISDN, ...contexts([1, 2], true) },
  options = {},
) {
  const { node = rig.node, fields, from } = options;
  await rig.send('UpdateLocation', fields, node);
  const hlr = rig.peer.answer(undefined, { from });
  await hlr.continue(insert(data));
  await hlr.end(accepted());
  // The phone takes this long to confirm its new TMSI.
  if (rig.config.nodes.some(({ role }) => role === 'msc')) await rig.tick(2_000);
  rig.peer.take();
  return node.take();
}
