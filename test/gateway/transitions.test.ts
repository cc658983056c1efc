/** Takes a running gateway through every cell of the table of transitions. */
import { describe, expect, it } from 'vitest';
import { IGNORED, TRANSITIONS } from '../../src/gateway/subscribers/transitions.js';
import { resultFor } from '../../src/gsup/codec.js';
import { requestType } from '../../src/gsup/message-types.js';
import { purgeMS } from '../../src/ss7/generated/MAP-Location.js';
import { reset } from '../../src/ss7/generated/MAP-Phase2.js';
import { accepted, attach, cancel, error, HLR_NUMBER, IMSI, insert } from '../support/map.js';
import { invoke, MSISDN, number, odb, result, vectors } from '../support/map.js';
import { startRig } from '../support/rig.js';
import { deliver } from '../support/short-messages.js';

/** The state, the event, the next state, and what the register then holds for an MSC. `both` is a subscription with a pending cancellation. */
const CELLS = `
  absent      updateRequested     updating    nothing
  absent      purgeRequested      purging     detach
  absent      cancelRequested     cancelling  cancellation
  absent      restoreRequested    restoring   nothing
  absent      unheard             cancelling  cancellation
  absent      outOfStep           stranded    cancellation
  absent      dropped             ignored
  absent      amended             ignored
  updating    accepted            registered  subscription
  updating    denied              absent      nothing
  updating    vouchedFor          registered  subscription
  updating    failed              registered  subscription
  registered  updateRequested     updating    subscription
  registered  purgeRequested      purging     detach
  registered  cancelRequested     cancelling  cancellation
  registered  changed             changing    change
  registered  amended             registered  subscription
  registered  unheard             changing    change
  registered  confirmRequested    confirming  subscription
  registered  dropped             detached    detach
  registered  outOfStep           stranded    both
  changing    updateRequested     updating    change
  changing    purgeRequested      purging     detach
  changing    cancelRequested     cancelling  cancellation
  changing    changed             changing    change
  changing    amended             changing    change
  changing    acknowledged        registered  subscription
  changing    confirmRequested    confirming  change
  changing    dropped             detached    detach
  changing    outOfStep           stranded    change
  changing    unheard             ignored
  confirming  accepted            changing    change
  confirming  denied              cancelling  cancellation
  confirming  failed              registered  subscription
  restoring   accepted            registered  subscription
  restoring   failed              absent      nothing
  stranded    updateRequested     updating    both
  stranded    purgeRequested      purging     detach
  stranded    cancelRequested     cancelling  cancellation
  stranded    changed             cancelling  cancellation
  stranded    dropped             detached    detach
  stranded    outOfStep           stranded    both
  stranded    unheard             ignored
  stranded    amended             ignored
  cancelling  updateRequested     updating    cancellation
  cancelling  purgeRequested      purging     detach
  cancelling  cancelRequested     cancelling  cancellation
  cancelling  dropped             cancelled   nothing
  cancelling  purgeEchoed         cancelled   nothing
  cancelling  outOfStep           stranded    cancellation
  cancelling  expired             absent      nothing
  cancelling  unheard             ignored
  cancelling  amended             ignored
  cancelled   updateRequested     updating    nothing
  cancelled   purgeRequested      purging     detach
  cancelled   cancelRequested     cancelling  cancellation
  cancelled   purgeEchoed         cancelled   nothing
  cancelled   outOfStep           stranded    cancellation
  cancelled   expired             absent      nothing
  cancelled   implicitlyDetached  detached    detach
  cancelled   dropped             ignored
  cancelled   unheard             ignored
  cancelled   amended             ignored
  purging     purgeEnded          detached    detach
  detached    updateRequested     updating    detach
  detached    purgeRequested      purging     detach
  detached    cancelRequested     cancelling  cancellation
  detached    outOfStep           stranded    cancellation
  detached    expired             absent      nothing
  detached    dropped             ignored
  detached    unheard             ignored
  detached    amended             ignored`
  .trim()
  .split('\n')
  .map((line) => line.trim().split(/ +/));

const subscribersOf = ({ gateway }) => gateway.context.subscribersAt(gateway.nodes.all[0]);
const fromHlr = (rig, context, component) => rig.peer.open(context, [component], { to: 'vlr' });
const lastBegin = (rig) => rig.peer.take().findLast(({ type }) => type === 'begin');
const answering = (component) => (rig) => rig.peer.answer(lastBegin(rig)).end(component);
const asking = (procedure) => (rig) => rig.send(procedure);
const waiting = (duration) => (rig) => rig.tick(duration);
const silence = (rig) => rig.node.goSilent();
const inOrder =
  (...steps) =>
  async (rig) => {
    for (const step of steps) await step(rig);
  };
const attached = (rig) => attach(rig);

