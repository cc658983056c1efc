import QuickLRU from 'quick-lru';
import { DecodeError } from '../../foundation/errors.js';
import { decodeIpAddress } from '../../socket/ip-address.js';
import { formatEndpoint } from '../../socket/transport.js';
import { type Flow, need } from './signal.js';

export const PROTOCOLS = { tcp: 6, udp: 17, sctp: 132 } as const;

export interface Datagram {
  readonly protocol: number;
  readonly source: Buffer;
  readonly destination: Buffer;
  readonly payload: Buffer;
}

/** `segment` begins with its two ports. */
export function flowOf(transport: Flow['transport'], ends: Datagram, segment: Buffer): Flow {
  const endpoint = (address: Buffer, portAt: number): string =>
    formatEndpoint({ host: decodeIpAddress(address), port: segment.readUInt16BE(portAt) });
  return {
    transport,
    source: endpoint(ends.source, 0),
    destination: endpoint(ends.destination, 2),
  };
}

/** Hop-by-hop, routing and destination options. */
const IPV6_EXTENSIONS = [0, 43, 60];
const IPV6_FRAGMENT = 44;
const MAX_FRAGMENTS = 64;

/** IPv4 and IPv6, with fragments joined in whatever order they come. */
export class IpLayer {
  /** The number of octets of the last packet that the capture lacks. */
  missing = 0;
  private readonly partial = new QuickLRU<string, { pieces: Map<number, Buffer>; length?: number }>(
    { maxSize: 256 },
  );

  /** Returns undefined while fragments are missing. */
  receive(packet: Buffer): Datagram | undefined {
    need(packet, 20, 'the IP header');
    const version = packet.readUInt8(0) >> 4;
    if (version !== 4 && version !== 6) throw new DecodeError('not an IP packet');
    return version === 4 ? this.receiveV4(packet) : this.receiveV6(packet);
  }

  private receiveV4(packet: Buffer): Datagram | undefined {
    // With segmentation offload, a sender's own capture has a length of 0.
    const length = packet.readUInt16BE(2) || packet.length;
    this.missing = Math.max(0, length - packet.length);
    const datagram = {
      protocol: packet.readUInt8(9),
      source: packet.subarray(12, 16),
      destination: packet.subarray(16, 20),
      payload: packet.subarray((packet.readUInt8(0) & 15) * 4, length),
    };
    const fragment = packet.readUInt16BE(6);
    if ((fragment & 0x3fff) === 0) return datagram;
    const offset = (fragment & 0x1fff) * 8;
    return this.join(datagram, packet.readUInt16BE(4), offset, (fragment & 0x2000) !== 0);
  }

  private receiveV6(packet: Buffer): Datagram | undefined {
    need(packet, 40, 'the IPv6 header');
    const ends = { source: packet.subarray(8, 24), destination: packet.subarray(24, 40) };
    this.missing = Math.max(0, 40 + packet.readUInt16BE(4) - packet.length);
    let protocol = packet.readUInt8(6);
    let payload = packet.subarray(40, 40 + (packet.readUInt16BE(4) || packet.length));
    while (IPV6_EXTENSIONS.includes(protocol)) {
      need(payload, 8, 'an IPv6 extension');
      protocol = payload.readUInt8(0);
      payload = payload.subarray(8 + payload.readUInt8(1) * 8);
    }
    if (protocol !== IPV6_FRAGMENT) return { protocol, ...ends, payload };
    need(payload, 8, 'an IPv6 fragment');
    const fragment = payload.readUInt16BE(2);
    const datagram = { protocol: payload.readUInt8(0), ...ends, payload: payload.subarray(8) };
    return this.join(datagram, payload.readUInt32BE(4), fragment & 0xfff8, (fragment & 1) !== 0);
  }

  private join(
    fragment: Datagram,
    id: number,
    offset: number,
    hasMore: boolean,
  ): Datagram | undefined {
    const { protocol, source, destination, payload } = fragment;
    const key = `${id}/${protocol}/${source.toString('hex')}/${destination.toString('hex')}`;
    let partial = this.partial.get(key);
    if (!partial) this.partial.set(key, (partial = { pieces: new Map() }));
    if (partial.pieces.size < MAX_FRAGMENTS) partial.pieces.set(offset, Buffer.from(payload));
    if (!hasMore) partial.length = offset + payload.length;

    const parts = [];
    let covered = 0;
    for (const [start, piece] of [...partial.pieces].sort(([a], [b]) => a - b)) {
      if (start > covered) return undefined;
      parts.push(piece.subarray(covered - start));
      covered = Math.max(covered, start + piece.length);
    }
    if (partial.length === undefined || covered < partial.length) return undefined;
    this.partial.delete(key);
    return { ...fragment, payload: Buffer.concat(parts) };
  }
}
