/** Reads pcap and pcapng files as a stream. */
import { DecodeError } from '../../foundation/errors.js';
import { Framer, type Framing } from '../../foundation/framer.js';
import { ofLinkType } from '../layers/link.js';
import type { Deliver, Reader } from './reader.js';

/** A longer record means that the file is damaged. */
const MAX_RECORD = 16 * 2 ** 20;
const MAX_INTERFACES = 4096;

export const PCAP_MICROSECONDS = 0xa1b2c3d4;
const PCAP_NANOSECONDS = 0xa1b23c4d;
/** Some Linux distributions' tcpdump wrote eight more octets before each frame. */
const PCAP_MODIFIED = 0xa1b2cd34;
const SECTION_HEADER = 0x0a0d0d0a;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

abstract class Format implements Framing, Reader {
  readonly headerLength = 12;
  protected isLittleEndian = true;
  private readonly framer = new Framer(this);

  constructor(protected readonly deliver: Deliver) {}

  end(): boolean {
    return this.framer.pending === 0;
  }

  push(chunk: Buffer): void {
    this.framer.push(chunk, (record) => this.read(record));
  }

  frameLength(octets: Buffer, offset: number): number {
    const length = this.recordLength(octets, offset);
    if (length < this.headerLength || length > MAX_RECORD)
      throw new DecodeError(`a record of ${length} octets`);
    return length;
  }

  protected abstract recordLength(octets: Buffer, offset: number): number;
  protected abstract read(record: Buffer): void;

  protected emit(linkType: number, time: number | undefined, data: Buffer, length: number): void {
    this.deliver({ time, contents: ofLinkType(linkType, data), isCut: data.length < length });
  }

  protected number(octets: Buffer, offset: number, length = 4): number {
    if (offset + length > octets.length)
      throw new DecodeError('a record is too short for its type');
    return this.isLittleEndian
      ? octets.readUIntLE(offset, length)
      : octets.readUIntBE(offset, length);
  }
}

class Pcap extends Format {
  private linkType: number | undefined;
  private ticksPerMillisecond = 1000;
  private recordHeader = 16;

  protected recordLength(octets: Buffer, offset: number): number {
    return this.linkType === undefined ? 24 : this.recordHeader + this.number(octets, offset + 8);
  }

  protected read(record: Buffer): void {
    if (this.linkType === undefined) {
      this.isLittleEndian = record[3] === 0xa1;
      if (this.number(record, 0) === PCAP_NANOSECONDS) this.ticksPerMillisecond = 1e6;
      if (this.number(record, 0) === PCAP_MODIFIED) this.recordHeader = 24;
      this.linkType = this.number(record, 20) & 0xffff;
      return;
    }
    const time = this.number(record, 0) * 1000 + this.number(record, 4) / this.ticksPerMillisecond;
    // A file that was open during a crash can end in zeros, and a decompression bomb consists of zeros.
    if (time === 0 && record.length === this.recordHeader)
      throw new DecodeError('nothing but zeros');
    this.emit(this.linkType, time, record.subarray(this.recordHeader), this.number(record, 12));
  }
}

const BLOCKS = { interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 };
/** Journal entry, system call and custom blocks hold no packet, but Wireshark numbers them as frames. */
const OTHER_FRAMES = [9, 0x204, 0x216, 0x221, 0xbad, 0x40000bad];
/** The interface options that affect how packet timestamps are read. */
const OPTIONS = { end: 0, if_tsresol: 9, if_tsoffset: 14 };

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: number;
  /** The number of seconds to add to each timestamp. */
  offset: number;
}

class Pcapng extends Format {
  private interfaces: Interface[] = [];

  protected recordLength(octets: Buffer, offset: number): number {
    // Each section has a byte order of its own.
    if (octets.readUInt32BE(offset) === SECTION_HEADER) {
      this.isLittleEndian = octets.readUInt32LE(offset + 8) === BYTE_ORDER_MAGIC;
    }
    return this.number(octets, offset + 4);
  }

  protected read(block: Buffer): void {
    const type = this.number(block, 0);
    const body = block.subarray(0, -4);
    if (type === SECTION_HEADER) {
      this.interfaces = [];
    } else if (type === BLOCKS.interface && this.interfaces.length < MAX_INTERFACES) {
      this.interfaces.push(this.interfaceIn(body));
    } else if (type === BLOCKS.simplePacket) {
      const { linkType = -1, snapLength = 0 } = this.interfaces[0] ?? {};
      const length = this.number(block, 8);
      const captured = snapLength > 0 ? Math.min(length, snapLength) : length;
      this.emit(linkType, undefined, body.subarray(12, 12 + captured), length);
    } else if (type === BLOCKS.packet || type === BLOCKS.oldPacket) {
      const id = this.number(block, 8, type === BLOCKS.packet ? 4 : 2);
      const { linkType = -1, ticksPerSecond = 1e6, offset = 0 } = this.interfaces[id] ?? {};
      const ticks = this.number(block, 12) * 2 ** 32 + this.number(block, 16);
      const time = (ticks * 1000) / ticksPerSecond + offset * 1000;
      this.emit(
        linkType,
        time,
        body.subarray(28, 28 + this.number(block, 20)),
        this.number(block, 24),
      );
    } else if (OTHER_FRAMES.includes(type)) {
      this.deliver({ contents: 'pcapng block without a packet' });
    }
  }

  private interfaceIn(body: Buffer): Interface {
    const [linkType, snapLength] = [this.number(body, 8, 2), this.number(body, 12)];
    const found = { linkType, snapLength, ticksPerSecond: 1e6, offset: 0 };
    for (let at = 16, length; at + 4 <= body.length; at += 4 + ((length + 3) & ~3)) {
      const code = this.number(body, at, 2);
      length = this.number(body, at + 2, 2);
      const value = body.subarray(at + 4, at + 4 + length);
      if (code === OPTIONS.end) break;
      if (code === OPTIONS.if_tsresol && value.length === 1) {
        const exponent = value.readUInt8(0);
        found.ticksPerSecond = exponent & 0x80 ? 2 ** (exponent & 0x7f) : 10 ** exponent;
      } else if (code === OPTIONS.if_tsoffset && value.length === 8) {
        found.offset = Number(
          this.isLittleEndian ? value.readBigInt64LE() : value.readBigInt64BE(),
        );
      }
    }
    return found;
  }
}

/** Returns the reader for a file that begins with `head`, or undefined if the file is not pcap or pcapng. */
export function captureReader(head: Buffer, deliver: Deliver): Reader | undefined {
  if (head.length < 4) return undefined;
  if (head.readUInt32BE(0) === SECTION_HEADER) return new Pcapng(deliver);
  const isPcap = [head.readUInt32BE(0), head.readUInt32LE(0)].some((magic) =>
    [PCAP_MICROSECONDS, PCAP_NANOSECONDS, PCAP_MODIFIED].includes(magic),
  );
  return isPcap ? new Pcap(deliver) : undefined;
}
