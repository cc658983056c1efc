/** What the simulated HLR answers: authentication, location updates, restorations and purges. */
import { randomBytes } from 'node:crypto';
import { encodeAddressString } from '../foundation/digits.js';
import * as authentication from '../ss7/generated/MAP-Authentication.js';
import * as errors from '../ss7/generated/MAP-Errors.js';
import * as location from '../ss7/generated/MAP-Location.js';
import * as phase2 from '../ss7/generated/MAP-Phase2.js';
import { insertSubscriberData } from '../ss7/generated/MAP-SubscriberData.js';
import { activateTraceMode } from '../ss7/generated/MAP-Tracing.js';
import type { InsertSubscriberDataArg } from '../ss7/generated/MAP-SubscriberData.js';
import type { Response } from '../ss7/map/dialogue.js';
import { formatAddress } from '../ss7/sccp/address.js';
import { barringData } from './barring.js';
import { provisionedServices } from './call-services.js';
import {
  addressOf,
  error,
  type Home,
  invoke,
  queue,
  type Request,
  result,
  type Service,
  service,
} from './operations.js';
import type { Subscriber } from './subscribers.js';

const AMF = Buffer.alloc(2);
/** TS 33.102 annex C: the low 5 bits of SQN are an index, and the rest counts up. */
const SQN_STEP = 32;
const CONTEXTS_PER_INSERT = 4;
const SPEECH_AND_SMS = [0x11, 0x21, 0x22].map((code) => Buffer.of(code));
const TRACE_ARGUMENT = { traceReference: Buffer.of(1), traceType: 0 };

const unknown = (
  unknownSubscriberDiagnostic: 'imsiUnknown' | 'gprs-eps-SubscriptionUnknown',
): Response =>
  error(
    errors.unknownSubscriber,
    errors.UnknownSubscriberParam.encode({ unknownSubscriberDiagnostic }),
  );

function withSubscriber<T>(
  { subscribers }: Home,
  imsi: string | undefined,
  use: (subscriber: Subscriber) => T,
): T | Response {
  const subscriber = subscribers.find(imsi ?? '');
  return subscriber ? use(subscriber) : unknown('imsiUnknown');
}

function triplets(
  { milenage }: Subscriber,
  length: number,
): authentication.AuthenticationTriplet[] {
  return Array.from({ length }, () => milenage.triplet(randomBytes(16)));
}

function vectors(subscriber: Subscriber, length: number): Response {
  const next = (): authentication.AuthenticationQuintuplet =>
    subscriber.milenage.quintuplet(
      randomBytes(16),
      (subscriber.sqn = (subscriber.sqn + SQN_STEP) % 2 ** 48),
      AMF,
    );
  const authenticationSetList =
    subscriber.card === 'sim'
      ? { tripletList: triplets(subscriber, length) }
      : { quintupletList: Array.from({ length }, next) };
  return result(authentication.sendAuthenticationInfo, { authenticationSetList });
}

async function authenticate(
  { home, argument, continueWith }: Request<authentication.SendAuthenticationInfoArg>,
  subscriber: Subscriber,
): Promise<Response> {
  const resynchronisation = argument['re-synchronisationInfo'];
  if (resynchronisation) {
    const sqn = subscriber.milenage.sqnIn(resynchronisation.auts, resynchronisation.rand);
    home.log.info(
      { imsi: subscriber.imsi, sqn },
      sqn === undefined ? 'AUTS is not genuine' : 'resynchronised',
    );
    subscriber.sqn = sqn ?? subscriber.sqn;
  }
  const perRound = home.quirks.has('vectors-in-rounds') && !argument.segmentationProhibited ? 2 : 5;
  let left = argument.numberOfRequestedVectors;
  for (; left > perRound; left -= perRound) await continueWith(vectors(subscriber, perRound));
  return vectors(subscriber, left);
}

function insertsFor(
  { msisdn, chargingCharacteristics, contexts, barring, forwarding, clir }: Subscriber,
  domain: 'sgsn' | 'vlr',
): InsertSubscriberDataArg[] {
  const first = { msisdn: addressOf(msisdn), ...barringData(barring, 'none', domain) };
  if (domain === 'vlr') {
    const provisionedSS = provisionedServices(forwarding, clir);
    return [
      { ...first, category: Buffer.of(0x0a), teleserviceList: SPEECH_AND_SMS },
      ...(provisionedSS.length > 0 ? [{ provisionedSS }] : []),
    ];
  }
  const length = Math.max(1, Math.ceil(contexts.length / CONTEXTS_PER_INSERT));
  return Array.from({ length }, (_, index) => {
    const gprsDataList = contexts.slice(
      index * CONTEXTS_PER_INSERT,
      (index + 1) * CONTEXTS_PER_INSERT,
    );
    const completeDataListIncluded = index === 0 || undefined;
    return {
      ...(index === 0 && {
        ...first,
        chargingCharacteristics,
        networkAccessMode: 'packetAndCircuit',
      }),
      gprsSubscriptionData:
        gprsDataList.length > 0 ? { completeDataListIncluded, gprsDataList } : undefined,
    };
  });
}

