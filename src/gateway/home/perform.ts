/** Takes an operation that is addressed to our HLR through screening, its flow and its response. */
import { messageOf } from '../../foundation/errors.js';
import type { HomeFlowOpenedBy } from '../../mapping/home-vocabulary.js';
import { failed, type Outcome } from '../dialogues/outcome.js';
import type { Sources } from '../../mapping/translation.js';
import { errorOf, resultOf } from '../dialogues/responses.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import { isImsi } from '../service/request.js';
import { authenticationFailureReport, sendAuthenticationInfo } from './authentication.js';
import { sendRoutingInfo } from './calls.js';
import type { HomeContext, HomeIndication, HomeProcedure } from './context.js';
import { purgeMs, restoreData, updateLocation } from './location.js';
import { belongsTo, type Sender } from './screening.js';
import { session } from './session.js';
import { readyForSm, reportSmDeliveryStatus, sendRoutingInfoForSm } from './short-messages.js';

const PROCEDURES: Record<HomeFlowOpenedBy<'network'>, HomeProcedure> = {
  'home-authentication': sendAuthenticationInfo,
  'home-failure-report': authenticationFailureReport,
  'home-update': updateLocation,
  'home-restoration': restoreData,
  'home-purge': purgeMs,
  'home-sm-routing': sendRoutingInfoForSm,
  'home-sm-report': reportSmDeliveryStatus,
  'home-sm-ready': readyForSm,
  'home-call-routing': sendRoutingInfo,
  'home-session': session,
};

export async function perform(
  operation: NetworkOperation<OpenDialogue>,
  sender: Sender,
  context: HomeContext,
): Promise<void> {
  const { binding, invocation } = operation;
  const { dialogue } = operation.incoming;
  const procedure = PROCEDURES[binding.table.source.flow as HomeFlowOpenedBy<'network'>];
  if (!belongsTo(procedure.audience, sender)) {
    operation.turnAway();
    return;
  }
  if (!sender.bucket.take()) {
    operation.turnAway(undefined, 'rateLimit');
    return;
  }
  const reading = operation.read();
  if (!reading) return;
  const { gsup, gateway: facts } = reading.translated;
  const isForeign = (number: Buffer | undefined): boolean =>
    !!number && !context.screening.isOfSender(number, sender);
  if (isForeign(facts.nodeNumber) || isForeign(facts.mscNumber)) {
    operation.turnAway(gsup.imsi);
    return;
  }

  const indication: HomeIndication = {
    table: binding.table,
    version: binding.version,
    context,
    dialogue,
    invocation,
    sender,
    gsup,
    facts,
    imsi: gsup.imsi,
  };
  let outcome: Outcome<Sources | undefined>, response;
  try {
    const isNamed = gsup.imsi === undefined ? facts.msisdn !== undefined : isImsi(gsup.imsi);
    if (context.stopping.aborted) outcome = failed('shuttingDown');
    else outcome = isNamed ? await procedure.run(indication) : failed('incomplete');
    if (outcome.kind === 'success') {
      const { gsup: fields, gateway } = outcome.value ?? {};
      response = resultOf(binding.version, { request: reading.value, gsup: fields, gateway });
    }
  } catch (error) {
    outcome = failed('other', messageOf(error));
  }
  const { imsi } = indication;
  const failure = outcome.kind === 'failed' ? outcome : undefined;
  if (failure) response = errorOf(binding.version, failure);
  response = indication.response ?? response;
  // A session's table has no errors.
  if (!response || response.kind === 'none') dialogue.abort();
  else dialogue.respond(invocation, response);
  indication.follow?.();

  if (failure?.reason === 'notServing') {
    operation.refused('untrustedSender', {
      imsi,
      problem: 'that node does not serve the subscriber',
    });
    return;
  }
  operation.conclude({
    procedure: binding.table.name,
    node: sender.title,
    partner: sender.partner ?? '',
    hlr: imsi && context.routeOf(imsi)?.name,
    imsi,
    outcome: failure?.reason ?? 'success',
    cause: failure?.gsup?.cause,
    detail: failure?.detail,
  });
}
