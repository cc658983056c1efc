/** RFC 4666 §4.5.3: the answers to a peer's DAUD. We know of no destination but our own. */
import { ERROR_CODES, type M3uaMessage } from './codec.js';
import { coveredBy } from './point-code.js';

export function answersToAudit(
  { affectedPointCodes: asked = [], networkAppearance, routingContexts }: M3uaMessage,
  ownPointCode: number,
  isActive: boolean,
): M3uaMessage[] {
  const ours = coveredBy(asked, new Set([ownPointCode]));
  const others = asked.filter((one) => one >>> 24 === 0 && !ours.includes(one));
  const addressing = { networkAppearance, routingContexts };
  const answers: M3uaMessage[] = [];
  if (ours.length > 0)
    answers.push({ type: isActive ? 'DAVA' : 'DUNA', ...addressing, affectedPointCodes: ours });
  if (ours.length > 0 && others.length === 0) return answers;
  const affectedPointCodes = ours.length > 0 ? others : asked;
  const errorCode = ERROR_CODES.destinationStatusUnknown;
  return [...answers, { type: 'ERR', errorCode, ...addressing, affectedPointCodes }];
}