function denialOf(
  { deny }: Subscriber,
  domain: 'sgsn' | 'vlr',
  isBare: boolean,
): Response | undefined {
  if (deny === 'systemFailure') return error(errors.systemFailure);
  if (deny === 'gprsSubscriptionUnknown' && domain === 'sgsn')
    return unknown('gprs-eps-SubscriptionUnknown');
  if (deny !== 'roamingNotAllowed') return undefined;
  const cause = { roamingNotAllowedCause: 'plmnRoamingNotAllowed' } as const;
  return error(
    errors.roamingNotAllowed,
    errors.RoamingNotAllowedParam.encode(isBare ? cause : { extensible: cause }),
  );
}

function update(
  domain: 'sgsn' | 'vlr',
): (request: Request<{ imsi: string }>) => Response | Promise<Response> {
  return ({ home, dialogue, argument }) =>
    withSubscriber(home, argument.imsi, async (subscriber) => {
      const { quirks } = home;
      const denial = denialOf(
        subscriber,
        domain,
        quirks.has('bare-roaming-cause') || dialogue.context.version < 3,
      );
      if (denial) return denial;
      if (quirks.has('trace-in-update')) await invoke(dialogue, activateTraceMode, TRACE_ARGUMENT);

      const outcomes = [];
      for (const insert of insertsFor(subscriber, domain)) {
        const outcome = queue(dialogue, insertSubscriberData, insert);
        dialogue.send();
        outcomes.push(outcome);
        if (!quirks.has('insert-burst')) await outcome;
      }
      if ((await Promise.all(outcomes)).some(({ kind }) => kind !== 'result'))
        return error(errors.systemFailure);
      subscriber.locations[domain] = dialogue.path;
      return result(location.updateLocation, { 'hlr-Number': encodeAddressString(home.number) });
    });
}

/** TS 29.002 §8.10.3.1: only the VLR that has registered a subscriber gets their data. */
function restore(request: Request<{ imsi: string }>): Response | Promise<Response> {
  const { home, dialogue, argument } = request;
  return withSubscriber(home, argument.imsi, ({ locations: { vlr } }) =>
    vlr && formatAddress(vlr.remote) === formatAddress(dialogue.path.remote)
      ? update('vlr')(request)
      : error(errors.systemFailure),
  );
}

function purge(
  home: Home,
  imsi: string,
  domain: 'sgsn' | 'vlr',
  value?: location.PurgeMS_Res,
): Response {
  return withSubscriber(home, imsi, ({ locations }) => {
    locations[domain] = undefined;
    return result(location.purgeMS, value);
  });
}

export const MOBILITY_SERVICES: Service[] = [
  service(authentication.sendAuthenticationInfo, (request) =>
    withSubscriber(request.home, request.argument.imsi, (subscriber) =>
      authenticate(request, subscriber),
    ),
  ),
  service(phase2.sendAuthenticationInfo, ({ home, argument }) =>
    withSubscriber(home, argument, (subscriber) =>
      result(phase2.sendAuthenticationInfo, triplets(subscriber, 5)),
    ),
  ),
  service(phase2.sendParameters, ({ home, argument }) =>
    withSubscriber(home, argument.subscriberId.imsi, (subscriber) =>
      result(
        phase2.sendParameters,
        triplets(subscriber, 5).map((authenticationSet) => ({ authenticationSet })),
      ),
    ),
  ),
  service(authentication.authenticationFailureReport, ({ home, argument }) =>
    withSubscriber(home, argument.imsi, () => result(authentication.authenticationFailureReport)),
  ),
  service(location.updateGprsLocation, update('sgsn')),
  service(location.updateLocation, update('vlr')),
  service(phase2.updateLocation, update('vlr')),
  service(location.restoreData, restore),
  service(location.purgeMS, ({ home, argument }) =>
    argument['sgsn-Number']
      ? purge(home, argument.imsi, 'sgsn', { 'freezeP-TMSI': true })
      : purge(home, argument.imsi, 'vlr', { freezeTMSI: true }),
  ),
  service(phase2.purgeMS, ({ home, argument }) => purge(home, argument.imsi, 'vlr')),
];
