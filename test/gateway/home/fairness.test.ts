/** No partner, and no trusted title, can hold up another. */
import { expect, it } from 'vitest';
import { error, HLR_NUMBER, IMSI, number } from '../../support/map.js';
import { CENTRE, homeNetwork, MSISDN, OTHER_VLR, places, VLR, VLR2 } from './network.js';
import { subscriberWith } from './osmo-hlr.js';

it.each([
  ['our HLR', ['infoRetrieval', 3], [HLR_NUMBER, 6]],
  ['our VLR', ['locationCancellation', 3], ['447700900200', 7]],
])("a partner's empty Begins to %s leave room for everybody else", async (_, context, called) => {
  const rig = await homeNetwork({ limits: { incomingDialogues: 20 } });
  const { peer } = rig;
  for (let count = 0; count < 40; count++)
    await peer.open(context, [], {
      calling: peer.title(`${VLR}${count}`, 7),
      called: peer.title(...called),
    });
  expect(peer.take().filter(({ type }) => type === 'continue')).toHaveLength(10);
  expect((await rig.update(OTHER_VLR)).result).toBeDefined();
  const ofRoamer = await peer.open(['locationCancellation', 3], [], { from: '4917', to: 'vlr' });
  expect(ofRoamer.take()).toMatchObject([{ type: 'continue' }]);
});

it('each trusted title has a rate limit of its own', async () => {
  const OTHER_CENTRE = '447700900003';
  const rig = await homeNetwork({ home: { trustedTitles: [CENTRE, OTHER_CENTRE], rateLimit: 2 } });
  await rig.update();
  const errors = [];
  for (const from of [CENTRE, CENTRE, CENTRE, OTHER_CENTRE]) {
    const argument = {
      msisdn: number(MSISDN),
      serviceCentreAddress: number(from),
      'sm-RP-PRI': false,
    };
    const outcome = await rig.invoke(['shortMsgGateway', 3], 'sendRoutingInfoForSM', argument, {
      from,
    });
    errors.push(outcome.error);
  }
  expect(errors).toEqual([undefined, undefined, 'abort', undefined]);
});

it("a partner's unanswered updates hold up no other partner's, not even for one subscriber", async () => {
  const rig = await homeNetwork({ limits: { incomingDialogues: 40 } });
  await rig.update(OTHER_VLR);
  for (let count = 0; count < 40; count++) await rig.slowUpdate(`${VLR}${count}`);
  expect((await rig.purge(OTHER_VLR)).result).toEqual({ freezeTMSI: true });
  expect((await rig.update(OTHER_VLR)).result).toBeDefined();
  expect(await places(rig)).toEqual([`${OTHER_VLR} registered`]);
});

it("a partner's invented nodes cannot push another partner's cancellation out of the record", async () => {
  const rig = await homeNetwork();
  await rig.update(OTHER_VLR);
  for (let count = 0; count < 12; count++) await rig.update(`${VLR}${count}`);
  const owed = (await places(rig)).filter((place) => place.endsWith('cancelled'));
  expect(owed).toHaveLength(8);
  expect(owed).toContain(`${OTHER_VLR} cancelled`);
});

/** Registers so many subscribers at each of these VLRs. */
async function crowded(counts) {
  const rig = await homeNetwork();
  let next = 1_000;
  for (const [vlr, count] of counts) {
    for (let left = count; left > 0; left--, next++) {
      const imsi = `00101000000${next}`;
      rig.osmo.subscribers[imsi] = subscriberWith(`44770090${next}`);
      await rig.update(vlr, { imsi });
    }
  }
  return rig;
}

const takeTo = ({ peer }, node) => {
  const taken = peer.inbox.filter(({ path }) => path.local.globalTitle.digits === node);
  peer.inbox = peer.inbox.filter((message) => !taken.includes(message));
  return taken;
};

