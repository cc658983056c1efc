/** Puts messages into the lower layers and file formats that captures come in. */
import { hex } from '../support/hex.js';

const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? hex(part) : part)));
const be = (value, length) => Buffer.from(value.toString(16).padStart(length * 2, '0'), 'hex');
const padded = (octets) => join(octets, Buffer.alloc(-octets.length & 3));

export const chunk = (tsn, data, { flags = 3, ppid = 3 } = {}) =>
  padded(
    join(Buffer.of(0, flags), be(16 + data.length, 2), be(tsn, 4), '0001 0000', be(ppid, 4), data),
  );
export const sctp = (...chunks) => join('0b590b59 00000001 00000000', ...chunks);
export const tcp = (sequence, data, flags = '18') =>
  join('c000 1388', be(sequence, 4), '00000000 50', flags, 'ffff 00000000', data);
export const ipv4 = (payload, { protocol = 132, fragment = 0 } = {}) =>
  join(
    '4500',
    be(20 + payload.length, 2),
    '0001',
    be(fragment, 2),
    Buffer.of(64, protocol),
    '0000 c0000201 c0000202',
    payload,
  );
export const ipv6 = (payload, next = 132) =>
  join('60000000', be(payload.length, 2), Buffer.of(next, 64), Buffer.alloc(32, 1), payload);
export const ethernet = (packet, tags = '') =>
  join('020000000002 020000000001', tags, packet[0] >> 4 === 4 ? '0800' : '86dd', packet, '0000');
export const mtp3 = (sccp) => join('83 ba402e00', sccp);
export const mtp2 = (sccp) => join('8181 3f', mtp3(sccp), 'abcd');
export const m2pa = (sccp) =>
  join('01000b01', be(17 + mtp3(sccp).length, 4), '00000001 00000001 00', mtp3(sccp));
export function m2ua(sccp) {
  const parameters = join(
    '00010008 00000001',
    padded(join('0300', be(4 + mtp3(sccp).length, 2), mtp3(sccp))),
  );
  return join('01000601', be(8 + parameters.length, 4), parameters);
}
export { join };

const writer =
  (isLittleEndian) =>
  (value, length = 4) =>
    isLittleEndian ? be(value, length).reverse() : be(value, length);

/** Each frame is stamped 1.5 s after 1970. */
export function pcap(linkType, frames, { isLittleEndian = true, nanoseconds = false } = {}) {
  const n = writer(isLittleEndian);
  const records = frames.map((frame) =>
    join(n(1), n(nanoseconds ? 5e8 : 5e5), n(frame.length), n(frame.length), frame),
  );
  return join(
    n(nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4),
    n(2, 2),
    n(4, 2),
    n(0),
    n(0),
    n(65535),
    n(linkType),
    ...records,
  );
}

export function pcapngParts(isLittleEndian) {
  const n = writer(isLittleEndian);
  const block = (type, ...parts) => {
    const body = padded(join(...parts));
    return join(n(type), n(body.length + 12), body, n(body.length + 12));
  };
  const option = (code, value) => padded(join(n(code, 2), n(value.length, 2), value));
  return {
    n,
    block,
    option,
    section: block(0x0a0d0d0a, n(0x1a2b3c4d), n(1, 2), n(0, 2), 'ffffffffffffffff'),
  };
}

/**
 * The same frame on three interfaces: with times in 2^-10 s that begin an hour late, in milliseconds that
 * begin a minute early, and with an offset after the end of its options. A custom block is frame 2.
 */
export function pcapngWithOptions(linkType, frame, isLittleEndian) {
  const { n, block, option, section } = pcapngParts(isLittleEndian);
  const offset = (seconds) => option(14, n(BigInt.asUintN(64, seconds), 8));
  const described = (...options) => block(1, n(linkType, 2), '0000', n(0), ...options);
  const packet = (id, ticks) =>
    block(6, n(id), n(0), n(ticks), n(frame.length), n(frame.length), frame);
  return join(
    section,
    described(option(2, Buffer.from('eth10')), option(9, Buffer.of(0x8a)), offset(3600n)),
    described(offset(-60n), option(9, Buffer.of(3)), '00000000'),
    described('00000000', offset(7n)),
    packet(0, 1536),
    block(0xbad, n(32473), '01020304'),
    packet(1, 100_250),
    packet(2, 2e6),
  );
}

/** `frames` are pairs of a link type and a frame. Each gets an interface of its own, in nanoseconds. */
export function pcapng(frames, isLittleEndian = true) {
  const { n, block, section } = pcapngParts(isLittleEndian);
  return join(
    section,
    ...frames.map(([linkType]) =>
      block(1, n(linkType, 2), '0000', n(0), n(9, 2), n(1, 2), '09000000 00000000'),
    ),
    block(5, n(0), n(0), n(0)),
    ...frames.map(([, frame], index) =>
      block(6, n(index), n(0), n(15e8), n(frame.length), n(frame.length), frame),
    ),
  );
}

const inIp = (protocol, ...parts) => ipv4(join(...parts), { protocol });
const udp = (port, ...parts) =>
  inIp(17, 'c350', be(port, 2), be(8 + join(...parts).length, 2), '0000', ...parts);
const onEthernet = (packet) => pcap(1, [ethernet(packet)]);
const MACS = '020000000002 020000000001';
const attribute = (type, value) =>
  padded(join(be(4 + value.length, 2).reverse(), be(type, 2).reverse(), value));

