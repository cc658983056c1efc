/** What an operator is told of an HLR that answers late. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { describeSubscriber } from '../../src/cli/subscriber-text.js';
import { probeThrough } from '../../src/operator/probe.js';
import { reasonInWords } from '../../src/operator/reasons.js';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { conclusionsOf, survey } from '../../src/operator/survey.js';
import { errorFor } from '../../src/gsup/codec.js';
import { accepted, IMSI, vectors } from '../support/map.js';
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

it('but not if the procedure has another timer', async () => {
  const rig = await startRig({ node: { role: 'msc' } });
  await rig.send('PurgeMS');
  await rig.tick(5_000);
  const text = describeSubscriber(await subscriberStatusOf(rig.gateway, IMSI)).join('\n');
  expect(text).toMatch(/purge[^]*Outcome timeout/);
  expect(text).not.toContain('X1');
});

it("a partner's node that is silent is not called an HLR", () => {
  expect(reasonInWords('timeout', { openedBy: 'gateway', partner: 'acme' })).toBe(
    "The partner's node did not answer in time.",
  );
  expect(reasonInWords('timeout', { openedBy: 'network', partner: 'acme' })).toBe(
    'The HLR did not answer in time.',
  );
});

describe("with the recipe's timers", () => {
  /** The HLR takes `delay` for each answer. An MSC that has given up no longer knows the phone. */
  async function slowAttach(delay, hasGivenUp, procedures = ['SendAuthInfo', 'UpdateLocation']) {
    const rig = await startRig({ node: { role: 'msc' }, hlr: { timers } });
    if (hasGivenUp) rig.node.respond = (request) => errorFor(request, { cause: 2 });
    for (const procedure of procedures) {
      await rig.send(procedure);
      await rig.tick(delay);
      await rig.peer.answer().end(procedure === 'SendAuthInfo' ? vectors([1]) : accepted());
      await rig.tick(500);
    }
    await rig.tick(2_000);
    const status = await subscriberStatusOf(rig.gateway, IMSI);
    return {
      told: rig.node.takeNames(),
      states: status.registrations.map(({ state }) => state),
      text: describeSubscriber(status).join('\n'),
      logged: rig.logs.filter(({ message }) => message.includes('X1')),
    };
  }

  it('an HLR may take 8 s for each answer to an MSC, and the operator is reminded of X1', async () => {
    expect(await slowAttach(8_000, false)).toMatchObject({
      told: ['SendAuthInfo Result', 'UpdateLocation Result', 'InsertSubscriberData Request'],
      states: ['registered'],
      text: expect.stringMatching(/took 16.5 s.*X1/),
      logged: [{ level: 'info', duration: 16_500 }],
    });
  });

  it.each([
    ['an update', 3_000, undefined, 'update-location'],
    ['vectors', 6_000, ['SendAuthInfo'], 'send-auth-info'],
  ])(
    'the log and the status tell of %s too late for X1',
    async (_, delay, procedures, procedure) => {
      expect(await slowAttach(delay, true, procedures)).toMatchObject({
        states: [],
        text: expect.stringMatching(/too late for the MSC's timer X1[^]*"Slow partners"/),
        logged: [{ level: 'warn', procedure, imsi: IMSI }],
      });
    },
  );

  it('an MSC is not asked after a quick update', async () => {
    expect(await slowAttach(1_500, false)).toMatchObject({
      told: ['SendAuthInfo Result', 'UpdateLocation Result'],
      logged: [],
    });
  });
});
