/** RFC 4666 §3: M3UA messages. */
import { namesByCode } from '../../foundation/code-names.js';
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import type { Framing } from '../../foundation/framer.js';
import { picker } from '../../foundation/picker.js';

const VERSION = 1;
const HEADER_LENGTH = 8;
const MAX_MESSAGE_LENGTH = 65_536;

/** Class in the high octet, type in the low. */
export const MESSAGE_CODES = {
  ERR: 0x0000,
  NTFY: 0x0001,
  DATA: 0x0101,
  DUNA: 0x0201,
  DAVA: 0x0202,
  DAUD: 0x0203,
  SCON: 0x0204,
  DUPU: 0x0205,
  DRST: 0x0206,
  ASPUP: 0x0301,
  ASPDN: 0x0302,
  BEAT: 0x0303,
  ASPUP_ACK: 0x0304,
  ASPDN_ACK: 0x0305,
  BEAT_ACK: 0x0306,
  ASPAC: 0x0401,
  ASPIA: 0x0402,
  ASPAC_ACK: 0x0403,
  ASPIA_ACK: 0x0404,
  REG_REQ: 0x0901,
  REG_RSP: 0x0902,
  DEREG_REQ: 0x0903,
  DEREG_RSP: 0x0904,
} as const;
export type MessageType = keyof typeof MESSAGE_CODES;
const MESSAGE_TYPES = namesByCode(MESSAGE_CODES);

/** §3.8.1 */
export const ERROR_CODES = {
  invalidVersion: 0x01,
  unsupportedMessageClass: 0x03,
  unsupportedMessageType: 0x04,
  unsupportedTrafficModeType: 0x05,
  unexpectedMessage: 0x06,
  protocolError: 0x07,
  invalidStreamIdentifier: 0x09,
  refusedManagementBlocking: 0x0d,
  aspIdentifierRequired: 0x0e,
  invalidAspIdentifier: 0x0f,
  invalidParameterValue: 0x11,
  parameterFieldError: 0x12,
  unexpectedParameter: 0x13,
  destinationStatusUnknown: 0x14,
  invalidNetworkAppearance: 0x15,
  missingParameter: 0x16,
  invalidRoutingContext: 0x19,
  noConfiguredAsForAsp: 0x1a,
} as const;
export type ErrorName = keyof typeof ERROR_CODES;
export const ERROR_NAMES = namesByCode(ERROR_CODES);

/** Carries the code and parameters of the ERR that answers it. */
export class M3uaError extends DecodeError {
  constructor(
    readonly code: ErrorName,
    message: string,
    readonly parameters: Omit<M3uaMessage, 'type'> = {},
  ) {
    super(message);
  }
}

const wrongLength = (subject: string): M3uaError =>
  new M3uaError('parameterFieldError', `${subject} has a wrong length`);

/** §3.3.1: an MTP3 routing label and service information, with the user's message. */
export interface ProtocolData {
  readonly opc: number;
  readonly dpc: number;
  readonly si: number;
  readonly ni: number;
  readonly mp: number;
  readonly sls: number;
  readonly data: Buffer;
}

interface Format<T> {
  fits(length: number): boolean;
  length(value: T): number;
  read(octets: Buffer, start: number, end: number): T;
  write(value: T, target: Buffer, offset: number): void;
}

const word: Format<number> = {
  fits: (length) => length === 4,
  length: () => 4,
  read: (octets, start) => octets.readUInt32BE(start),
  write: (value, target, offset) => target.writeUInt32BE(value, offset),
};

const words: Format<number[]> = {
  fits: (length) => length > 0 && length % 4 === 0,
  length: (values) => values.length * 4,
  read(octets, start, end) {
    const values = [];
    for (let at = start; at < end; at += 4) values.push(octets.readUInt32BE(at));
    return values;
  },
  write(values, target, offset) {
    for (const value of values) offset = target.writeUInt32BE(value, offset);
  },
};

const opaque: Format<Buffer> = {
  fits: () => true,
  length: (value) => value.length,
  read: (octets, start, end) => octets.subarray(start, end),
  write: (value, target, offset) => target.set(value, offset),
};

