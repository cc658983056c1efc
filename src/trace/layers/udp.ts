import { need, type Packet, type Unwrapped } from './layer.js';
import { geneve, gre, gtpU, mpls, tzsp, vxlan } from './link.js';

const TUNNELS: Partial<Record<number, Packet['layer']>> = {
  2152: gtpU,
  4754: gre,
  4789: vxlan,
  4790: vxlan,
  6081: geneve,
  6635: mpls,
  8472: vxlan,
  9899: 'sctp',
  37008: tzsp,
};

/** Signalling is in UDP only inside a tunnel. On other ports, two kinds are known by their looks. */
export function udp(datagram: Buffer): Unwrapped {
  need(datagram, 8, 'the UDP header');
  const data = datagram.subarray(8);
  const layer =
    TUNNELS[datagram.readUInt16BE(2)] ??
    (isSctp(data) ? 'sctp' : isVxlan(data) ? vxlan : TUNNELS[datagram.readUInt16BE(0)]);
  return layer ? { layer, data } : 'UDP';
}

const LAST_CHUNK_TYPE = 14;

/** Whether known chunks fill it exactly. */
function isSctp(data: Buffer): boolean {
  let at = 12;
  while (at + 4 <= data.length && data.readUInt8(at) <= LAST_CHUNK_TYPE) {
    const length = data.readUInt16BE(at + 2);
    if (length < 4) return false;
    at += (length + 3) & ~3;
  }
  return at > 12 && at === data.length;
}

function isVxlan(data: Buffer): boolean {
  return data.length > 42 && data.readUInt32BE(0) === 0x08000000 && data[7] === 0;
}