/** Each makes a capture of an IP packet that holds SCTP. */
export const TUNNELS = {
  GRE: (ip) => onEthernet(inIp(47, '0000 0800', ip)),
  'GRE with checksum, key and sequence': (ip) =>
    onEthernet(inIp(47, 'b000 0800 00000000 00000007 00000001', ip)),
  'GRE with routing': (ip) =>
    onEthernet(inIp(47, '4000 0800 00000000 0800 0004 c0000203 00000000', ip)),
  'WCCP in GRE': (ip) => onEthernet(inIp(47, '0000 883e 00000000', ip)),
  'GTP-U with an extension': (ip) =>
    onEthernet(udp(2152, '34ff', be(ip.length + 8, 2), '00000001 0000 00 85 01100900', ip)),
  "IPsec's authentication header": (ip) =>
    onEthernet(inIp(51, '8404 0000 00000100 00000001', Buffer.alloc(12), ip.subarray(20))),
  'a VN-Tag': (ip) => pcap(1, [ethernet(ip, '8926 00010001')]),
  'a backbone tag': (ip) => pcap(1, [join(MACS, '88e7 00000001', ethernet(ip))]),
  SNAP: (ip) => pcap(1, [join(MACS, be(ip.length + 8, 2), 'aaaa03 000000 0800', ip)]),
  "Juniper's Ethernet": (ip) => pcap(178, [join('4d4743 80 0003 030101', ethernet(ip))]),
  "Juniper's, without the link": (ip) => pcap(178, [join('4d4743 02 02000000', ip)]),
  'TZSP from its port': (ip) =>
    onEthernet(udp(50_001, '01000001 01', ethernet(ip)).fill(be(37008, 2), 20, 22)),
  'GRE with Ethernet': (ip) => onEthernet(inIp(47, '2000 6558 00000007', ethernet(ip))),
  'GRE over IPv6': (ip) => pcap(101, [ipv6(join('0000 0800', ip), 47)]),
  'ERSPAN I': (ip) => onEthernet(inIp(47, '0000 88be', ethernet(ip))),
  'ERSPAN II with a VLAN': (ip) =>
    onEthernet(inIp(47, '1000 88be 00000001 1000 0001 00000000', ethernet(ip, '81000002'))),
  'ERSPAN III': (ip) =>
    onEthernet(inIp(47, '1000 22eb 00000001 2000 0001 00000000 0000 0000', ethernet(ip))),
  'ERSPAN III with a subheader': (ip) =>
    onEthernet(
      inIp(47, '1000 22eb 00000001 2000 0001 00000000 0000 0001 0c000000 00000000', ethernet(ip)),
    ),
  VXLAN: (ip) => onEthernet(udp(4789, '08000000 00000700', ethernet(ip))),
  'Geneve with an option': (ip) =>
    onEthernet(udp(6081, '0200 0800 00000700 01080101 00000000', ip)),
  'two MPLS labels': (ip) => pcap(1, [join(MACS, '8847 00010040 00011140', ip)]),
  'MPLS in GRE': (ip) => onEthernet(inIp(47, '0000 8847 00011140', ip)),
  'IP in IP': (ip) => onEthernet(inIp(4, ip)),
  'IPv4 in IPv6': (ip) => pcap(101, [ipv6(ip, 4)]),
  'IPv6 in IPv4': (ip) => onEthernet(inIp(41, ipv6(ip.subarray(20)))),
  EtherIP: (ip) => onEthernet(inIp(97, '3000', ethernet(ip))),
  'TZSP with tags': (ip) => onEthernet(udp(37008, '01000001 00 0a01c8 01', ethernet(ip))),
  'SCTP over UDP': (ip) => onEthernet(udp(9899, ip.subarray(20))),
  'VXLAN in ERSPAN': (ip) => TUNNELS['ERSPAN III'](udp(4789, '08000000 00000700', ethernet(ip))),
  'VXLAN in fragments': (ip) => {
    const whole = udp(4789, '08000000 00000700', ethernet(ip)).subarray(20);
    return pcap(101, [
      ipv4(whole.subarray(0, 64), { protocol: 17, fragment: 0x2000 }),
      ipv4(whole.subarray(64), { protocol: 17, fragment: 8 }),
    ]);
  },
  NFLOG: (ip) =>
    pcap(239, [
      join(
        '02000000',
        attribute(1, hex('08000300')),
        attribute(10, hex('6d617000 00')),
        attribute(9, ip),
      ),
    ]),
  PPPoE: (ip) => pcap(1, [join(MACS, '8864 1100 0001', be(ip.length + 2, 2), '0021', ip)]),
  'Cisco HDLC': (ip) => pcap(104, [join('0f00 0800', ip)]),
  PPI: (ip) => pcap(192, [join('0000 0800 01000000', ethernet(ip))]),
};

/** Wireshark reads these only when told how. */
export const UNANNOUNCED = {
  "VXLAN on Linux's port": (ip) => onEthernet(udp(8472, '08000000 00000700', ethernet(ip))),
  'an MPLS pseudowire': (ip) => pcap(1, [join(MACS, '8847 00011140 00000001', ethernet(ip))]),
  'SCTP over UDP on any port': (ip) => onEthernet(udp(5000, ip.subarray(20))),
  'VXLAN on any port': (ip) => onEthernet(udp(250, '08000000 00000700', ethernet(ip))),
  'a private link type': (ip) => pcap(147, [ip.subarray(48)]),
};

export const nested = (ip, depth) => (depth === 0 ? ip : nested(inIp(4, ip), depth - 1));
