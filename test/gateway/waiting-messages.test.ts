/** MNRF: after "absent", the phone's next contact alerts the HLR (TS 29.002 §23.4.2.1). */
import { describe, expect, it } from 'vitest';
import { errorFor, resultFor } from '../../src/gsup/codec.js';
import { ussd } from '../../src/simulator/other-services.js';
import { readyForSM } from '../../src/ss7/generated/MAP-ShortMessage.js';
import * as ss from '../../src/ss7/generated/MAP-Supplementary.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { hex } from '../support/hex.js';
import {
  accepted,
  attach,
  error,
  gist,
  IMSI,
  insert,
  invoke,
  MSISDN,
  result,
  vectors,
} from '../support/map.js';
import { startRig } from '../support/rig.js';
import { deliver, submit } from '../support/short-messages.js';

async function miss(rig, version) {
  rig.node.respond = (request) => errorFor(request, { cause: 17 });
  expect((await deliver(rig, version)).take().map(gist)[0]).toMatch(/absentSubscriber/);
  rig.node.respond = resultFor;
}

async function absent(version) {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  await miss(rig, version);
  return rig;
}

const asking = (procedure, answer, fields) => async (rig) => {
  await rig.send(procedure, fields);
  if (answer) await rig.peer.answer().end(answer);
};
const authenticate = asking('SendAuthInfo', vectors([1]));
const dial = invoke(ss.processUnstructuredSS_Request, ussd('*100#'));

/** The alerts that have been sent by the time that the phone has confirmed a new TMSI. */
async function alerts(rig) {
  await rig.tick(2_000);
  return rig.peer.take().filter(({ invoke }) => invoke?.opcode === readyForSM.code);
}

describe('the HLR is alerted once', () => {
  it.each([
    ['an authentication', authenticate],
    ['a location update', asking('UpdateLocation', accepted())],
    ['an IMEI check', asking('CheckIMEI', undefined, { imei: hex('07 53029900711684') })],
    [
      'a short message that fails',
      async (rig) => (await submit(rig), rig.peer.answer().end(error(34))),
    ],
    [
      'USSD',
      asking('ProcSS', result(ss.processUnstructuredSS_Request, ussd('Yes')), {
        sessionId: 1,
        sessionState: 'begin',
        ssInfo: Component.encode(dial),
      }),
    ],
    ['a delivery', deliver],
    [
      'a delivery to a full memory',
      (rig) => (
        (rig.node.respond = (request) => errorFor(request, { smRpCause: 22 })),
        deliver(rig)
      ),
    ],
    [
      'a purge and a new attach',
      async (rig) => {
        await asking('PurgeMS', result({ code: 67 }))(rig);
        await asking('UpdateLocation', accepted())(rig);
      },
    ],
  ])('by %s', async (_, contact) => {
    const rig = await absent();
    await rig.tick(60_000);
    expect(await alerts(rig)).toEqual([]);
    await contact(rig);
    const [alert, ...others] = await alerts(rig);
    expect([readyForSM.argument.decode(alert.invoke.parameter), others]).toEqual([
      { imsi: IMSI, alertReason: 'ms-Present' },
      [],
    ]);
    rig.node.take();
    await rig.peer.answer(alert).end(result(readyForSM));
    expect(rig.node.take()).toEqual([]);
    await authenticate(rig);
    expect(await alerts(rig)).toEqual([]);
  });

  it.each([1, 2])(
    'after a message of version %i, and a restart of the gateway',
    async (version) => {
      const rig = await absent(version);
      await rig.stopGateway();
      await rig.startGateway();
      rig.node = await rig.connect();
      await authenticate(rig);
      expect(await alerts(rig)).toHaveLength(1);
    },
  );

  it('when paging ends in silence', async () => {
    const rig = await startRig({ node: { role: 'msc' } });
    await attach(rig);
    rig.node.goSilent();
    await deliver(rig);
    await rig.tick(45_000);
    rig.peer.take();
    await authenticate(rig);
    expect(await alerts(rig)).toHaveLength(1);
  });

  it('for two contacts at once', async () => {
    const rig = await absent();
    await authenticate(rig);
    expect(await alerts(rig)).toHaveLength(1);
    await authenticate(rig);
    expect(await alerts(rig)).toEqual([]);
  });

  it("by the MSC's own report of free memory", async () => {
    const rig = await absent();
    await asking('ReadyForSM', result(readyForSM), { smRpMr: 1, alertReason: 'memoryAvailable' })(
      rig,
    );
    await authenticate(rig);
    expect(await alerts(rig)).toEqual([]);
  });
});