it("a dead node's cancellations delay no other node's, and wait until it is heard again", async () => {
  const rig = await crowded([
    [VLR, 300],
    [VLR2, 2],
    [OTHER_VLR, 2],
  ]);
  const { subscribers } = rig.osmo;
  rig.osmo.subscribers = {};
  await rig.tick(11_000);
  expect(takeTo(rig, VLR)).toHaveLength(128);
  expect((await rig.requests()).map(({ to }) => to)).toEqual([VLR2, VLR2, OTHER_VLR, OTHER_VLR]);

  await rig.tick(3_600_000);
  // The pauses double up to five minutes, and each is followed by four cancellations.
  expect(takeTo(rig, VLR)).toHaveLength(14 * 4);
  rig.osmo.subscribers[IMSI] = subscribers[IMSI];
  await rig.vectors();
  let answered = 0;
  for (let round = 0; round < 5; round++) answered += (await rig.requests()).length;
  expect(answered).toBe(300);
});

it.each([
  ['refuses', (dialogue) => dialogue.refuse({ 'dialogue-service-user': 1 })],
  [
    'rejects',
    (dialogue) =>
      dialogue.end({
        reject: {
          invokeID: { derivable: dialogue.begin.invoke.invokeID },
          problem: { invokeProblem: 'mistypedParameter' },
        },
      }),
  ],
  [
    'has only version 1 of',
    (dialogue) => dialogue.abort({ pAbortCause: 'incorrectTransactionPortion' }),
  ],
])('a node that %s a cancellation gets it in version 1', async (_, refuse) => {
  const rig = await homeNetwork();
  await rig.update();
  await rig.update(OTHER_VLR);
  while (rig.peer.inbox[0].context) await refuse(rig.peer.answer());
  expect(await rig.requests()).toMatchObject([
    { name: 'cancelLocation', argument: { imsi: IMSI } },
  ]);
  expect(await places(rig)).toEqual([`${OTHER_VLR} registered`]);
});

it('a cancellation that gets an error stays owed, and is repeated ever more rarely', async () => {
  const rig = await homeNetwork();
  await rig.update();
  await rig.update(OTHER_VLR);
  const seconds = [];
  for (let second = 0; second < 700; second += 10) {
    for (const begin of rig.peer.take()) {
      seconds.push(second);
      await rig.peer.answer(begin).end(error(34, undefined, begin.invoke.invokeID));
    }
    await rig.tick(10_000);
  }
  expect(seconds).toEqual([0, 10, 30, 70, 150, 310, 630]);
  expect(await places(rig)).toContain(`${VLR} cancelled`);
});

it("a cancellation that a node ignores does not hold up that node's next one", async () => {
  const rig = await crowded([[VLR, 2]]);
  const [first, second] = Object.keys(rig.osmo.subscribers).slice(1);
  delete rig.osmo.subscribers[first];
  await rig.tick(1_000_000);
  rig.peer.take();
  delete rig.osmo.subscribers[second];
  await rig.tick(11_000);
  expect((await rig.requests()).map(({ argument }) => argument.identity.imsi)).toContain(second);
});

it("alerts that a partner has sent to another's VLR do not hold up that VLR's cancellations", async () => {
  const rig = await crowded([[VLR, 1]]);
  const argument = {
    msisdn: number(MSISDN),
    serviceCentreAddress: number(VLR),
    'sm-RP-PRI': false,
  };
  await rig.invoke(['shortMsgGateway', 3], 'sendRoutingInfoForSM', argument, { from: OTHER_VLR });
  await rig.update(OTHER_VLR);
  await rig.tick(700_000);
  rig.peer.take();
  delete rig.osmo.subscribers['001010000001000'];
  await rig.tick(11_000);
  expect((await rig.requests()).map(({ name }) => name)).toContain('cancelLocation');
});

it("one partner's backlog at OsmoHLR leaves room for another partner and for our own nodes", async () => {
  const rig = await homeNetwork();
  await rig.vectors();
  rig.osmo.isSilent = true;
  for (let count = 0; count < 300; count++) await rig.vectors();
  await rig.tick(1_000);
  rig.osmo.asked.length = 0;
  expect((await rig.vectors()).error).toBe('systemFailure');
  await rig.vectors({}, { from: OTHER_VLR });
  await rig.send('SendAuthInfo', { cnDomain: 'cs' });
  expect(rig.osmo.asked).toEqual(['SendAuthInfo', 'SendAuthInfo']);
});
