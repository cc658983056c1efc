import type { Gateway } from '../gateway/gateway.js';
import type { Logger } from './logger.js';
import { readStatus } from '../operator/status.js';

/** Of more HLRs than this, those in trouble are listed first, and the rest only counted. */
const MAX_HLRS = 100;

/** What `gsup-map status` shows, as lines of the log. */
export async function logStatus(gateway: Gateway, log: Logger): Promise<void> {
  const { ready, problems, links, nodes, hlrs, dialogues, register } = await readStatus(gateway);
  const troubled = hlrs.filter(({ state }) => state !== 'available');
  log.report(
    {
      ready,
      problems: problems.join('; ') || undefined,
      hlrs: hlrs.length,
      hlrsInTrouble: troubled.length,
      outgoingDialogues: dialogues.outgoing,
      incomingDialogues: dialogues.incoming,
      register: register.location,
      registerProblem: register.problem,
    },
    'status report',
  );
  for (const link of links) log.report(link, 'status of a link');
  for (const node of nodes) log.report(node, 'status of a node');
  for (const hlr of [...new Set([...troubled, ...hlrs])].slice(0, MAX_HLRS))
    log.report({ ...hlr, imsiPrefix: String(hlr.imsiPrefix) }, 'status of an HLR');
}
