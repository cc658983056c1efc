import { DecodeError } from '../../foundation/errors.js';
import { Framer } from '../../foundation/framer.js';
import { ipaFraming } from '../../gsup/ipa.js';
import type { SccpVariant } from '../../ss7/sccp/address.js';
import { tcapTypeOf } from '../../ss7/tcap/message.js';
import { type Datagram, IpLayer, PROTOCOLS } from './ip.js';
import { etherIp, ethernet, gre, mpls, sll, udp } from './link.js';
import { SctpLayer } from './sctp.js';
import type { Flow, Layer, Packet, Signal, Sink, Stamp, Unstamped, Unwrapped } from './signal.js';
import { Ss7Layers } from './ss7.js';
import { receiveIpa, SMPP_FRAMING, TcpLayer } from './tcp.js';

/** Far more headers than two tunnels in each other have. */
const MAX_NESTING = 24;

const IN_IP: Partial<Record<number, Packet['layer']>> = {
  4: 'ip',
  41: 'ip',
  47: gre,
  97: etherIp,
  137: mpls,
};
const [ESP, AH] = [50, 51];

export const CUT = 'cut by the snap length';

export interface DissectorOptions {
  /** Without this option, the variant is told from each message. */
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
  readonly passedOver = new Map<string, number>();
  private readonly ip = new IpLayer();
  private readonly ss7: Ss7Layers;
  private readonly sctp = new SctpLayer(this);
  private readonly tcp = new TcpLayer(this);
  private stamp: Stamp = { frame: 0 };
  /** Whether the end of the frame at hand is missing, and whether that has cost a message. */
  private isCut = false;
  private isHarmed = false;
  /** The innermost IP packet of the frame at hand. */
  private datagram: Datagram | undefined;

  constructor(
    private readonly deliver: (signal: Signal) => void,
    private readonly options: DissectorOptions,
  ) {
    this.ss7 = new Ss7Layers(this, options.variant);
  }

  signal(signal: Unstamped): void {
    this.deliver(Object.assign(signal, this.stamp));
  }

  /** One bad message does not cost the others that are bundled with it. */
  sigtran(message: Buffer, flow?: Flow, payloadProtocol?: number): void {
    this.guarded(() => this.ss7.sigtran(message, flow, payloadProtocol));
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
    const { ss7, options } = this;
    if (typeof layer === 'function') return layer(data);
    switch (layer) {
      case 'ethernet':
        return ethernet(data);
      case 'sll':
        return sll(data);
      case 'ip':
        return this.network(data);
      case 'unstated': {
        const found = options.recognise?.(data);
        return found ? { layer: found, data, routing } : 'of no known layer';
      }
      case 'tcap':
        if (options.recognise && !tcapTypeOf(data)) return 'other octets';
        this.signal({ protocol: 'tcap', ...routing, data });
        break;
      case 'gsup':
        this.signal({ protocol: 'gsup', data });
        break;
      case 'component':
      case 'parameter':
      case 'argument':
      case 'result':
        this.signal({ protocol: 'map', part: layer, operation: options.operation, data });
        break;
      case 'ipa':
        new Framer(ipaFraming).push(data, (frame) => receiveIpa(this, frame));
        break;
      case 'smpp':
        // Pasted octets may end within a PDU, of which the rest is still shown.
        for (let at = 0, end; at + SMPP_FRAMING.headerLength <= data.length; at = end) {
          end = at + SMPP_FRAMING.frameLength(data, at);
          this.signal({ protocol: 'smpp', data: data.subarray(at, end) });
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
