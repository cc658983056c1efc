/** A dialogue in a trace, and its messages. */
import { imsiOfAddressString, INTERNATIONAL_E212 } from '../../foundation/digits.js';
import { isOfType } from '../../foundation/shape.js';
import type { GsupMessage } from '../../gsup/codec.js';
import type { MessageType } from '../../ss7/m3ua/codec.js';
import {
  type ApplicationContext,
  contextByOid,
  isMapContext,
  version1ContextOf,
} from '../../ss7/map/catalogue.js';
import { openInfoIn } from '../../ss7/map/user-information.js';
import { type SccpAddress, SSN } from '../../ss7/sccp/address.js';
import type { TcapMessage } from '../../ss7/tcap/message.js';
import type { Protocol, Routing, Signal, Stamp } from '../layers/signal.js';
import { type Application, salvageComponent, type TracedComponent } from './components.js';
import type { SmppReading } from './smpp.js';
import { census, walk } from './walk.js';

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
  readonly origin: Stamp['origin'];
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
    readonly protocol: Exclude<Protocol, 'sccp'>,
    { frame, origin }: Stamp,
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

/** What is read from the signals of each protocol. */
interface Readings {
  /** A copy is the same message again, as a capture at an STP has it on its way in and out. */
  tcap: { message: TcapMessage; components: TracedComponent[]; isCopy: boolean };
  gsup: { message: GsupMessage | undefined };
  smpp: { message: SmppReading };
  map: { components: [TracedComponent] };
  /** An error refuses the message that has earned it, if that is known. */
  m3ua: { refuses?: MessageType };
  sccp: unknown;
  scmg: unknown;
}

/** A signal's place in a dialogue, and what has been read from it. */
export type Placed<P extends Protocol> = Readonly<Readings[P]> & {
  readonly dialogue: TracedDialogue;
  readonly from: SideIndex;
  /** The fault for which the gateway would not read the message. */
  readonly mistake?: string;
};

export type Traced<P extends Protocol> = { [One in P]: Signal<One> & Placed<One> }[P];
export type TracedMessage = Traced<Protocol>;
export type TracedTcap = Traced<'tcap'>;
export type TracedM3ua = Traced<'m3ua'>;

const CAMEL_SSN = 146;
/** TS 23.003 §8: besides our peers, MAP itself, the AuC, GMLC, gsmSCF, SIWF, GGSN and CSS. */
const MAP_SSNS = [SSN.hlr, SSN.vlr, SSN.msc, SSN.eir, SSN.sgsn, 5, 10, 145, 147, 148, 150, 248];

/** Reads a message's components, and notes what they tell of its dialogue. */
export function readComponents(
  dialogue: TracedDialogue,
  from: SideIndex,
  message: TcapMessage,
  routing: Routing,
): TracedComponent[] {
  const [sender, receiver] = dialogue.seenFrom(from);
  learnContext(dialogue, message, routing);
  const read = (): TracedComponent[] => {
    const background = {
      application: dialogue.application ?? 'map',
      context: dialogue.context,
      opcodeOf: (id: number) => receiver.invokes.get(id),
    };
    return (message.components ?? []).map((one) => salvageComponent(one, background));
  };
  let components = read();
  if (dialogue.application === undefined) {
    dialogue.application = applicationByLooks(components);
    if (!dialogue.isMap) components = read();
  }
  if (dialogue.isMap && message.type === 'begin' && !message.dialogue)
    dialogue.impliedContext = version1ContextOf(components[0]?.opcode ?? -1);

  return components.map((found) => {
    // A later version's type may have read a component of version 1, under a later name.
    const own = dialogue.impliedContext?.initiator.find(
      ({ code }) => code === found.operation?.code,
    );
    const component = own ? { ...found, name: own.name } : found;
    const { type, invokeId = 0, opcode } = component;
    if (type === 'invoke' && opcode !== undefined) sender.invokes.set(invokeId, opcode);
    else if (type.startsWith('return') && !receiver.invokes.has(invokeId)) receiver.hasGap = true;
    learnComponent(dialogue, component);
    return component;
  });
}

function learnContext(dialogue: TracedDialogue, message: TcapMessage, routing: Routing): void {
  const { request, response } = message.dialogue ?? {};
  const oid = (request ?? response)?.['application-context-name'];
  if (dialogue.contextOid === undefined && oid !== undefined) {
    dialogue.contextOid = oid;
    dialogue.context = contextByOid(oid);
    dialogue.application = isMapContext(oid) ? 'map' : 'other';
  }
  dialogue.application ??= applicationBySubsystems(routing);

  const reference = request && openInfoIn(request['user-information'])?.destinationReference;
  // Only these contexts are sure to mean an IMSI, however it is marked.
  const isImsi = /Ss$|MT-Relay$/.test(dialogue.context?.name ?? '');
  if (reference && (isImsi || reference[0] === INTERNATIONAL_E212))
    dialogue.imsi ??= imsiOfAddressString(reference);
}

function applicationBySubsystems({ called, calling }: Routing): Application | undefined {
  const subsystems = [called?.ssn, calling?.ssn].flatMap((ssn) => (ssn ? [ssn] : []));
  if (subsystems.includes(CAMEL_SSN)) return 'other';
  const ours = subsystems.filter((ssn) => MAP_SSNS.includes(ssn)).length;
  if (subsystems.length > 0 && ours === subsystems.length) return 'map';
  return subsystems.length > 0 && ours === 0 ? 'unknown' : undefined;
}

/** The last resort: whether the components have the parameters that MAP would give them. */
function applicationByLooks(components: readonly TracedComponent[]): Application | undefined {
  const fits = components.flatMap(({ type, operation, parameter, typed, mistake }) => {
    if (type === 'reject' || type === 'malformed') return [];
    // An error's code alone could be any protocol's.
    if (type === 'returnError' && !typed) return false;
    const hasNoArgument = operation && !operation.argument;
    // A request for more vectors has no argument.
    if (!parameter && (type !== 'invoke' || operation?.name === 'sendAuthenticationInfo'))
      return [];
    if (!typed) return hasNoArgument ? [] : false;
    const { named, unknown } = census(typed.value, typed.codec.shape);
    return named + unknown === 0 && !mistake ? [] : named > (mistake ? unknown : 0);
  });
  if (fits.length === 0) return undefined;
  return fits.includes(true) ? 'map' : 'unknown';
}

export function learnComponent(dialogue: TracedDialogue, component: TracedComponent): void {
  const { type, opcode, operation, name, typed } = component;
  if (opcode !== undefined) dialogue.operations.add(String(opcode));
  if (operation) dialogue.operations.add(operation.name);
  if (name !== undefined && type !== 'returnError') dialogue.operations.add(name);
  if (dialogue.imsi !== undefined || !typed) return;
  walk(typed.value, typed.codec.shape, (value, shape, path) => {
    // These two are of the type, but are only an IMSI's leading digits.
    if (shape && isOfType(shape, 'IMSI') && !path.includes('hlr-List') && !path.includes('hlr-id'))
      dialogue.imsi ??= value as string;
  });
}