const protocolData: Format<ProtocolData> = {
  fits: (length) => length >= 12,
  length: ({ data }) => 12 + data.length,
  read: (octets, start, end) => ({
    opc: octets.readUInt32BE(start),
    dpc: octets.readUInt32BE(start + 4),
    si: octets.readUInt8(start + 8),
    ni: octets.readUInt8(start + 9),
    mp: octets.readUInt8(start + 10),
    sls: octets.readUInt8(start + 11),
    data: octets.subarray(start + 12, end),
  }),
  write({ opc, dpc, si, ni, mp, sls, data }, target, offset) {
    target.writeUInt32BE(opc, offset);
    target.writeUInt32BE(dpc, offset + 4);
    target[offset + 8] = si;
    target[offset + 9] = ni;
    target[offset + 10] = mp;
    target[offset + 11] = sls;
    target.set(data, offset + 12);
  },
};

/** A parameter that holds others. Those that are named have one word each, and any others are passed over. */
function group<Name extends string>(
  tags: Record<Name, number>,
): Format<Partial<Record<Name, number>>> {
  const names = Object.keys(tags) as Name[];
  const present = (value: Partial<Record<Name, number>>): Name[] =>
    names.filter((name) => value[name] !== undefined);
  return {
    fits: () => true,
    length: (value) => 8 * present(value).length,
    read(octets, start, end) {
      const value: Partial<Record<Name, number>> = {};
      walkParameters(octets, start, end, (tag, from, to) => {
        const name = names.find((one) => tags[one] === tag);
        if (name && !word.fits(to - from)) throw wrongLength(name);
        if (name) value[name] = octets.readUInt32BE(from);
      });
      return value;
    },
    write(value, target, offset) {
      for (const name of present(value)) {
        offset = target.writeUInt32BE((tags[name] << 16) | 8, offset);
        offset = target.writeUInt32BE(value[name] ?? 0, offset);
      }
    },
  };
}

/** §3.2, in an order that suits every message. */
const PARAMETERS = {
  errorCode: { tag: 0x000c, format: word },
  /** Type in the high half, information in the low. */
  status: { tag: 0x000d, format: word },
  aspIdentifier: { tag: 0x0011, format: word },
  trafficMode: { tag: 0x000b, format: word },
  networkAppearance: { tag: 0x0200, format: word },
  routingContexts: { tag: 0x0006, format: words },
  protocolData: { tag: 0x0210, format: protocolData },
  /** Each has a mask in its high octet: the number of low bits that are wild. */
  affectedPointCodes: { tag: 0x0012, format: words },
  concernedDestination: { tag: 0x0206, format: word },
  congestionLevel: { tag: 0x0205, format: word },
  /** Cause in the high half, service indicator in the low. */
  userCause: { tag: 0x0204, format: word },
  routingKey: {
    tag: 0x0207,
    format: group({
      localRkIdentifier: 0x020a,
      routingContext: 0x0006,
      trafficMode: 0x000b,
      destinationPointCode: 0x020b,
      networkAppearance: 0x0200,
    }),
  },
  registrationResult: {
    tag: 0x0208,
    format: group({ localRkIdentifier: 0x020a, status: 0x0212, routingContext: 0x0006 }),
  },
  deregistrationResult: { tag: 0x0209, format: group({ routingContext: 0x0006, status: 0x0213 }) },
  heartbeatData: { tag: 0x0009, format: opaque },
  diagnosticInformation: { tag: 0x0007, format: opaque },
  infoString: { tag: 0x0004, format: opaque },
} as const;

type ParameterName = keyof typeof PARAMETERS;

export type M3uaMessage = { type: MessageType } & {
  [Name in ParameterName]?: ReturnType<(typeof PARAMETERS)[Name]['format']['read']>;
};

const MANDATORY: Partial<Record<MessageType, readonly ParameterName[]>> = {
  ERR: ['errorCode'],
  NTFY: ['status'],
  DATA: ['protocolData'],
  DUNA: ['affectedPointCodes'],
  DAVA: ['affectedPointCodes'],
  DAUD: ['affectedPointCodes'],
  SCON: ['affectedPointCodes'],
  DUPU: ['affectedPointCodes', 'userCause'],
  DRST: ['affectedPointCodes'],
  REG_RSP: ['registrationResult'],
};

const PARAMETER_LIST = Object.entries<{ tag: number; format: Format<unknown> }>(PARAMETERS).map(
  ([name, { tag, format }]) => ({ name, tag, format }),
);
const PARAMETER_BY_TAG = new Map(PARAMETER_LIST.map((parameter) => [parameter.tag, parameter]));

const pickParameters = picker(PARAMETER_LIST.map(({ name }) => name));

