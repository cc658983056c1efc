import { DecodeError } from '../../foundation/errors.js';
import { Framer } from '../../foundation/framer.js';
import { ipaFraming } from '../../gsup/ipa.js';
import type { SccpVariant } from '../../ss7/sccp/address.js';
import { tcapTypeOf } from '../../ss7/tcap/message.js';
import { type Datagram, IpLayer, PROTOCOLS } from './ip.js';
import type { Layer, Packet, Unwrapped } from './layer.js';
import { unwrap } from './link.js';
import { SctpLayer } from './sctp.js';
import type { Flow, Signal, Sink, Stamp } from './signal.js';
import { Ss7Layers } from './ss7.js';
import { receiveIpa, SMPP_FRAMING, TcpLayer } from './tcp.js';
import { udp } from './udp.js';

/** Far more headers than two tunnels in each other have. */
const MAX_NESTING = 24;

/** Unspecified, M2UA, M3UA, SUA and M2PA; and M3UA's in the wrong byte order, as some stacks send. */
const SIGTRAN_PAYLOADS = [0, 2, 3, 4, 5, 0x03000000];
const OTHER_PAYLOADS: Partial<Record<number, string>> = { 18: 'S1AP', 46: 'Diameter', 60: 'NGAP' };

const IN_IP: Partial<Record<number, Layer>> = {
  4: 'ip',
  41: 'ip',
  47: 'gre',
  97: 'etherIp',
  137: 'mpls',
};
const [ESP, AH] = [50, 51];

export const CUT = 'cut by the snap length';

export interface DissectorOptions {
  /** Without one, it is told from each message. */
  readonly variant?: SccpVariant;
  /** The operation that a bare parameter belongs to. */
  readonly operation?: string;
  /** Tells where a packet starts, if its file does not. */
  readonly recognise?: (data: Buffer) => Layer | undefined;
  /** Told of each frame whose end is missing, unless it holds no signalling. */
  readonly cut?: (stamp: Stamp) => void;
}

/** Takes frames apart down to their TCAP and GSUP messages, and counts what else it finds. */
export class Dissector implements Sink {
  stamp: Stamp = { frame: 0 };
  readonly passedOver = new Map<string, number>();
  private readonly ip = new IpLayer();
  private readonly ss7: Ss7Layers;
  private readonly sctp: SctpLayer;
  private readonly tcp: TcpLayer;
  /** Of the frame at hand: whether its end is missing, and whether that has cost a message. */
  private isCut = false;
  private isHarmed = false;
  /** Its innermost IP packet. */
  private datagram: Datagram | undefined;

  constructor(
    readonly signal: (signal: Signal) => void,
    private readonly options: DissectorOptions = {},
  ) {
    this.ss7 = new Ss7Layers(this, options.variant);
    // One bad message does not cost the others that are bundled with it.
    const sigtran = (message: Buffer, flow?: Flow, payloadProtocol?: number): void =>
      this.guarded(() => this.ss7.sigtran(message, flow, payloadProtocol));
    this.tcp = new TcpLayer(this, sigtran);
    this.sctp = new SctpLayer(this, (message, flow, payloadProtocol) => {
      if (SIGTRAN_PAYLOADS.includes(payloadProtocol)) sigtran(message, flow, payloadProtocol);
      else this.other(OTHER_PAYLOADS[payloadProtocol] ?? 'other SCTP');
    });
  }

  other(kind: string): void {
    this.passedOver.set(kind, (this.passedOver.get(kind) ?? 0) + 1);
  }

  /** `isCut` is whether the file says that it has less of the frame than there was. */
  frame(stamp: Stamp, contents: Unwrapped, isCut = false): void {
    this.stamp = stamp;
    this.isCut = isCut;
    this.datagram = undefined;
    this.guarded(() => {
      let next: Unwrapped | undefined = contents;
      for (let depth = 0; typeof next === 'object'; depth++)
        next = depth < MAX_NESTING ? this.open(next) : 'nested too deeply';
      if (next !== undefined) this.other(next);
    });
    this.isCut = false;
    if (!this.isHarmed) return;
    this.isHarmed = false;
    this.other(CUT);
    this.options.cut?.(stamp);
  }

  /** Delivers what waits behind a gap. */
  end(): void {
    this.tcp.flush();
  }

  /** Returns what is inside, or nothing if the packet has been dealt with. */
  private open({ layer, data, routing }: Packet): Unwrapped | undefined {
    const { stamp, ss7 } = this;
    switch (layer) {
      case 'ip':
        return this.network(data);
      case 'unstated': {
        const found = this.options.recognise?.(data);
        return found ? { layer: found, data, routing } : 'of no known layer';
      }
      case 'tcap':
        if (this.options.recognise && !tcapTypeOf(data)) return 'other octets';
        this.signal({ protocol: 'tcap', ...stamp, ...routing, data });
        break;
      case 'gsup':
        this.signal({ protocol: 'gsup', ...stamp, data });
        break;
      case 'component':
      case 'parameter':
      case 'argument':
      case 'result':
        this.signal({
          protocol: 'map',
          ...stamp,
          part: layer,
          operation: this.options.operation,
          data,
        });
        break;
      case 'ipa':
        new Framer(ipaFraming).push(data, (frame) => receiveIpa(this, frame));
        break;
      case 'smpp':
        // Pasted octets may end within a PDU, of which the rest is still shown.
        for (let at = 0, end; at + SMPP_FRAMING.headerLength <= data.length; at = end) {
          end = at + SMPP_FRAMING.frameLength(data, at);
          this.signal({ protocol: 'smpp', ...stamp, data: data.subarray(at, end) });
        }
        break;
      case 'm3ua':
      case 'm2pa':
      case 'm2ua':
      case 'sua':
        ss7.sigtran(data);
        break;
      case 'mtp2':
      case 'extendedMtp2':
        ss7.mtp2(data, layer === 'extendedMtp2');
        break;
      case 'mtp3':
        ss7.mtp3(data);
        break;
      case 'sccp':
        ss7.sccp(data, routing ?? {});
        break;
      case 'sctp':
        this.sctp.receive(data, this.datagram);
        break;
      default:
        return unwrap(layer, data);
    }
    return undefined;
  }

  private network(packet: Buffer): Unwrapped | undefined {
    let datagram = (this.datagram = this.ip.receive(packet));
    // A mirror port that cuts packets short leaves no note of it, but IP's own length tells.
    this.isCut ||= this.ip.missing > 0;
    if (!datagram) {
      this.isHarmed = this.ip.missing > 0;
      return undefined;
    }
    // RFC 4302: authenticated, but not encrypted.
    if (datagram.protocol === AH) {
      const [protocol = 0, length = 0] = datagram.payload;
      datagram = { ...datagram, protocol, payload: datagram.payload.subarray(8 + 4 * length) };
    }
    const { protocol, payload: data } = datagram;
    if (protocol === PROTOCOLS.udp) return udp(data);
    if (protocol === PROTOCOLS.tcp) {
      this.isHarmed = this.tcp.receive(datagram, this.ip.missing) && this.ip.missing > 0;
      return undefined;
    }
    const layer = protocol === PROTOCOLS.sctp ? 'sctp' : IN_IP[protocol];
    return layer ? { layer, data } : protocol === ESP ? 'encrypted by IPsec' : 'other IP';
  }

  private guarded(dissect: () => void): void {
    try {
      dissect();
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      if (this.isCut) this.isHarmed = true;
      else this.other('malformed');
    }
  }
}
