import QuickLRU from 'quick-lru';
import { DecodeError } from '../../foundation/errors.js';
import { type Datagram, flowOf } from './ip.js';
import { type Flow, need, type Sink } from './signal.js';

const DATA = 0;
const INIT = 1;
const BEGINS = 2;
const ENDS = 1;

/** Unspecified, M2UA, M3UA, SUA and M2PA; and M3UA's in the wrong byte order, as some stacks send. */
const SIGTRAN_PAYLOADS = [0, 2, 3, 4, 5, 0x03000000];
const OTHER_PAYLOADS: Partial<Record<number, string>> = { 18: 'S1AP', 46: 'Diameter', 60: 'NGAP' };

/** One direction of one association. */
interface Direction {
  /** The path of its last packet. Hex that starts at SCTP has none. */
  path?: { readonly source: Buffer; readonly flow: Flow };
  /** A digest of each recent chunk, by TSN. */
  readonly seen: QuickLRU<number, number>;
  readonly fragments: QuickLRU<number, { flags: number; data: Buffer }>;
}

/** SCTP packets to user messages: unbundled, joined, and without retransmissions. */
export class SctpLayer {
  private readonly directions = new QuickLRU<string, Direction>({ maxSize: 256 });

  constructor(private readonly sink: Sink) {}

  receive(packet: Buffer, datagram: Datagram | undefined): void {
    need(packet, 16, 'the SCTP header');
    let hasData = false;
    for (let at = 12, length; at + 4 <= packet.length; at += (length + 3) & ~3) {
      length = packet.readUInt16BE(at + 2);
      const isData = packet[at] === DATA;
      if (length < (isData ? 16 : 4) || at + length > packet.length)
        throw new DecodeError('an SCTP chunk is cut short');
      if (packet[at] === INIT) break;
      if (isData)
        this.receiveData(this.directionOf(packet, datagram), packet.subarray(at, at + length));
      hasData ||= isData;
    }
    if (!hasData) this.sink.other('SCTP control');
  }

  /** A direction is known by its ports and verification tag alone, since a multi-homed association retransmits on another path. */
  private directionOf(packet: Buffer, datagram: Datagram | undefined): Direction {
    const key = packet.toString('latin1', 0, 8);
    let direction = this.directions.get(key);
    if (!direction) {
      direction = {
        seen: new QuickLRU({ maxSize: 1024 }),
        fragments: new QuickLRU({ maxSize: 64 }),
      };
      this.directions.set(key, direction);
    }
    if (datagram && !direction.path?.source.equals(datagram.source))
      direction.path = {
        source: Buffer.from(datagram.source),
        flow: flowOf('sctp', datagram, packet),
      };
    return direction;
  }

  private receiveData({ seen, fragments, path }: Direction, chunk: Buffer): void {
    const flags = chunk.readUInt8(1) & (BEGINS | ENDS);
    const tsn = chunk.readInt32BE(4);
    const data = chunk.subarray(16);
    // Captures that tools have made up may give every chunk one TSN, so the contents count too.
    const digest = digestOf(data);
    if (seen.get(tsn) === digest) return this.sink.other('SCTP retransmission');
    seen.set(tsn, digest);
    if (flags === (BEGINS | ENDS)) return this.deliver(data, path?.flow, chunk.readUInt32BE(12));

    fragments.set(tsn, { flags, data: Buffer.from(data) });
    let first = tsn;
    for (let one; !((one = fragments.get(first)) && one.flags & BEGINS); first = (first - 1) | 0)
      if (!one) return;
    const parts = [];
    for (let one, next = first; (one = fragments.get(next)); next = (next + 1) | 0) {
      parts.push(one.data);
      if (!(one.flags & ENDS)) continue;
      parts.forEach((_, index) => fragments.delete((first + index) | 0));
      return this.deliver(Buffer.concat(parts), path?.flow, chunk.readUInt32BE(12));
    }
  }

  private deliver(message: Buffer, flow: Flow | undefined, payloadProtocol: number): void {
    if (SIGTRAN_PAYLOADS.includes(payloadProtocol))
      this.sink.sigtran(message, flow, payloadProtocol);
    else this.sink.other(OTHER_PAYLOADS[payloadProtocol] ?? 'other SCTP');
  }
}

function digestOf(data: Buffer): number {
  let digest = data.length;
  for (let at = 0; at < data.length; at++) digest = (Math.imul(digest, 31) + (data[at] ?? 0)) | 0;
  return digest;
}
