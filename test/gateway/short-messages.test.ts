import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { errorFor, resultFor } from '../../src/gsup/codec.js';
import {
  mo_ForwardSM,
  mt_ForwardSM,
  readyForSM,
} from '../../src/ss7/generated/MAP-ShortMessage.js';
import { encodeUserInformation } from '../../src/ss7/map/user-information.js';
import { hex, toHex } from '../support/hex.js';
import { attach, error, gist, IMSI, invoke, MSISDN, number, result } from '../support/map.js';
import { startRig } from '../support/rig.js';
import {
  CENTRE,
  deliver,
  DELIVERY as message,
  FROM_CENTRE,
  submit as send,
  TPDU,
} from '../support/short-messages.js';

describe('from a phone', () => {
  async function submit(smRpUi = TPDU) {
    const rig = await startRig({ node: { role: 'msc' } });
    await attach(rig);
    await send(rig, { smRpUi });
    return { rig, centre: rig.peer.answer() };
  }

  it('goes to the service centre that the phone names', async () => {
    const { rig, centre } = await submit();
    expect(centre.begin.path).toMatchObject({
      local: { ssn: 8, globalTitle: { digits: '4917000' } },
      remote: { ssn: 8 },
    });
    expect(mo_ForwardSM.argument.decode(centre.begin.invoke.parameter)).toEqual({
      'sm-RP-DA': { serviceCentreAddressDA: CENTRE },
      'sm-RP-OA': { msisdn: MSISDN },
      'sm-RP-UI': TPDU,
      imsi: IMSI,
    });
    await centre.end(result(mo_ForwardSM, { 'sm-RP-UI': hex('0100') }));
    expect(rig.node.take()).toMatchObject([
      { name: 'MO-ForwardSM Result', smRpMr: 42, messageClass: 'sms', smRpUi: hex('0100') },
    ]);
  });

  it('follows an empty Begin if it is long', async () => {
    const { rig, centre } = await submit(Buffer.alloc(175));
    expect(gist(centre.begin)).toBe('begin');
    await centre.continue();
    expect(rig.peer.take().map(gist)).toEqual(['continue: invoke 46']);
    await centre.end(result(mo_ForwardSM));
    expect(rig.node.takeNames()).toEqual(['MO-ForwardSM Result']);
  });

  it('is answered before OsmoMSC gives up, after 15 s', async () => {
    const { rig } = await submit();
    await rig.tick(14_000);
    expect(rig.node.take()).toMatchObject([{ name: 'MO-ForwardSM Error', smRpCause: 38 }]);
  });

  it('falls back to version 2, without the IMSI', async () => {
    const { rig, centre } = await submit();
    await centre.offer(2);
    const { context, invoke } = rig.peer.takeOne();
    expect([context, toHex(invoke.parameter).endsWith(toHex(TPDU))]).toEqual([
      '0.4.0.0.1.0.21.2',
      true,
    ]);
  });

  it.each([
    [error(32, '30030a0104'), 42],
    [error(32, '0a0103'), 1],
    [error(32, '30030a0106'), 28],
    [error(21), 69],
    [error(34), 38],
  ])('fails with an RP cause, case %#', async (component, smRpCause) => {
    const { rig, centre } = await submit();
    await centre.end(component);
    expect(rig.node.take()).toMatchObject([{ name: 'MO-ForwardSM Error', smRpMr: 42, smRpCause }]);
  });

  it("passes on the service centre's report of a failure", async () => {
    const { rig, centre } = await submit();
    await centre.end(error(32, '300a 0a0104 040501c0006221'));
    expect(rig.node.take()).toMatchObject([{ smRpCause: 42, smRpUi: hex('01c0006221') }]);
  });

  it('tells the HLR when memory is available', async () => {
    const rig = await startRig({ node: { role: 'msc' } });
    await rig.send('ReadyForSM', { smRpMr: 7, alertReason: 'memoryAvailable' });
    const hlr = rig.peer.answer();
    expect(readyForSM.argument.decode(hlr.begin.invoke.parameter)).toEqual({
      imsi: IMSI,
      alertReason: 'memoryAvailable',
    });
    await hlr.end(result(readyForSM));
    expect(rig.node.take()).toMatchObject([{ name: 'ReadyForSM Result', smRpMr: 7 }]);
  });
});

