/** Who may open an operation towards a node. Nothing here can tell a forged calling address. */
import type { Path } from '../../ss7/sccp/sccp.js';
import { type Hlr, type Routes, routesOnSsn } from '../routes.js';

function isUnder({ remote }: Path, prefixes: readonly (string | undefined)[]): boolean {
  return prefixes.some(
    (prefix) => prefix !== undefined && remote.globalTitle?.digits.startsWith(prefix),
  );
}

/** Whether the configuration alone vouches for the sender as this HLR. */
function isConfiguredSender({ settings }: Hlr, path: Path): boolean {
  const { e214Prefix, globalTitle, trustedTitles, pointCode } = settings;
  if (isUnder(path, [e214Prefix, globalTitle, ...trustedTitles])) return true;
  // Where titles are translated, the route's point code is an STP's, and everyone comes through it.
  return (
    routesOnSsn(settings) &&
    path.opc === pointCode &&
    (path.remote.pointCode ?? pointCode) === pointCode
  );
}

export function isTrustedServiceCentre({ settings: { sms } }: Routes, path: Path): boolean {
  return sms.trustedTitles === undefined || isUnder(path, sms.trustedTitles);
}

/** Whether the sender may speak for one subscriber, whose updates these global titles have served. */
export function speaksForSubscriber(
  hlr: Hlr | undefined,
  path: Path,
  servedBy: readonly (string | undefined)[],
): boolean {
  const title = path.remote.globalTitle?.digits;
  return (hlr && isConfiguredSender(hlr, path)) === true || (!!title && servedBy.includes(title));
}

/** The lesser check, for when no subscriber is named, or the register cannot be read. */
export function speaksForHlr(hlr: Hlr, path: Path): boolean {
  return isConfiguredSender(hlr, path) || hlr.hasAnsweredFrom(path.remote.globalTitle?.digits);
}
