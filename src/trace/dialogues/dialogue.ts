/** A dialogue in a trace, and its messages. */
import type { GsupMessage } from '../../gsup/codec.js';
import type { MessageType } from '../../ss7/m3ua/codec.js';
import type { ApplicationContext } from '../../ss7/map/catalogue.js';
import type { SccpAddress } from '../../ss7/sccp/address.js';
import type { TcapMessage } from '../../ss7/tcap/message.js';
import type * as signals from '../layers/signal.js';
import type { Stamp } from '../layers/signal.js';
import type { Application, TracedComponent } from './components.js';
import type { SmppReading } from './smpp.js';

/** Side 0 sent the first message that the trace has. */
export type SideIndex = 0 | 1;

export interface Sent {
  readonly octets: string;
  /** The point codes and the addresses between which it was seen. */
  readonly leg: readonly (number | string | undefined)[];
}

export interface Side {
  id?: string;
  /** The SCCP address that it sends from, or else some other name for it. */
  address?: SccpAddress;
  endpoint?: string;
  /** Its last few messages, to know a copy of one. */
  recent: readonly Sent[];
  /** The operation codes of its invokes, by invoke id. */
  readonly invokes: Map<number, number>;
  /** Whether the other side has answered a message of its that the trace does not have. */
  hasGap?: boolean;
  /** The M3UA request to which it awaits an answer. */
  request?: MessageType;
}

/** The management between two points counts as one too. */
export class TracedDialogue {
  readonly sides: readonly [Side, Side] = [
    { recent: [], invokes: new Map() },
    { recent: [], invokes: new Map() },
  ];
  /** The names and the codes of its operations. */
  readonly operations = new Set<string>();
  /** What it is found under, while it is kept. */
  readonly keys: string[] = [];
  readonly firstFrame: number;
  readonly origin: signals.Stamp['origin'];
  contextOid: string | undefined;
  /** The application context that it names. */
  context: ApplicationContext | undefined;
  /** In version 1, the one that its first operation implies. */
  impliedContext: ApplicationContext | undefined;
  /** Undefined until something tells. Till then it is read as MAP. */
  application: Application | undefined;
  imsi: string | undefined;
  returned: (Stamp & { readonly cause: string }) | undefined;
  hasEnded = false;
  messageCount = 0;

  constructor(
    readonly protocol: 'tcap' | 'gsup' | 'smpp' | 'map' | 'm3ua' | 'scmg',
    { frame, origin }: signals.Stamp,
  ) {
    this.firstFrame = frame;
    this.origin = origin;
  }

  get isMap(): boolean {
    return (this.application ?? 'map') === 'map';
  }

  /** The sender, then the receiver. */
  seenFrom(from: SideIndex): readonly [Side, Side] {
    return from === 0 ? this.sides : [this.sides[1], this.sides[0]];
  }
}

interface Placed {
  readonly dialogue: TracedDialogue;
  readonly from: SideIndex;
  /** The fault for which the gateway would not read the message. */
  readonly mistake?: string;
}

export type TracedTcap = signals.TcapSignal &
  Placed & {
    readonly message: TcapMessage;
    readonly components: TracedComponent[];
    /** The same message again, as a capture at an STP has it on its way in and out. */
    readonly isCopy: boolean;
  };
export type TracedGsup = signals.GsupSignal &
  Placed & { readonly message: GsupMessage | undefined };
export type TracedBare = signals.BareSignal & Placed & { readonly components: [TracedComponent] };
export type TracedM3ua = signals.M3uaSignal &
  Placed & {
    /** Of an error: the message that has earned it, if that is known. */
    readonly refuses?: MessageType;
  };

export type TracedMessage =
  | TracedTcap
  | TracedGsup
  | (signals.SmppSignal & Placed & { readonly message: SmppReading })
  | TracedBare
  | TracedM3ua
  | ((signals.ReturnSignal | signals.ScmgSignal) & Placed);
