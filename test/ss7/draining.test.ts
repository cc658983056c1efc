/** A gateway that is shutting down must not take the traffic from the other one of its pair. */
import { expect, it } from 'vitest';
import { startRig } from '../support/rig.js';
import { setUp } from '../support/stps.js';

it.each([
  ['its association is made anew', ({ stp }) => stp.connection.close('gone')],
  ['the STP has made it inactive', ({ stp }) => stp.send({ type: 'ASPIA_ACK' })],
  ['its server is pending', ({ stp }) => stp.send({ type: 'NTFY', status: 0x10004 })],
  ['its DATA is unexpected', ({ stp }) => stp.send({ type: 'ERR', errorCode: 6 })],
  [
    'the ASP that has overridden it fails',
    async ({ stp }) => {
      for (const status of [0x20002, 0x10004]) await stp.send({ type: 'NTFY', status });
    },
  ],
  [
    'a node connects',
    async ({ m3ua, clock }) => {
      for (const isActive of [false, true]) {
        m3ua.setActive(isActive);
        await clock.advance();
      }
    },
  ],
])('sends no ASPAC when %s, as it would otherwise', async (_, provoke) => {
  for (const isDraining of [false, true]) {
    const setting = await setUp();
    setting.m3ua.transfer(186, 0, Buffer.of(9));
    await setting.clock.advance();
    setting.stp.take();
    if (isDraining) setting.m3ua.drain();
    await provoke(setting);
    await setting.clock.advance(15_000);
    expect(setting.stp.take().includes('ASPAC')).toBe(!isDraining);
  }
});

it('withdraws an ASPAC that is unanswered, and does not repeat it', async () => {
  const { m3ua, stp, clock } = await setUp({ answers: { ASPAC: { type: 'BEAT_ACK' } } });
  stp.take();
  m3ua.drain();
  await clock.advance(15_000);
  expect([stp.take(), m3ua.links[0].state]).toEqual([['ASPIA'], 'inactive']);
});

it('begins when the gateway is told to stop, and not when its work has ended', async () => {
  const rig = await startRig();
  await rig.send('UpdateLocation');
  const stopped = rig.gateway.stop();
  rig.peer.m3ua.links[0].associations[0].close('gone');
  await rig.tick(5_000);
  expect(rig.gateway.ss7.m3ua.links[0].state).toBe('inactive');
  await rig.tick(30_000);
  await stopped;
});
