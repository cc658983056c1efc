/** No partner, and no trusted title, can hold up another. */
import { expect, it } from 'vitest';
import { HLR_NUMBER, number } from '../../support/map.js';
import { CENTRE, homeNetwork, MSISDN, OTHER_VLR, VLR } from './network.js';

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
    const { error } = await rig.invoke(['shortMsgGateway', 3], 'sendRoutingInfoForSM', argument, {
      from,
    });
    errors.push(error);
  }
  expect(errors).toEqual([undefined, undefined, 'abort', undefined]);
});
