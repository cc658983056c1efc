/** What an operator is told of an HLR that answers late. */
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { describeSubscriber } from '../../src/cli/subscriber-text.js';
import { probeThrough } from '../../src/operator/probe.js';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { conclusionsOf, survey } from '../../src/operator/survey.js';
import { accepted, IMSI } from '../support/map.js';
import { startRig } from '../support/rig.js';

const [{ timers }] = parse(readFileSync('deploy/config/slow-partner.yaml', 'utf8')).hlrs;

async function surveyOf(rig) {
  async function ask(route) {
    const events = [];
    const request = { imsi: IMSI, procedures: ['SendAuthInfo'], route };
    const probing = probeThrough(rig.gateway, request, { send: (event) => events.push(event) });
    await rig.tick(40_000);
    await probing;
    return { result: events.at(-1).result, followed: [] };
  }
  const trials = [];
  for await (const trial of survey(ask, 'MAP')) trials.push(trial);
  return trials;
}

it.each(['sgsn', 'msc'])(
  'the survey for an %s waits for it, and proposes the timers of the recipe',
  async (role) => {
    const trials = await surveyOf(
      await startRig({ node: { role } }, { simulator: { quirks: new Set(['late-answer']) } }),
    );
    expect(trials.map(({ outcome }) => outcome)).toEqual(['timeout', ...Array(4).fill('success')]);
    const [findings, keys] = conclusionsOf(trials).join('\n').split('\n\n');
    expect(findings).toMatch(/X1.*"Slow partners"/);
    expect(parse(keys).hlrs[0].timers).toEqual(timers);
  },
);

it('the survey waits only once for an HLR that is silent', async () => {
  const trials = await surveyOf(await startRig());
  expect(trials.map(({ duration }) => duration)).toEqual([4_500, 30_000, 4_500, 4_500]);
});

it('the status of a subscriber who has timed out points to the settings', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await rig.send('UpdateLocation');
  await rig.tick(2_500);
  const text = describeSubscriber(await subscriberStatusOf(rig.gateway, IMSI)).join('\n');
  expect(text).toMatch(/Outcome timeout[^]*X1.*"Slow partners"/);
});

it("with the recipe's timers, an MSC's update may take 10 s", async () => {
  const rig = await startRig({ node: { role: 'msc' }, hlr: { timers } });
  await rig.send('UpdateLocation');
  await rig.tick(10_000);
  await rig.peer.answer().end(accepted());
  expect(rig.node.takeNames()).toEqual(['UpdateLocation Result']);
});
