/** Decides which senders may invoke an operation towards a node. A forged calling address is not detected. */
import type { GatewaySettings } from '../../config/settings.js';
import { numberIn } from '../../ss7/sccp/address-form.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { countryOf, routesOnSsn } from '../dialogues/addresses.js';
import type { Node } from '../nodes/node.js';
import type { IncomingDialogue } from '../service/network-operation.js';
import type { CandidateNodes } from '../subscribers/candidates.js';
import type { Hlr } from './context.js';

export interface Sender {
  readonly path: Path;
  /** The digits of the calling global title as received and, for a national number, in international form. */
  readonly titles: readonly string[];
}

/** A calling title in national format is taken to belong to the called node's country. */
export function senderOn(path: Path, called: Node): Sender {
  const { remote } = path;
  const titles = [remote.globalTitle?.digits, numberIn(remote, countryOf(called.settings))];
  return { path, titles: titles.flatMap((title) => (title ? [title] : [])) };
}

export const senderOf = ({ dialogue, nodes }: IncomingDialogue): Sender =>
  senderOn(dialogue.path, nodes[0]);

function isUnder({ titles }: Sender, prefixes: readonly (string | undefined)[]): boolean {
  return prefixes.some((one) => one !== undefined && titles.some((title) => title.startsWith(one)));
}

/** Whether the configuration alone identifies the sender as this HLR. */
export function isConfiguredSender({ settings }: Hlr, sender: Sender): boolean {
  const { e214Prefix, globalTitle, trustedTitles, pointCode } = settings;
  if (isUnder(sender, [e214Prefix, globalTitle, ...trustedTitles])) return true;
  // With global title routing, the route's point code is an STP's, so it does not identify the sender.
  if (!routesOnSsn(settings)) return false;
  const { opc, remote } = sender.path;
  return opc === pointCode && (remote.pointCode ?? pointCode) === pointCode;
}

export function isTrustedServiceCentre({ sms }: GatewaySettings, sender: Sender): boolean {
  return sms.trustedTitles === undefined || isUnder(sender, sms.trustedTitles);
}

/** Whether the sender is the subscriber's HLR, by the configuration or by a title learnt from their update. */
export function isSubscribersHlr(
  hlr: Hlr | undefined,
  sender: Sender,
  { candidates, isReadable }: CandidateNodes,
): boolean {
  const hasServed = (title: string): boolean =>
    candidates.some(({ hlrTitles }) => hlrTitles.includes(title));
  if (sender.titles.some(hasServed)) return true;
  return hlr !== undefined && (isReadable ? isConfiguredSender : isKnownHlrAddress)(hlr, sender);
}

/**
 * Whether the sender has any configured or learnt address of this HLR. This weaker check is used when no
 * subscriber is named, or when the register cannot be read.
 */
export function isKnownHlrAddress(hlr: Hlr, sender: Sender): boolean {
  return isConfiguredSender(hlr, sender) || sender.titles.some((title) => hlr.hasTitle(title));
}
