/** Whether a dialogue is MAP, in which context, and for whom. Other protocols use its codes too. */
import { imsiOfAddressString, INTERNATIONAL_E212 } from '../../foundation/digits.js';
import { isOfType } from '../../foundation/shape.js';
import { contextByOid, isMapContext, version1ContextOf } from '../../ss7/map/catalogue.js';
import { openInfoIn } from '../../ss7/map/user-information.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { TcapMessage } from '../../ss7/tcap/message.js';
import type { Routing } from '../layers/signal.js';
import { type Application, salvageComponent, type TracedComponent } from './components.js';
import type { SideIndex, TracedDialogue } from './dialogue.js';
import { census, walk } from './walk.js';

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
