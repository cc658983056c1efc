import type { HomeFlow } from '../../mapping/home-vocabulary.js';
import type { Sources } from '../../mapping/translation.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { Operation } from '../../ss7/map/catalogue.js';
import type { HomeIndication } from './context.js';

/** Returns our operation for the peer's dialogue, or undefined if the flow's table has none for its MAP version. */
export function nestedOperation(
  { context, dialogue }: HomeIndication,
  role: Role,
  flow: HomeFlow,
  sources: Sources,
): { operation: Operation; argument: unknown } | undefined {
  const { versions = [] } = context.tables.forHomeFlow(role, flow) ?? {};
  const version = versions.find((one) => one.context.version === dialogue.context.version);
  if (!version?.operation) return undefined;
  return { operation: version.operation, argument: version.request.apply(sources).map ?? {} };
}
