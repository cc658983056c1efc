/** Random interleavings of both sides, with losses, outages and reloads, against a model of two nodes. */
import fc from 'fast-check';
import { it } from 'vitest';
import { IMSIS, Run } from './run.js';

function stepsOf(role) {
  const imsi = fc.constantFrom(IMSIS[0], ...IMSIS);
  // Most steps are at one node, so that its rarer interleavings still come up.
  const site = fc.constantFrom(0, 0, 0, 1);
  const oneOf = (words) => fc.constantFrom(...words.split(' '));
  const step = (weight, actions, ...values) => ({
    weight,
    arbitrary: fc.tuple(oneOf(actions), site, ...values),
  });
  const [opens, phones] =
    role === 'sgsn'
      ? ['cancel insert insert delete bar bar reset', 'activate']
      : [
          'cancel insert bar reset sms sms sms call call',
          'submit submit coverage coverage loseEntry switchOff periodicUpdate',
        ];
  const steps = fc.oneof(
    step(10, 'ask', oneOf('UpdateLocation UpdateLocation SendAuthInfo PurgeMS'), imsi),
    step(
      16,
      'answer',
      oneOf('accept accept accept deny fail abort lose stall'),
      fc.nat(13),
      fc.boolean(),
    ),
    step(10, 'open', oneOf(opens), imsi, fc.integer({ min: 1, max: 4 })),
    step(4, 'wait', fc.constantFrom(100, 2_500, 6_000, 20_000)),
    step(4, 'busy busy free reconnect cutOff'),
    step(5, 'attach', imsi, fc.boolean()),
    step(7, phones, imsi),
    step(1, 'reload', oneOf('number number route nothing')),
    step(1, 'outage'),
  );
  return fc.array(steps, { maxLength: 50, size: 'max' });
}

/** The register loses an entry whose update is due, and a pending change writes it back after the next scan. */
const LOST_WHILE_DUE = [
  ['attach', 0, '001010000000002', false],
  ['ask', 0, 'UpdateLocation', '001010000000002'],
  ['busy', 0],
  ['open', 0, 'bar', '001010000000002', 1],
  ['answer', 0, 'fail', 0, false],
  ['loseEntry', 0, '001010000000002'],
  ['open', 0, 'reset', '001010000000001', 1],
];

/** The lifting of a barring waits behind an update, which a new barring then joins. */
const CHANGE_OVERTAKES = [
  ['open', 0, 'bar', '001010000000001', 1],
  ['ask', 0, 'PurgeMS', '001010000000001'],
  ['ask', 0, 'UpdateLocation', '001010000000002'],
  ['attach', 0, '001010000000001', false],
  ['open', 0, 'bar', '001010000000001', 1],
  ['answer', 0, 'accept', 0, false],
  ['open', 0, 'bar', '001010000000001', 1],
  ['answer', 0, 'accept', 0, false],
];

it.each(['sgsn', 'msc'])(
  'with two of role %s, answers each request once, keeps nodes and register in agreement, and leaves nothing behind',
  (role) =>
    fc.assert(
      fc.asyncProperty(stepsOf(role), async (steps) => {
        const run = await Run.start(role);
        for (const [action, site, ...values] of steps) {
          await run[action](run.sites[site], ...values);
          await run.observe();
        }
        await run.finish();
      }),
      {
        numRuns: Number(process.env.RUNS ?? 300),
        examples: role === 'msc' ? [[LOST_WHILE_DUE]] : [[CHANGE_OVERTAKES]],
      },
    ),
  600_000,
);
