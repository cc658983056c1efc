/** The flow `reset` (TS 29.002 §19.3.2): after an HLR's restart, its subscribers are unconfirmed. */
import { digitsOfAddressString } from '../../foundation/digits.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Context } from '../service/context.js';
import type { NetworkOperation } from '../service/network-operation.js';
import type { Hlr } from './context.js';
import { senderOf, isKnownHlrAddress } from './screening.js';

/** A reset names no subscriber, so its sender is screened against every HLR. Returns false if it is refused. */
export async function reset(
  operation: NetworkOperation,
  { restartedHlr, restartedImsiPrefixes: imsiPrefixes }: GatewayFacts,
  hlrs: readonly Hlr[],
  { log, subscribersAt }: Context,
): Promise<boolean> {
  const { dialogue, nodes } = operation.incoming;
  const sender = senderOf(operation.incoming);
  const senders = hlrs.filter((hlr) => isKnownHlrAddress(hlr, sender));
  const hlrNumber = restartedHlr && digitsOfAddressString(restartedHlr);
  for (const { settings } of senders) {
    const [hlr, routePrefix] = [settings.name, settings.imsiPrefix[0]];
    log.warn({ hlr, hlrNumber }, 'the HLR has restarted');
    const scope = { hlr, hlrNumber, imsiPrefixes, routePrefix };
    await Promise.all(nodes.map((node) => subscribersAt(node).resets.add(scope)));
    for (const { name } of nodes)
      operation.conclude({ procedure: 'reset', hlr, node: name, outcome: 'success' });
  }
  if (senders.length > 0) dialogue.respond(operation.invocation, { kind: 'none' });
  else operation.refuse();
  return senders.length > 0;
}