describe('to a phone', () => {
  async function registered(config) {
    const rig = await startRig({ node: { role: 'msc' }, ...config });
    await attach(rig);
    rig.node.respond = (request) => resultFor(request, { smRpMr: 200 });
    return rig;
  }

  it('comes from any service centre, and is matched whatever reference the MSC answers with', async () => {
    const rig = await registered();
    expect((await deliver(rig)).take().map(gist)).toEqual(['end: result']);
    expect(rig.node.take()).toMatchObject([
      {
        name: 'MT-ForwardSM Request',
        messageClass: 'sms',
        smRpMr: 0,
        smRpDa: { imsi: IMSI },
        smRpOa: { serviceCentre: CENTRE },
        smRpUi: TPDU,
      },
    ]);
  });

  it('is refused as busy behind one whose paging fails: at once if many wait, else when that ends', async () => {
    const rig = await registered();
    rig.node.goSilent();
    const answers = [];
    for (let count = 0; count < 10; count++) answers.push(...(await deliver(rig)).take().map(gist));
    expect(answers).toEqual(['end: error subscriberBusyForMT-SMS']);
    await rig.tick(rig.config.timers.delivery);
    expect(rig.peer.take().map(gist)).toEqual([
      'end: error absentSubscriberSM',
      ...Array(8).fill('end: error subscriberBusyForMT-SMS'),
    ]);
    expect(rig.node.take()).toHaveLength(1);
  });

  it("counts against its sender's half of the limit even after its dialogue is aborted", async () => {
    const rig = await registered({ limits: { incomingDialogues: 6 } });
    rig.node.goSilent();
    for (let count = 0; count < 6; count++) {
      const centre = await rig.peer.open(['shortMsgMT-Relay', 3], [], FROM_CENTRE);
      if (centre.take()[0].type === 'abort') continue;
      await centre.continue(invoke(mt_ForwardSM, message));
      await centre.abort({});
    }
    expect(rig.gateway.context.work.size).toBe(3);
  });

  it('may follow an empty Begin, and be followed by more', async () => {
    const rig = await registered();
    const centre = await rig.peer.open(['shortMsgMT-Relay', 3], [], FROM_CENTRE);
    expect(centre.take().map(gist)).toEqual(['continue']);
    await centre.continue(invoke(mt_ForwardSM, { ...message, moreMessagesToSend: true }));
    await centre.continue(
      invoke(
        mt_ForwardSM,
        {
          'sm-RP-DA': { 'noSM-RP-DA': true },
          'sm-RP-OA': { 'noSM-RP-OA': true },
          'sm-RP-UI': hex('09'),
        },
        2,
      ),
    );
    expect(centre.take().map(gist)).toEqual(['continue: result', 'end: result']);
    expect(rig.node.take()).toMatchObject([
      { moreMessages: 1 },
      { imsi: IMSI, smRpOa: { serviceCentre: CENTRE }, smRpUi: hex('09') },
    ]);
  });

  it.each([
    [3, { smRpCause: 22 }, 32, '30030a0100'],
    [3, { smRpCause: 111 }, 32, '30030a0101'],
    [3, { smRpCause: 22, smRpUi: hex('00d300') }, 32, '30080a0100040300d300'],
    [2, { smRpCause: 111, smRpUi: hex('00ff00') }, 32, '30080a0101040300ff00'],
    [3, { smRpCause: 22, smRpUi: Buffer.alloc(201) }, 32, '30030a0100'],
    [1, { smRpCause: 22, smRpUi: hex('00d300') }, 32, '0a0100'],
    [1, undefined, 27, undefined],
    [3, { cause: 2 }, 6, '3003020101'],
    [2, { cause: 2 }, 27, undefined],
    [1, { cause: 2 }, 27, undefined],
    [3, { cause: 17 }, 6, '3003020100'],
    [3, undefined, 6, '3003020100'],
    [2, undefined, 27, undefined],
  ])('in version %i turns %j into error %i', async (version, fields, errorCode, parameter) => {
    const rig = await registered();
    rig.node.respond = (request) => fields && errorFor(request, fields);
    const centre = await deliver(rig, version);
    await rig.tick(45_000);
    const { returnError } = centre.take()[0].components[0];
    expect([returnError.errorCode, toHex(returnError.parameter)]).toEqual([errorCode, parameter]);
  });

  it('is delivered in version 1', async () => {
    const rig = await registered();
    const { path } = await deliver(rig, 3, { 'sm-RP-UI': hex('00') });
    [rig.peer, rig.node].forEach((side) => side.take());
    await rig.peer.sendRaw(path, hex(readFileSync('test/cases/mt-sms-v1.hex', 'utf8')));
    const answer = rig.peer.takeOne();
    expect([gist(answer), answer.dialogue]).toEqual(['end: result', undefined]);
    expect(rig.node.take()).toMatchObject([{ name: 'MT-ForwardSM Request', imsi: IMSI }]);
  });

  it.each([3, 2])(
    'in version %i may be addressed by LMSI, with the IMSI in the opening',
    async (version) => {
      const rig = await registered();
      const byLmsi = { 'sm-RP-DA': { lmsi: hex('01020304') } };
      const userInformation = encodeUserInformation({
        'map-open': { destinationReference: number(IMSI, 0x96) },
      });
      expect((await deliver(rig, version, byLmsi, { userInformation })).take().map(gist)).toEqual([
        'end: result',
      ]);
      expect(rig.node.take()).toMatchObject([{ imsi: IMSI, smRpDa: { imsi: IMSI } }]);
      expect((await deliver(rig, version, byLmsi)).take().map(gist)).toEqual([
        'end: error dataMissing',
      ]);
    },
  );

  it('goes one at a time', async () => {
    const rig = await registered();
    rig.node.goSilent();
    const [first, second] = [await deliver(rig), await deliver(rig)];
    expect(rig.node.inbox).toHaveLength(1);
    rig.node.send(resultFor(rig.node.take()[0]));
    await rig.tick();
    expect([first.take().length, second.take().length, rig.node.inbox.length]).toEqual([1, 0, 1]);
  });

  it('needs a registered subscriber, and a listed sender if there is a list', async () => {
    const empty = await startRig({ node: { role: 'msc' } });
    const listed = await registered({ sms: { trustedTitles: ['44770'] } });
    const centre = await deliver(empty);
    await empty.peer.answer().end(error(34));
    expect(centre.take().map(gist)).toEqual(['end: error unidentifiedSubscriber']);
    expect((await deliver(listed)).take().map(gist)).toEqual(['abort: refused']);
    expect([empty.node.take(), listed.node.take()]).toEqual([[], []]);
  });
});
