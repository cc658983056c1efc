/** Who may open an operation towards a node. Nothing here can tell a forged calling address. */
import type { Path } from '../../ss7/sccp/sccp.js';
import { routesOnSsn } from '../dialogues/addresses.js';
import type { Whereabouts } from '../subscribers/candidates.js';
import type { Hlr } from './context.js';
import type { VisitedSettings } from './settings.js';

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

export function isTrustedServiceCentre({ sms }: VisitedSettings, path: Path): boolean {
  return sms.trustedTitles === undefined || isUnder(path, sms.trustedTitles);
}

/** Whether the sender is the subscriber's HLR: by the configuration, or by what their update has shown. */
export function speaksForSubscriber(
  hlr: Hlr | undefined,
  path: Path,
  { candidates, isReadable }: Whereabouts,
): boolean {
  const title = path.remote.globalTitle?.digits;
  if (title && candidates.some(({ hlrTitles }) => hlrTitles.includes(title))) return true;
  return hlr !== undefined && (isReadable ? isConfiguredSender : speaksForHlr)(hlr, path);
}

/** The lesser check, for when no subscriber is named, or the register cannot be read. */
export function speaksForHlr(hlr: Hlr, path: Path): boolean {
  return isConfiguredSender(hlr, path) || hlr.hasTitle(path.remote.globalTitle?.digits);
}
