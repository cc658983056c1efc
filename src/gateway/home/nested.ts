import type { HomeFlow } from '../../mapping/home-vocabulary.js';
import type { Sources } from '../../mapping/translation.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { MapOutcome } from '../../ss7/map/dialogue.js';
import type { HomeIndication } from './context.js';

/**
 * Queues an operation of ours in the peer's dialogue. Returns undefined if the flow's table has no operation
 * for the dialogue's MAP version.
 */
export function invokeWithin(
  { context, dialogue }: HomeIndication,
  role: Role,
  flow: HomeFlow,
  sources: Sources,
): Promise<MapOutcome> | undefined {
  const { versions = [] } = context.tables.forHomeFlow(role, flow) ?? {};
  const version = versions.find((one) => one.context.version === dialogue.context.version);
  if (!version?.operation) return undefined;
  const { map = {} } = version.request.apply(sources);
  return dialogue.invoke(version.operation, version.operation.argument?.encode(map));
}
