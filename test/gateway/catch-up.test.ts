/** Changes that nodes have missed, and the passes through the register that find them. */
import { expect, it, vi } from 'vitest';
import { attach, contexts, IMSI, insert, MSISDN, number } from '../support/map.js';
import { SGSN, startRig } from '../support/rig.js';

const OTHER = '001010000000002';
const nodes = ['a', 'b'].map((name, index) => ({
  ...SGSN,
  name,
  number: `44770090010${index}`,
  match: { ipaName: name },
}));

async function missChange(rig, imsi, node) {
  const change = insert({ imsi, msisdn: number('4912345') });
  const called = rig.peer.title(node.number, 149);
  await rig.peer.open(['subscriberDataMngt', 3], [change], { called });
}

it('a node that is slow to answer holds back nothing that another is owed', async () => {
  const rig = await startRig({ nodes });
  const b = await rig.connect('b');
  await attach(rig);
  await attach(rig, undefined, { node: b, fields: { imsi: OTHER } });
  [rig.node, b].forEach((node) => node.close());
  await missChange(rig, IMSI, nodes[0]);
  await missChange(rig, OTHER, nodes[1]);

  const silent = await rig.connect('a', (client) => client.goSilent());
  expect(silent.takeNames()).toEqual(['InsertSubscriberData Request']);
  expect((await rig.connect('b')).takeNames()).toEqual(['InsertSubscriberData Request']);
});

it('a change that a node leaves unanswered does not hold back the next subscriber', async () => {
  const rig = await startRig({ nodes });
  for (const imsi of [IMSI, OTHER])
    await attach(rig, { msisdn: MSISDN, ...contexts([1], true) }, { fields: { imsi } });
  rig.node.close();
  for (const imsi of [IMSI, OTHER]) await missChange(rig, imsi, nodes[0]);

  const silent = await rig.connect('a', (client) => client.goSilent());
  expect(silent.take().map(({ imsi }) => imsi)).toEqual([IMSI, OTHER]);
});

it('a reload reads the register once, and not at all while no node is connected', async () => {
  const rig = await startRig();
  await attach(rig);
  const entries = vi.spyOn(rig.register, 'entries');
  const passesOfReload = async () => {
    entries.mockClear();
    rig.gateway.reload(rig.config);
    await rig.tick();
    return entries.mock.calls.length;
  };
  expect(await passesOfReload()).toBe(1);
  rig.node.close();
  await rig.tick();
  expect(await passesOfReload()).toBe(0);
});
