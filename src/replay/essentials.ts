/**
 * What must reach the node for a subscriber to be served. This list is kept apart from the tables
 * on purpose: it is how replay notices that one of their rows is broken.
 */
import type { Shape } from '../foundation/shape.js';
import type { GsupMessage } from '../gsup/codec.js';
import { elements, MAX_AUTH_TUPLES } from '../gsup/elements.js';
import type { Role } from '../mapping/vocabulary.js';
import type { TracedComponent } from '../trace/dialogues/components.js';
import { formatPath, type Path, walk } from '../trace/dialogues/walk.js';
import { componentsIn } from './recordings.js';
import type { DialogueRoles } from './roles.js';

interface Essential {
  readonly gsup: string;
  /** The part of the MAP value that the GSUP value must hold. Dialects differ in the rest. */
  readonly skip?: number;
  readonly role?: Role;
}

const ESSENTIALS: Partial<Record<string, Essential>> = {
  rand: { gsup: 'rand' },
  sres: { gsup: 'sres' },
  kc: { gsup: 'kc' },
  xres: { gsup: 'res' },
  ck: { gsup: 'ck' },
  ik: { gsup: 'ik' },
  autn: { gsup: 'autn' },
  msisdn: { gsup: 'msisdn', skip: 1 },
  'hlr-Number': { gsup: 'hlrNumber' },
  'pdp-ContextId': { gsup: 'pdpContextId', role: 'sgsn' },
  apn: { gsup: 'apn', role: 'sgsn' },
  'qos-Subscribed': { gsup: 'qos', role: 'sgsn' },
  'ext-QoS-Subscribed': { gsup: 'qos', skip: 1, role: 'sgsn' },
  chargingCharacteristics: { gsup: 'chargingCharacteristics', role: 'sgsn' },
  'pdp-ChargingCharacteristics': { gsup: 'chargingCharacteristics', role: 'sgsn' },
  'sm-RP-UI': { gsup: 'smRpUi' },
};

const asOctets = (value: unknown): Buffer =>
  Buffer.isBuffer(value) ? value : Buffer.from(String(value));

interface Leaf {
  readonly name: string;
  readonly path: Path;
  readonly octets: Buffer;
}

function leavesOf(value: unknown, shape: Shape): Leaf[] {
  const leaves: Leaf[] = [];
  walk(value, shape, (leaf, leafShape, path) => {
    if (leafShape)
      leaves.push({ name: String(path.at(-1)), path: [...path], octets: asOctets(leaf) });
  });
  return leaves;
}

export const leavesIn = ({ typed }: TracedComponent): Leaf[] =>
  typed ? leavesOf(typed.value, typed.codec.shape) : [];

/** Names each essential field of the network's components that is not in the node's messages. */
export function missingEssentials(
  { fromNetwork, table: { role } }: DialogueRoles,
  delivered: readonly GsupMessage[],
  isPacketBarred: boolean,
): string[] {
  const got = delivered.flatMap((message) => leavesOf(message, elements.shape));
  const parentOf = ({ path }: Leaf): string => formatPath(path.slice(0, -1));
  let vectors = 0;
  return componentsIn(fromNetwork).flatMap((component) => {
    const leaves = leavesIn(component);
    const contextsWithoutIp = leaves
      .filter(({ name, octets }) => name === 'pdp-Type' && ((octets[0] ?? 0) & 15) !== 1)
      .map(parentOf);
    return leaves.flatMap((leaf) => {
      const { name, path, octets } = leaf;
      if (String(path[0]).startsWith('eps-') || contextsWithoutIp.includes(parentOf(leaf)))
        return [];
      if (isPacketBarred && path[0] === 'gprsSubscriptionData') return [];
      const essential = ESSENTIALS[name];
      if (name === 'rand') vectors++;
      if (!essential || (essential.role ?? role) !== role || vectors > MAX_AUTH_TUPLES) return [];
      const wanted = octets.subarray(essential.skip);
      if (got.some((one) => one.name === essential.gsup && one.octets.includes(wanted))) return [];
      return `${component.name ?? ''} ${formatPath(path)} does not reach the node as ${essential.gsup}`;
    });
  });
}
