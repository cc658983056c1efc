/**
 * OsmoMSC's timer X1 limits a whole location update, its authentication included. When X1 expires, the MSC
 * rejects the phone, and ignores our answer without a word. Only a later question shows that.
 */
import { X1_DEFAULT } from '../nodes/radio-contacts.js';
import { insertRequest } from '../subscribers/subscription.js';
import { isUnknownImsi } from '../subscribers/tell-node.js';
import type { VisitedRequest } from './context.js';

/** X1 starts before the MSC's first request, so an answer after this long may already be too late. */
const SUSPECT_AFTER = X1_DEFAULT - 1_000;

/** Must be called when an MSC has been given vectors, or an update's result. */
export function checkIfLate(request: VisitedRequest): void {
  const { node, imsi, context } = request;
  if ((node.contacts.durationOf(imsi) ?? 0) >= SUSPECT_AFTER) context.work.track(askMsc(request));
}

async function askMsc({ node, imsi, context, table, timers }: VisitedRequest): Promise<void> {
  const duration = node.contacts.durationOf(imsi) ?? 0;
  // The MSC forgets a rejected phone only once its channel is released.
  await node.contacts.untilPageable(imsi, timers.node);
  // If a further request has followed, the MSC has not given up, and that request gets its own check.
  if (node.contacts.current(imsi) || node.contacts.durationOf(imsi) !== duration) return;
  const { message } = await node.ask(timers.node, insertRequest(imsi));
  const hlr = context.profile.name;
  const fields = { procedure: table.name, node: node.name, hlr, imsi, duration };
  if (isUnknownImsi(message)) context.reporter.answeredTooLate(fields);
  else if (duration > X1_DEFAULT)
    context.log.info(fields, "slow answer: too late, unless the MSC's X1 has been raised");
}
