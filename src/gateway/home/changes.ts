/** What the operator changes while a subscriber is abroad: in OsmoHLR, or with `cancel`. */
import type { GsupMessage } from '../../gsup/codec.js';
import { requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import { CN_DOMAINS } from '../nodes/settings.js';
import { withServersInsert } from '../subscribers/servers-insert.js';
import type { HomeContext } from './context.js';
import { isInternational } from './location.js';
import { servingAs } from './records.js';

/** A node that cannot be told of a change is cancelled instead, and then asks anew. */
export function passOnChange(
  context: HomeContext,
  role: Role,
  message: GsupMessage,
): Promise<void> {
  const { imsi, type } = message;
  return context.records.inTurn(imsi, async (turn) => {
    const node = servingAs(role, turn.record);
    if (!node) return;
    if (type === requestType('DeleteSubscriberData')) {
      // OsmoHLR sends this to both domains, and does not say which one has been switched off.
      const { info } = (await context.routeOf(imsi)?.server?.ctrl?.info({ imsi })) ?? {};
      if (!info?.allows[CN_DOMAINS[role]]) await turn.withdraw(role, info ? 'withdrawn' : 'update');
      return;
    }
    const { msisdn } = withServersInsert(undefined, message);
    if (!msisdn) return;
    if (!isInternational(msisdn)) return turn.withdraw(role, 'withdrawn');
    await turn.commit(turn.record, msisdn);
    if (node.isPurged) return;
    const outcome = await context.caller.askNode(
      node,
      'home-change',
      { gsup: { imsi, msisdn } },
      context.timers.locationUpdate,
    );
    if (outcome.kind === 'failed') await turn.withdraw(role, 'update');
  });
}