const padded = (length: number): number => (length + 3) & ~3;

/** For M3UA over TCP, where nothing else marks the end of a message. */
export const m3uaFraming: Framing = {
  headerLength: HEADER_LENGTH,
  frameLength(octets, offset) {
    const length = octets.readUInt32BE(offset + 4);
    if (length < HEADER_LENGTH || length > MAX_MESSAGE_LENGTH) {
      throw new DecodeError(`an M3UA message cannot have ${length} octets`);
    }
    return length;
  },
};

/** Visits each parameter's value. M2UA and SUA lay their parameters out the same way. */
export function walkParameters(
  octets: Buffer,
  start: number,
  end: number,
  visit: (tag: number, start: number, end: number) => void,
): void {
  for (let at = start, length; at + 4 <= end; at += padded(length)) {
    length = octets.readUInt16BE(at + 2);
    if (length < 4 || at + length > end) throw wrongLength(`the parameter at offset ${at}`);
    visit(octets.readUInt16BE(at), at + 4, at + length);
  }
}

export function decodeM3ua(octets: Buffer): M3uaMessage {
  // §3.1.4: the length may or may not count the last padding.
  if (octets.length < HEADER_LENGTH || octets.readUInt32BE(4) > padded(octets.length)) {
    throw new M3uaError('protocolError', 'the message is cut short');
  }
  if (octets[0] !== VERSION) throw new M3uaError('invalidVersion', 'the version is not 1');
  const code = octets.readUInt16BE(2);
  const type = MESSAGE_TYPES.get(code);
  if (type === undefined) {
    const isKnownClass = [...MESSAGE_TYPES.keys()].some((known) => known >> 8 === code >> 8);
    throw new M3uaError(
      isKnownClass ? 'unsupportedMessageType' : 'unsupportedMessageClass',
      `unknown message ${code >> 8}/${code & 255}`,
    );
  }

  const message: Record<string, unknown> = { type };
  const length = Math.min(octets.length, padded(octets.readUInt32BE(4)));
  walkParameters(octets, HEADER_LENGTH, length, (tag, start, end) => {
    const parameter = PARAMETER_BY_TAG.get(tag);
    if (!parameter) return;
    if (!parameter.format.fits(end - start)) throw wrongLength(parameter.name);
    message[parameter.name] = parameter.format.read(octets, start, end);
  });
  return message as M3uaMessage;
}

/** Of a DATA that `decodeM3ua` refuses, the protocol data, unless the fault is in it or hides it. */
export function salvageProtocolData(octets: Buffer): ProtocolData | undefined {
  let found: ProtocolData | undefined;
  tryDecode(() =>
    walkParameters(octets, HEADER_LENGTH, octets.length, (tag, start, end) => {
      if (tag === PARAMETERS.protocolData.tag && protocolData.fits(end - start))
        found = protocolData.read(octets, start, end);
    }),
  );
  return found;
}

/** The type of the message that has earned an error, if the peer has returned its start. */
export function offenderOf(error: M3uaMessage): MessageType | undefined {
  const octets = error.diagnosticInformation;
  const isMessage = octets && octets.length >= 4 && octets[0] === VERSION;
  return isMessage ? MESSAGE_TYPES.get(octets.readUInt16BE(2)) : undefined;
}

export function requireMandatory(message: M3uaMessage): void {
  for (const name of MANDATORY[message.type] ?? []) {
    if (message[name] === undefined)
      throw new M3uaError('missingParameter', `${message.type} lacks ${name}`);
  }
}

export function encodeM3ua(message: M3uaMessage): Buffer {
  const values = pickParameters(message);
  let length = HEADER_LENGTH;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (value !== undefined) length += 4 + padded(PARAMETER_LIST[index]?.format.length(value) ?? 0);
  }

  const octets = Buffer.allocUnsafe(length);
  octets.writeUInt32BE((VERSION << 24) | MESSAGE_CODES[message.type], 0);
  let at = octets.writeUInt32BE(length, 4);
  for (let index = 0; at < length; index++) {
    const value = values[index];
    const parameter = PARAMETER_LIST[index];
    if (value === undefined || !parameter) continue;
    const { tag, format } = parameter;
    const size = 4 + format.length(value);
    octets.writeUInt32BE(0, at + padded(size) - 4); // the padding, if there is any
    octets.writeUInt32BE((tag << 16) | size, at);
    format.write(value, octets, at + 4);
    at += padded(size);
  }
  return octets;
}
