import { encodeAddressString } from '../../foundation/digits.js';
import type { GsupFields } from '../../gsup/elements.js';
import type { ServingNode } from '../../register/hlr-record.js';
import type { InsertSubscriberDataArg } from '../../ss7/generated/MAP-SubscriberData.js';
import { DONE, failed, failedAtPeer, type Outcome } from '../dialogues/outcome.js';
import { type HomeIndication, nestedOperation } from './context.js';
import { notAllowed } from './screening.js';
import { unsupportedBarringIn, withServices } from './services.js';

type Insert = InsertSubscriberDataArg;

/** Gives a node its subscription inside an update or a restoration, in as many inserts as that takes. */
export async function insertSubscription(
  indication: HomeIndication,
  { role, msisdn, services }: Pick<ServingNode, 'role' | 'msisdn' | 'services'>,
  pdpInfos?: GsupFields['pdpInfos'],
): Promise<Outcome> {
  const { context, dialogue, sender, imsi = '' } = indication;
  const gsup = { msisdn: encodeAddressString(msisdn), pdpInfos };
  const nested = nestedOperation(indication, role, 'home-insert', { gsup });
  if (!nested) return failed('other', 'no table has an insert for this version');
  const { operation } = nested;
  const encode = (insert: Insert): Buffer | undefined => operation.argument?.encode(insert);
  const fits = (insert: Insert): boolean =>
    sender.peer.allowSegments === true || dialogue.invokeFits(operation, encode(insert));
  const { timers } = context.routeOf(imsi).profile;
  const timer = context.clock.after(timers.locationUpdate, () => dialogue.abort());
  try {
    for (const insert of insertsThatFit(withServices(nested.argument as Insert, services), fits)) {
      const inserting = dialogue.invoke(operation, encode(insert));
      dialogue.send();
      const inserted = await inserting;
      if (inserted.kind !== 'result') return { ...failedAtPeer(inserted), keys: [] };
      const unsupported = unsupportedBarringIn(inserted.parameters, role, services);
      if (unsupported) return notAllowed('barringNotSupported', unsupported);
    }
    return DONE;
  } finally {
    timer.cancel();
  }
}

/**
 * Splits the subscription, so that no insert needs XUDT segments (TS 29.002 §C.3.1). The first insert has
 * more overhead than the later ones, so each is made only once the one before it has been sent.
 */
function* insertsThatFit(whole: Insert, fits: (insert: Insert) => boolean): Iterable<Insert> {
  if (fits(whole)) {
    yield whole;
    return;
  }
  const { provisionedSS = [], gprsSubscriptionData, ...basics } = whole;
  const { gprsDataList = [], ...listFlags } = gprsSubscriptionData ?? {};
  const additions = [
    ...provisionedSS.map((service) => (to: Insert): Insert => ({
      ...to,
      provisionedSS: [...(to.provisionedSS ?? []), service],
    })),
    // Only the first insert with a context may say that the list is complete, or it would erase the others.
    ...gprsDataList.map((context, index) => (to: Insert): Insert => ({
      ...to,
      gprsSubscriptionData: {
        ...(index === 0 ? listFlags : to.gprsSubscriptionData),
        gprsDataList: [...(to.gprsSubscriptionData?.gprsDataList ?? []), context],
      },
    })),
  ];
  let insert: Insert = basics;
  for (const add of additions) {
    if (!fits(add(insert))) {
      yield insert;
      insert = {};
    }
    insert = add(insert);
  }
  yield insert;
}
