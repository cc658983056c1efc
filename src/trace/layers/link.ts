/** The layers that only wrap another: links, and what mirror ports and taps put around a packet. */
import { DecodeError } from '../../foundation/errors.js';
import { exportedPdu } from './exported-pdu.js';
import type { Layer, Unwrapped, Wrapper } from './layer.js';

export const RAW_IP = 101;

/** By their numbers in tcpdump's list. */
const LINK_TYPES: Partial<Record<number, Layer>> = {
  0: 'loopback',
  1: 'ethernet',
  9: 'ppp',
  12: 'ip',
  14: 'ip',
  50: 'ppp',
  [RAW_IP]: 'ip',
  104: 'ciscoHdlc',
  108: 'loopback',
  113: 'sll',
  139: 'mtp2WithHeader',
  140: 'mtp2',
  141: 'mtp3',
  142: 'sccp',
  178: 'juniperEthernet',
  192: 'ppi',
  197: 'erf',
  228: 'ip',
  229: 'ip',
  239: 'nflog',
  248: 'sctp',
  252: 'exportedPdu',
  276: 'sll2',
};

export function ofLinkType(linkType: number, data: Buffer): Unwrapped {
  const isPrivate = linkType >= 147 && linkType <= 162;
  const layer = isPrivate ? 'unstated' : LINK_TYPES[linkType];
  return layer ? { layer, data } : `link type ${linkType}`;
}

const ETHERTYPES: Partial<Record<number, Layer>> = {
  0x0800: 'ip',
  0x86dd: 'ip',
  0x8100: 'vlan',
  0x88a8: 'vlan',
  0x9100: 'vlan',
  0x8847: 'mpls',
  0x8848: 'mpls',
  0x8864: 'pppoe',
  0x8926: 'vnTag',
  0x88e7: 'backboneTag',
  0x883e: 'wccp',
  0x6558: 'ethernet',
  0x88be: 'erspan2',
  0x22eb: 'erspan3',
};

const MAX_8023_LENGTH = 1500;

export const NOT_IP = 'neither IP nor SS7';

export function need(octets: Buffer, length: number, what: string): void {
  if (octets.length < length) throw new DecodeError(`${what} is cut short`);
}

function after(length: number, data: Buffer, layer: Layer | undefined): Unwrapped {
  need(data, length, 'a header');
  return layer ? { layer, data: data.subarray(length) } : NOT_IP;
}

function typed(typeAt: number, length: number, data: Buffer): Unwrapped {
  need(data, Math.max(length, typeAt + 2), 'a header');
  const type = data.readUInt16BE(typeAt);
  // IEEE 802.3 has a length there, and the type in a SNAP header.
  const isSnap = type <= MAX_8023_LENGTH && data[length] === 0xaa && data[length + 1] === 0xaa;
  return after(length, data, isSnap ? 'snap' : ETHERTYPES[type]);
}

const octet = (data: Buffer, at: number): number => data[at] ?? 0;

/** RFC 3032. Nothing says what follows the labels, so its first octets must. */
function mpls(data: Buffer): Unwrapped {
  let end = 4;
  while (end < data.length && !(octet(data, end - 2) & 1)) end += 4;
  need(data, end + 14, 'an MPLS packet');
  const version = octet(data, end) >> 4;
  const fits = (lengthAt: number, header: number): boolean =>
    Math.abs(data.length - end - header - data.readUInt16BE(end + lengthAt)) < 64;
  if ((version === 4 && fits(2, 0)) || (version === 6 && fits(4, 40)))
    return after(end, data, 'ip');
  const isEthernetAt = (at: number): boolean =>
    ETHERTYPES[(octet(data, at + 12) << 8) | octet(data, at + 13)] !== undefined;
  // A pseudowire may have a control word, which begins with 0 (RFC 4385).
  if (version === 0 && isEthernetAt(end + 4)) return after(end + 4, data, 'ethernet');
  return after(
    end,
    data,
    isEthernetAt(end) ? 'ethernet' : version === 4 || version === 6 ? 'ip' : undefined,
  );
}

/** RFC 2784 and 2890, and the routing list of RFC 1701. */
function gre(data: Buffer): Unwrapped {
  const flags = octet(data, 0);
  const [hasChecksum, hasKey, hasSequence] = [flags & 0xc0, flags & 0x20, flags & 0x10];
  let length = 4 + 4 * [hasChecksum, hasKey, hasSequence].filter(Boolean).length;
  for (let entry = flags & 0x40; entry > 0; length += 4 + entry) entry = octet(data, length + 3);
  const inner = typed(2, length, data);
  // ERSPAN type I has the ethertype of type II, but neither a sequence number nor a header.
  const isTypeOne = typeof inner !== 'string' && inner.layer === 'erspan2' && !hasSequence;
  return isTypeOne ? after(length, data, 'ethernet') : inner;
}

const G_PDU = 255;

