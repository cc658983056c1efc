/** The command `reset`: asks a partner's nodes to register our subscribers again (TS 29.002 §19.3.2). */
import { InputError } from '../foundation/errors.js';
import { suggest } from '../foundation/text.js';
import type { Gateway } from '../gateway/gateway.js';
import type { HomeContext } from '../gateway/home/context.js';
import type { ForeignNode } from '../register/hlr-record.js';
import { parsePointCode } from '../ss7/m3ua/point-code.js';

export interface ResetRequest {
  readonly partner: string;
  /** The nodes to reset. If the list is empty, all of the partner's nodes in the register are reset. */
  readonly named: readonly Pick<ForeignNode, 'role' | 'number'>[];
  readonly pointCode?: string;
}

export interface ResetOutcome {
  readonly node: ForeignNode;
  readonly outcome: string;
}

function hlrOf({ home }: Gateway): HomeContext {
  if (!home) throw new InputError('The configuration has no home, so the gateway is no HLR.');
  return home.context;
}

/** Returns the nodes to reset. Throws InputError if the nodes or their point codes cannot be determined. */
export async function partnerNodesOf(
  gateway: Gateway,
  { partner, named, pointCode: written }: ResetRequest,
): Promise<ForeignNode[]> {
  const { records, screening } = hlrOf(gateway);
  const { home, ss7 } = gateway.settings;
  const partners = home?.partners.map(({ name }) => name) ?? [];
  if (!partners.includes(partner))
    throw new InputError(`"${partner}" is no partner; ${suggest(partner, partners)}`);
  const given = written === undefined ? undefined : parsePointCode(written, ss7.pointCodeBits);
  if (written !== undefined && given === undefined)
    throw new InputError(
      `--point-code: "${written}" is no point code of ${ss7.pointCodeBits} bits`,
    );

  const known = new Map<string, ForeignNode>();
  for await (const { record } of records.stored.all()) {
    for (const { role, number, pointCode } of [...record.serving, ...record.cancellations])
      if (screening.peerWith(number)?.name === partner)
        known.set(`${role}/${number}`, { role, partner, number, pointCode });
  }
  const [anyKnown] = known.values();
  if (named.length === 0 && !anyKnown)
    throw new InputError(
      `The register names no node of ${partner}. Give their numbers with --vlr and --sgsn; the partner's IR.21 lists them.`,
    );
  return (named.length > 0 ? named : [...known.values()]).map(({ role, number }) => {
    if (screening.peerWith(number)?.name !== partner)
      throw new InputError(`${number} is not under the titles of ${partner}.`);
    const pointCode =
      home?.pointCode ?? given ?? (known.get(`${role}/${number}`) ?? anyKnown)?.pointCode;
    if (pointCode === undefined)
      throw new InputError(
        `The way to ${number} is not known. Give the point code of your STP with --point-code.`,
      );
    return { role, partner, number, pointCode };
  });
}

/** Each reset is stored first, so one that fails is repeated, also after a restart. */
export function resetNodes(gateway: Gateway, nodes: ForeignNode[]): Promise<ResetOutcome[]> {
  const { records, owed } = hlrOf(gateway);
  const resetNode = async (node: ForeignNode): Promise<ResetOutcome> => {
    await records.stored.oweReset(node);
    const outcome = await owed.attemptNow(owed.reset(node));
    return { node, outcome: outcome.kind === 'failed' ? outcome.reason : 'success' };
  };
  return Promise.all(nodes.map(resetNode));
}