it.each([
  ['a failed authentication', asking('AuthFailureReport', result({ code: 15 }))],
  ['vectors that were refused', asking('SendAuthInfo', error(34))],
  ['a purge', asking('PurgeMS', result({ code: 67 }))],
])('%s is no contact', async (_, event) => {
  const rig = await absent();
  await event(rig);
  expect(await alerts(rig)).toEqual([]);
});

it('the flag stays for the next contact if the alert is lost', async () => {
  const rig = await absent();
  await authenticate(rig);
  await alerts(rig);
  await rig.tick(20_000);
  await authenticate(rig);
  expect(await alerts(rig)).toHaveLength(1);
});

it('the flag stays if the phone is absent again while the alert is under way', async () => {
  const rig = await absent();
  await authenticate(rig);
  const [alert] = await alerts(rig);
  await miss(rig);
  await rig.peer.answer(alert).end(result(readyForSM));
  await authenticate(rig);
  expect(await alerts(rig)).toHaveLength(1);
});

it('a phone whose update has crossed the delivery is busy, so that the centre tries again', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  rig.node.goSilent();
  const centre = await deliver(rig);
  await rig.tick(44_000);
  await rig.send('UpdateLocation');
  const hlr = rig.peer.answer();
  await rig.tick(1_000);
  await hlr.end(accepted());
  expect([centre.take().map(gist), (await rig.entry()).mnrf]).toEqual([
    ['end: error subscriberBusyForMT-SMS'],
    undefined,
  ]);
});

it('an alert that overtakes a second "absent" does not clear the flag', async () => {
  const rig = await absent();
  await authenticate(rig);
  const alert = rig.peer.answer((await alerts(rig))[0]);
  // An insert that the MSC leaves unanswered holds the subscriber's lock.
  rig.node.respond = (request) => request.smRpUi && errorFor(request, { cause: 17 });
  await rig.peer.open(['subscriberDataMngt', 3], [insert({ imsi: IMSI, msisdn: MSISDN })], {
    to: 'vlr',
  });
  const centre = await deliver(rig);
  await alert.end(result(readyForSM));
  await rig.tick(5_000);
  expect([centre.take().map(gist), (await rig.entry()).mnrf]).toEqual([
    ['end: error absentSubscriberSM'],
    true,
  ]);
});

it.each([
  ['an authentication', authenticate],
  [
    'a short message of its own',
    async (rig) => (await submit(rig), rig.peer.answer().end(error(34))),
  ],
])(
  'a phone that is heard by %s while a delivery waits is busy, and not absent',
  async (_, contact) => {
    const rig = await startRig({ node: { role: 'msc' } });
    await attach(rig);
    rig.node.goSilent();
    const heard = await deliver(rig);
    await contact(rig);
    await rig.tick(45_000);
    expect([heard.take().map(gist), (await rig.entry()).mnrf]).toEqual([
      ['end: error subscriberBusyForMT-SMS'],
      undefined,
    ]);
    await miss(rig);
  },
);

it.each([
  ['the MSC says so', (rig) => (rig.node.respond = (request) => errorFor(request, { cause: 2 }))],
  ['the MSC has purged it', asking('PurgeMS', { returnResultLast: { invokeID: 1 } })],
])('a phone is absent, and alerted later, if it is switched off and %s', async (_, switchOff) => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  await switchOff(rig);
  const [{ components }] = (await deliver(rig)).take();
  expect(components).toMatchObject([
    { returnError: { errorCode: 6, parameter: hex('3003020101') } },
  ]);
  rig.node.respond = resultFor;
  await asking('UpdateLocation', accepted())(rig);
  expect(await alerts(rig)).toHaveLength(1);
});

it('a phone is absent, and alerted later, while the MSC has yet to acknowledge our cancellation', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  rig.node.goSilent();
  const [msc] = rig.gateway.nodes.all;
  void rig.gateway.routes.routeFor(IMSI).cancel(msc, IMSI);
  await rig.tick(30_000);
  const centre = await deliver(rig);
  await rig.tick(6_000);
  expect(centre.take().map(gist)).toEqual(['end: error absentSubscriberSM']);
  rig.node.respond = resultFor;
  await rig.tick(30_000);
  rig.peer.take();
  await asking('UpdateLocation', accepted())(rig);
  expect(await alerts(rig)).toHaveLength(1);
});

it("a phone's report of free memory is answered before OsmoMSC gives up, after 15 s", async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await attach(rig);
  await rig.send('ReadyForSM', { smRpMr: 1, alertReason: 'memoryAvailable' });
  await rig.tick(14_000);
  expect(rig.node.take()).toMatchObject([{ name: 'ReadyForSM Error', smRpMr: 1 }]);
});