/** TS 29.281 §5. Each extension ends with the type of the next. */
function gtpU(data: Buffer): Unwrapped {
  let end = octet(data, 0) & 7 ? 12 : 8;
  while (octet(data, 0) & 4 && octet(data, end - 1) !== 0) end += 4 * (octet(data, end) || 1);
  return after(end, data, data[1] === G_PDU ? 'ip' : undefined);
}

/** After the signature "MGC" come flags: for extensions, and for a frame without its link layer. */
function juniperEthernet(data: Buffer): Unwrapped {
  const flags = octet(data, 3);
  const end = flags & 0x80 ? 6 + (octet(data, 4) << 8) + octet(data, 5) : 4;
  return flags & 2 ? after(end + 4, data, 'ip') : after(end, data, 'ethernet');
}

const TZSP = { padding: 0, end: 1, ethernet: 1 };

function tzsp(data: Buffer): Unwrapped {
  let at = 4;
  while (at < data.length && data[at] !== TZSP.end)
    at += data[at] === TZSP.padding ? 1 : 2 + octet(data, at + 1);
  return after(at + 1, data, data[3] === TZSP.ethernet ? 'ethernet' : undefined);
}

const NFULA_PAYLOAD = 9;

/** Its attributes are in the byte order of the machine that logged them. Types are small. */
function nflog(data: Buffer): Unwrapped {
  const isLittleEndian = octet(data, 6) !== 0;
  const number = (at: number): number =>
    isLittleEndian ? data.readUInt16LE(at) : data.readUInt16BE(at);
  for (let at = 4; at + 4 <= data.length; at += Math.max(4, (number(at) + 3) & ~3)) {
    if (number(at + 2) === NFULA_PAYLOAD)
      return { layer: 'ip', data: data.subarray(at + 4, at + number(at)) };
  }
  return NOT_IP;
}

function ppp(data: Buffer): Unwrapped {
  const at = data[0] === 0xff ? 2 : 0;
  const protocol = (octet(data, at) << 8) | octet(data, at + 1);
  return after(
    at + 2,
    data,
    protocol === 0x21 || protocol === 0x57 ? 'ip' : protocol === 0x281 ? 'mpls' : undefined,
  );
}

/** The further header of each type of record that may hold signalling: HDLC, Ethernet, MC-HDLC. */
const ERF_SUBHEADERS: Partial<Record<number, number>> = { 1: 0, 2: 2, 5: 4 };

/** Endace's cards, which tap E1 lines too. */
function erf(data: Buffer): Unwrapped {
  let end = 16;
  for (let more = octet(data, 8); more & 0x80; end += 8) more = octet(data, end);
  const type = octet(data, 8) & 0x7f;
  const length = ERF_SUBHEADERS[type];
  return length === undefined
    ? NOT_IP
    : after(end + length, data, type === 2 ? 'ethernet' : 'unstated');
}

const WRAPPERS = {
  ethernet: (data) => typed(12, 14, data),
  vlan: (data) => typed(2, 4, data),
  vnTag: (data) => typed(4, 6, data),
  backboneTag: (data) => after(4, data, 'ethernet'),
  snap: (data) => typed(6, 8, data),
  juniperEthernet,
  // Where hex starts at version 2, its ethertype stands in place of this small packet type.
  sll: (data) => (data[0] === 0 ? typed(14, 16, data) : typed(0, 20, data)),
  sll2: (data) => typed(0, 20, data),
  loopback: (data) => after(4, data, 'ip'),
  ciscoHdlc: (data) => typed(2, 4, data),
  ppp,
  pppoe: (data) => after(6, data, 'ppp'),
  ppi(data) {
    need(data, 8, 'the PPI header');
    return ofLinkType(data.readUInt16LE(4), data.subarray(Math.max(8, data.readUInt16LE(2))));
  },
  erf,
  nflog,
  exportedPdu,
  mtp2WithHeader: (data) => after(4, data, data[1] === 1 ? 'extendedMtp2' : 'mtp2'),

  mpls,
  gre,
  erspan2: (data) => after(8, data, 'ethernet'),
  erspan3: (data) =>
    after(
      octet(data, 11) & 1 ? 20 : 12,
      data,
      ((octet(data, 10) >> 2) & 31) === 2 ? 'ip' : 'ethernet',
    ),
  wccp: (data) => after(octet(data, 0) >> 4 === 4 ? 0 : 4, data, 'ip'),
  gtpU,
  etherIp: (data) => after(2, data, 'ethernet'),
  // The generic extension sets a flag, and names what follows: 1 and 2 are IP.
  vxlan: (data) => after(8, data, octet(data, 0) & 4 && octet(data, 3) < 3 ? 'ip' : 'ethernet'),
  geneve: (data) => typed(2, 8 + 4 * (octet(data, 0) & 63), data),
  tzsp,
} satisfies Record<Wrapper | 'ethernet' | 'sll', (data: Buffer) => Unwrapped>;

export function unwrap(layer: keyof typeof WRAPPERS, data: Buffer): Unwrapped {
  return WRAPPERS[layer](data);
}
