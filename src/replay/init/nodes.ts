/** The nodes that a trace shows. One dialogue may give a node's number, and another only its title. */
import { countryCodeOf } from '../../foundation/country-codes.js';
import type { Role } from '../../mapping/vocabulary.js';
import { readAddress } from '../../ss7/sccp/address-form.js';
import { type SccpAddress, VARIANTS } from '../../ss7/sccp/address.js';
import type { TracedTcap } from '../../trace/dialogues/dialogue.js';
import { whereOf } from '../../trace/layers/signal.js';
import {
  addressOfNode,
  type DialogueRoles,
  e164In,
  isAddressOf,
  mayBeFilled,
  nodeIn,
} from '../roles.js';
import { type Seen, seen } from './seen.js';

export interface SeenNode {
  readonly role: Seen<Role>;
  readonly pointCode: number | undefined;
  number?: Seen<string>;
  mscNumber?: Seen<string>;
  gtpAddress?: Seen<string>;
  roamingNumber?: Seen<string>;
}

/** What one dialogue shows. Its numbers are those of the operation's argument. */
interface Sighting extends SeenNode {
  readonly address: SccpAddress | undefined;
  /** An MSC may have a number of its own beside the VLR's, and only an update ties the two. */
  readonly addressIs: 'number' | 'mscNumber';
}

const MAX_SIGHTINGS = 512;
const MAX_NODES = 64;

export class NodeSightings {
  private readonly sightings = new Map<string, Sighting>();

  add(roles: DialogueRoles, pointCode: number | undefined): void {
    const { begin, table, fromNode } = roles;
    const { flow, peer } = table.source;
    const told = nodeIn(roles);
    const address = addressOfNode(roles);
    const key = JSON.stringify([table.name, table.role, address?.globalTitle?.digits, told]);
    const known = this.sightings.get(key);
    const roamingNumber = flow === 'roaming-number' ? roamingNumberIn(fromNode) : undefined;
    if (known) known.roamingNumber ??= roamingNumber;
    if (known || this.sightings.size >= MAX_SIGHTINGS) return;
    this.sightings.set(key, {
      role: { value: table.role, where: whereOf(begin) },
      pointCode,
      address,
      addressIs: flow !== 'delivery' && peer === 'hlr' ? 'number' : 'mscNumber',
      number: seen(told.number, begin),
      mscNumber: seen(told.mscNumber, begin),
      gtpAddress: seen(told.gtpAddress, begin),
      roamingNumber,
    });
  }

  /** A national title is one of `country`, unless an argument names a node's number. */
  nodes(country: string): SeenNode[] {
    const all = [...this.sightings.values()];
    const numbered = all.filter(({ number }) => number);
    const known = countryCodeOf(numbered[0]?.number?.value ?? '') ?? country;
    const nodes: SeenNode[] = [];
    for (const sighting of all) {
      const { role, pointCode, addressIs } = sighting;
      const found = sighting.number ?? numberOf(sighting, numbered, known);
      const inRole = nodes.filter((node) => node.role.value === role.value);
      let node = inRole.find(
        ({ number }) => addressIs !== 'number' || !found || !number || number.value === found.value,
      );
      if (!node && (inRole.length === 0 || nodes.length < MAX_NODES))
        nodes.push((node = { role, pointCode }));
      if (!node) continue;
      node.mscNumber = sighting.mscNumber ?? node.mscNumber;
      node[addressIs] ??= found;
      node.gtpAddress ??= sighting.gtpAddress;
      node.roamingNumber ??= sighting.roamingNumber;
    }
    return nodes;
  }
}

/** The number that an argument gives for a node of this title, or else the title's own digits. */
function numberOf(
  { address, role, addressIs }: Sighting,
  numbered: readonly Sighting[],
  country: string,
): Seen<string> | undefined {
  if (!address?.globalTitle) return undefined;
  for (const other of numbered) {
    const number = other[addressIs] ?? other.number;
    const hasSameTitle = other.address?.globalTitle?.digits === address.globalTitle.digits;
    if (other.role.value !== role.value || !number) continue;
    if (hasSameTitle || isAddressOf(address, number.value)) return number;
  }
  const { number: value } = readAddress(address, VARIANTS.itu, country);
  return value ? { value, where: role.where, mayBeFilled: mayBeFilled(address, value) } : undefined;
}

function roamingNumberIn(fromNode: readonly TracedTcap[]): Seen<string> | undefined {
  for (const message of fromNode) {
    const result = message.components[0]?.typed?.value as
      { roamingNumber?: Buffer } | Buffer | undefined;
    const number = e164In(Buffer.isBuffer(result) ? result : result?.roamingNumber);
    if (number) return seen(number, message);
  }
  return undefined;
}
