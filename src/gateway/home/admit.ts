/** Screens an operation that is addressed to our HLR, and finds its procedure. */
import type { HomeFlowOpenedBy } from '../../mapping/home-vocabulary.js';
import { failed } from '../dialogues/outcome.js';
import { errorOf } from '../dialogues/responses.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import { isImsi } from '../service/request.js';
import type { Admitted } from '../service/subsystem.js';
import { authenticationFailureReport, sendAuthenticationInfo } from './authentication.js';
import { sendRoutingInfo } from './calls.js';
import type { HomeContext, HomeIndication, HomeProcedure } from './context.js';
import { purgeMs, restoreData, updateLocation } from './location.js';
import { type Audience, belongsTo, notAllowed, type Sender } from './screening.js';
import { session } from './session.js';
import { readyForSm, reportSmDeliveryStatus, sendRoutingInfoForSm } from './short-messages.js';

type HlrFlow = Exclude<HomeFlowOpenedBy<'network'>, `home-centre-${string}`>;

const PROCEDURES: Record<HlrFlow, { audience: Audience; run: HomeProcedure }> = {
  'home-authentication': { audience: 'partners', run: sendAuthenticationInfo },
  'home-failure-report': { audience: 'partners', run: authenticationFailureReport },
  'home-update': { audience: 'partners', run: updateLocation },
  'home-restoration': { audience: 'partners', run: restoreData },
  'home-purge': { audience: 'partners', run: purgeMs },
  'home-sm-routing': { audience: 'all', run: sendRoutingInfoForSm },
  'home-sm-report': { audience: 'all', run: reportSmDeliveryStatus },
  'home-sm-ready': { audience: 'partners', run: readyForSm },
  'home-call-routing': { audience: 'trusted', run: sendRoutingInfo },
  'home-session': { audience: 'partners', run: session },
};

export interface HlrDialogue extends OpenDialogue {
  /** Undefined for a stranger, whose dialogue is accepted only to refuse an update. */
  readonly sender: Sender | undefined;
}

/**
 * An update gets roamingNotAllowed. An abort would look like a passing fault, after which the visited network
 * keeps serving the phone.
 */
function refuseSender(operation: NetworkOperation<HlrDialogue>, imsi?: string): void {
  const { binding, invocation, incoming } = operation;
  if (binding.table.source.flow !== 'home-update') return operation.refuse(imsi);
  operation.refused('untrustedSender', { imsi });
  incoming.responder.isRefused = true;
  incoming.dialogue.respond(invocation, errorOf(binding.version, notAllowed('notAllowed')));
}

export function admit(
  operation: NetworkOperation<HlrDialogue>,
  context: HomeContext,
): Admitted | undefined {
  const { binding, invocation } = operation;
  const { dialogue, sender } = operation.incoming;
  const procedure = PROCEDURES[binding.table.source.flow as HlrFlow];
  if (sender && !sender.peer.bucket.take()) {
    operation.refuse(undefined, 'rateLimit');
    return undefined;
  }
  if (!sender || !belongsTo(procedure.audience, sender)) {
    const isUpdate = binding.table.source.flow === 'home-update';
    const reading = isUpdate ? operation.read() : undefined;
    if (reading || !isUpdate) refuseSender(operation, reading?.translated.gsup.imsi);
    return undefined;
  }
  const reading = operation.read();
  if (!reading) return undefined;
  const { gsup, gateway: facts } = reading.translated;
  const isForeign = (number: Buffer | undefined): boolean =>
    !!number && !context.screening.isOfSender(number, sender);
  if (isForeign(facts.nodeNumber) || isForeign(facts.mscNumber)) {
    refuseSender(operation, gsup.imsi);
    return undefined;
  }

  const indication: HomeIndication = {
    ...reading,
    context,
    dialogue,
    invocation,
    sender,
    gsup,
    facts,
    imsi: gsup.imsi,
  };
  const isNamed = gsup.imsi === undefined ? facts.msisdn !== undefined : isImsi(gsup.imsi);
  return {
    indication,
    async run() {
      if (context.stopping.aborted) return failed('shuttingDown');
      return isNamed ? await procedure.run(indication) : failed('incomplete');
    },
    subject() {
      const { imsi, msisdn } = indication;
      const route = imsi === undefined ? undefined : context.routeOf(imsi);
      const hlr = route?.source && route.profile.name;
      return { node: sender.title, partner: sender.partner ?? '', hlr, imsi, msisdn };
    },
  };
}
