/** The named conversions that a row can ask for with `via`. */
import type { Paths } from '../asn1/codec.js';
import { decodeTbcd, encodeAddressString } from '../foundation/digits.js';
import { imsiOfAddressString, INTERNATIONAL_E212 } from '../foundation/digits.js';
import type { Shape } from '../foundation/shape.js';
import { MAX_AUTH_TUPLES } from '../gsup/elements.js';
import { callBarring, callServices, ssCodes } from './supplementary-services.js';

export interface Converter {
  /** The kinds of its sources, four at the most. It runs only if the first is present. */
  readonly from: readonly Shape['kind'][];
  readonly to: Shape['kind'];
  /** The parts of its source that it looks at, if not all. */
  readonly reads?: Paths;
  /** More parts that it looks at, and can do without. */
  readonly alsoReads?: Paths;
  /** Undefined means that the value cannot be carried. */
  readonly convert: (...values: never[]) => unknown;
}

/** XORs the octets of both parts onto 4 or 8 octets. */
function fold(length: 4 | 8, first: Buffer, second?: Buffer): Buffer {
  const sum = Buffer.allocUnsafe(length);
  for (let at = 0; at < length; at++) sum[at] = 0;
  xorOnto(sum, length - 1, first);
  if (second) xorOnto(sum, length - 1, second);
  return sum;
}

function xorOnto(sum: Buffer, mask: number, part: Buffer): void {
  for (let at = 0, { length } = part; at < length; at++)
    sum[at & mask] = (sum[at & mask] ?? 0) ^ (part[at] ?? 0);
}

/**
 * The priority octet, then TS 24.008 octets 3 to 18. Each extension has a fixed place, so a short
 * one is filled with zeros if another follows: there, 0 means "as subscribed" or "not extended".
 */
function qos(basic: Buffer, ext?: Buffer, ext2?: Buffer, ext3?: Buffer): Buffer {
  if (!ext) return basic;
  const length = ext2 ? (ext3 ? 15 + ext3.length : 12 + ext2.length) : 3 + ext.length;
  const value = Buffer.allocUnsafe(length);
  for (let at = 0; at < length; at++) value[at] = 0;
  value.set(ext, 3);
  value[0] = ext[0] ?? 0;
  value.set(basic, 1);
  if (ext2) value.set(ext2, 12);
  if (ext2 && ext3) value.set(ext3, 15);
  return value;
}

const IETF = 1;
const IP_TYPES = [0x21, 0x57, 0x8d];

export const CONVERTERS = {
  /** TS 33.102 §6.8.1.2: SRES from XRES, and Kc from CK and IK. */
  c2: { from: ['octets'], to: 'octets', convert: (xres: Buffer) => fold(4, xres) },
  c3: {
    from: ['octets', 'octets'],
    to: 'octets',
    convert: (ck: Buffer, ik?: Buffer) => ik && fold(8, ck, ik),
  },

  vectorCount: {
    from: ['integer'],
    to: 'integer',
    convert: (count: number) => (count >= 1 && count <= MAX_AUTH_TUPLES ? count : MAX_AUTH_TUPLES),
  },

  qos: { from: ['octets', 'octets', 'octets', 'octets'], to: 'octets', convert: qos },

  /** Any other type makes newer Osmocom decoders drop the whole message. */
  ipOnly: {
    from: ['octets'],
    to: 'octets',
    convert: (type: Buffer) =>
      ((type[0] ?? 0) & 15) === IETF && IP_TYPES.includes(type[1] ?? 0) ? type : undefined,
  },

  /** GSUP has a length octet and 14 digits or more; MAP has 14, then a spare 0 (§17.7.8). */
  imei: {
    from: ['octets'],
    to: 'digits',
    convert: (imei: Buffer) => /^\d{14}/.exec(decodeTbcd(imei, 1))?.[0].concat('0'),
  },

  imsiToAddress: {
    from: ['digits'],
    to: 'octets',
    convert: (imsi: string) => encodeAddressString(imsi, INTERNATIONAL_E212),
  },
  addressToImsi: { from: ['octets'], to: 'digits', convert: imsiOfAddressString },

  ssCodes: {
    from: ['list'],
    to: 'list',
    reads: ['forwardingInfo', 'callBarringInfo', 'ss-Data', 'cug-Info', 'emlpp-Info'].map(
      (kind) => [kind, 'ss-Code'],
    ),
    convert: ssCodes,
  },
  callBarring: {
    from: ['list'],
    to: 'list',
    reads: [
      ['callBarringInfo', 'ss-Code'],
      ['callBarringInfo', 'callBarringFeatureList', 'basicService'],
      ['callBarringInfo', 'callBarringFeatureList', 'ss-Status'],
      ['ss-Data', 'ss-Code'],
    ],
    alsoReads: [
      ['ss-Data', 'ss-Status'],
      ['ss-Data', 'basicServiceGroupList'],
    ],
    convert: callBarring,
  },
  callServices: {
    from: ['list'],
    to: 'list',
    reads: [
      ['forwardingInfo', 'ss-Code'],
      ['ss-Data', 'ss-Code'],
    ],
    alsoReads: [
      ...[
        'basicService',
        'ss-Status',
        'forwardedToNumber',
        'longForwardedToNumber',
        'forwardingOptions',
        'noReplyConditionTime',
      ].map((field) => ['forwardingInfo', 'forwardingFeatureList', field]),
      ...['ss-Status', 'basicServiceGroupList'].map((field) => ['ss-Data', field]),
      ['ss-Data', 'ss-SubscriptionOption', 'cliRestrictionOption'],
    ],
    convert: callServices,
  },

  /** The octets as they are. If they are malformed, the message is read without them. */
  ifReadable: {
    from: ['octets'],
    to: 'octets',
    reads: [],
    alsoReads: [[]],
    convert: (octets: Buffer) => octets,
  },
} as const satisfies Record<string, Converter>;

export type ConverterName = keyof typeof CONVERTERS;
