import { expect, it } from 'vitest';
import { censusOf } from '../../src/register/census.js';
import { writeFormat } from '../../src/register/format.js';
import { MemoryStore } from '../../src/register/memory-store.js';
import { ABROAD_SGSN, homeNetwork, VLR } from '../gateway/home/network.js';
import { IMSI } from '../support/map.js';

it('counts the subscribers at our nodes, and lists those who are attached here or abroad', async () => {
  const store = new MemoryStore();
  const rig = await homeNetwork({}, { store });
  await rig.send('UpdateLocation', { cnDomain: 'cs' });
  await rig.updateGprs();
  expect(await censusOf(store)).toEqual({
    nodes: [['msc', 1]],
    attached: [
      [IMSI, 'GSUP'],
      [IMSI, 'GSUP', ABROAD_SGSN],
    ],
  });
  expect(await censusOf(store, false)).toEqual({ nodes: [['msc', 1]], attached: [] });
});

it('leaves out a node that has purged the subscriber', async () => {
  const store = new MemoryStore();
  const rig = await homeNetwork({}, { store });
  await rig.update(VLR);
  await rig.purge(VLR);
  expect(await censusOf(store)).toEqual({ nodes: [], attached: [] });
});

it('says why a register of a newer release would be refused', async () => {
  const store = new MemoryStore();
  await writeFormat(store, 99);
  expect((await censusOf(store)).refusal).toContain('has format 99');
});