/** What brings each event about. Two have too many causes to name one, and are reported directly. */
const EVENTS = {
  updateRequested: asking('UpdateLocation'),
  purgeRequested: asking('PurgeMS'),
  purgeEchoed: asking('PurgeMS'),
  cancelRequested: (rig) => fromHlr(rig, ['locationCancellation', 3], cancel()),
  restoreRequested: (rig) => deliver(rig),
  confirmRequested: inOrder(
    (rig) => fromHlr(rig, ['reset', 2], invoke(reset, { 'hlr-Number': number(HLR_NUMBER) })),
    asking('SendAuthInfo'),
    answering(vectors([1])),
  ),
  accepted: answering(accepted()),
  denied: answering(error(1)),
  failed: answering(error(34)),
  vouchedFor: answering(error(34)),
  purgeEnded: answering(result(purgeMS)),
  changed: (rig) => fromHlr(rig, ['subscriberDataMngt', 3], insert({ imsi: IMSI, msisdn: MSISDN })),
  acknowledged: inOrder((rig) => (rig.node.respond = resultFor), waiting(10_000)),
  dropped: inOrder(
    (rig) => rig.node.send(resultFor({ type: requestType('LocationCancel'), imsi: IMSI })),
    waiting(0),
  ),
  outOfStep: inOrder(asking('UpdateLocation'), answering(error(34))),
  expired: waiting(120_000),
  implicitlyDetached: waiting(1_000),
  unheard: inOrder((rig) => subscribersOf(rig).notify(IMSI, 'unheard'), waiting(0)),
  amended: (rig) =>
    subscribersOf(rig).withLock(IMSI, (one) => one.report('amended', { mnrf: true })),
};

const STATES = {
  absent: inOrder(),
  registered: attached,
  updating: inOrder(attached, EVENTS.updateRequested),
  changing: inOrder(attached, silence, EVENTS.changed, waiting(1_000)),
  confirming: inOrder(attached, EVENTS.confirmRequested),
  restoring: EVENTS.restoreRequested,
  stranded: inOrder(attached, EVENTS.outOfStep),
  cancelling: inOrder(attached, silence, EVENTS.cancelRequested, waiting(1_000)),
  cancelled: inOrder(attached, EVENTS.cancelRequested),
  purging: inOrder(attached, EVENTS.purgeRequested),
  detached: inOrder(attached, EVENTS.purgeRequested, EVENTS.purgeEnded),
};

const cancelledByUs = inOrder(attached, (rig) =>
  fromHlr(
    rig,
    ['subscriberDataMngt', 3],
    insert({ imsi: IMSI, ...odb(), roamingRestrictionDueToUnsupportedFeature: true }),
  ),
);

function holding(entry) {
  if (!entry) return 'nothing';
  if (entry.subscription)
    return { data: 'change', withdrawn: 'both' }[entry.owed] ?? 'subscription';
  return entry.owed ? 'cancellation' : 'detach';
}

/** OsmoSGSN's dialect strands a subscriber, and OsmoMSC's echoes a cancellation with a purge. */
function rigFor(event) {
  const dialect = event === 'purgeEchoed' ? 'osmo-msc' : 'osmo-sgsn';
  const [timers, register] = [
    { node: '1s', withoutHlr: event === 'vouchedFor' ? '1h' : 0 },
    { maxAge: '100s' },
  ];
  return startRig({ node: { role: 'msc', dialect }, timers, register });
}

describe('a subscriber', () => {
  it.each(CELLS)('who is %s, on %s, is %s', async (from, event, to, holds) => {
    const rig = await rigFor(event);
    await (event === 'implicitlyDetached' ? cancelledByUs : STATES[from])(rig);
    const entries = [];
    rig.gateway.context.reporter.observe({
      transitioned: (transition) => transition.event === event && entries.push(rig.entry()),
    });
    rig.logs.length = 0;
    await EVENTS[event](rig);

    const line = { level: 'debug', imsi: IMSI, node: 'msc', event };
    expect([
      rig.logs.find((one) => one.event === event),
      entries[0] && holding(await entries[0]),
    ]).toEqual(
      to === 'ignored'
        ? [{ ...line, message: 'event ignored', state: from }, undefined]
        : [{ ...line, message: 'transition', from, to }, holds],
    );
  });

  it('is left as they are by any other event, and that is a warning', async () => {
    const rig = await startRig();
    await attach(rig);
    const before = await rig.entry();
    rig.logs.length = 0;
    await subscribersOf(rig).withLock(IMSI, (subscriber) => subscriber.report('denied'));
    const line = { level: 'warn', message: 'event not allowed in this state' };
    expect([rig.logs.splice(0), await rig.entry()]).toEqual([
      [{ ...line, imsi: IMSI, node: 'sgsn', event: 'denied', state: 'registered' }],
      before,
    ]);
  });
});

it('the cells above are all that the table has', () => {
  const cells = Object.entries(TRANSITIONS).flatMap(([state, events]) =>
    [...Object.keys(events), ...(IGNORED[state] ?? [])].map((event) => `${state} ${event}`),
  );
  expect(CELLS.map(([state, event]) => `${state} ${event}`).sort()).toEqual(cells.sort());
});
