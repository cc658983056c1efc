/**
 * A phone wanders between partners and home, while nodes are slow or dead, the gateway crashes, the
 * register fails, and OsmoHLR changes without a word. SEED and RUNS choose how.
 */
import fc from 'fast-check';
import { it } from 'vitest';
import { MSISDN } from '../osmo-hlr.js';
import { DIRECT, FOREIGN, OWN, PROFILES, World } from './world.js';

const oneOf = fc.constantFrom;
const foreign = oneOf(...Object.keys(FOREIGN));
const step = (weight, action, ...values) => ({
  weight,
  arbitrary: fc.record({
    action: fc.constant(action),
    values: fc.tuple(...values),
    wait: oneOf(1, 1, 5, 50, 1_000, 2_500, 12_000, 40_000),
  }),
});
const changes = oneOf(
  ...[MSISDN, '447700900124', '447700900125', undefined].map((msisdn) => ({ msisdn })),
  ...[false, true, true].flatMap((allows) => [{ cs: allows }, { ps: allows }]),
);

const steps = fc.oneof(
  step(12, 'attach', foreign),
  step(6, 'attach', oneOf(...Object.keys(OWN), 'msc', DIRECT)),
  step(4, 'setMode', foreign, oneOf('slow', 'slow', 'dead', 'failing', 'version 2', 'prompt')),
  step(4, 'change', changes, fc.boolean()),
  step(4, 'setProfile', fc.nat(PROFILES.length - 1)),
  step(3, 'crash'),
  step(3, 'setRegister', oneOf('away', 'full', undefined, undefined)),
  step(1, 'setCtrlSilent', oneOf(true, false, false)),
  step(1, 'purge', foreign),
  ...['delete', 'cancel', 'restart', 'restartOsmoHlr', 'intrude'].map((action) => step(1, action)),
);

/** In milliseconds: a write to the register, and the ways to the STP, OsmoHLR and its control port. */
const delay = oneOf(0, 2, 30);
const delays = fc.record({ register: delay, 2905: delay, 4222: delay, 4259: delay });

/** One update fails after OsmoHLR has stored it, while another is under way that never gets that far. */
const BOTH_UPDATES_FAIL = [
  { register: 0, 2905: 0, 4222: 0, 4259: 30 },
  [
    { action: 'setCtrlSilent', values: [true], wait: 1 },
    { action: 'attach', values: ['msc'], wait: 1 },
    { action: 'attach', values: ['61491570001'], wait: 51 },
    { action: 'attach', values: ['15550100001'], wait: 1 },
    { action: 'setProfile', values: [2], wait: 1 },
  ],
];

it(
  'at rest, the nodes, the register and OsmoHLR agree, and the latest attach holds',
  { timeout: 900_000 },
  () =>
    fc.assert(
      fc.asyncProperty(
        delays,
        fc.array(steps, { maxLength: 16, size: 'max' }),
        async (delays, all) => {
          const world = await World.start(delays);
          for (const { action, values, wait } of all) {
            await world[action](...values);
            await world.clock.advance(wait);
          }
          await world.finish();
        },
      ),
      { numRuns: Number(process.env.RUNS ?? 300), examples: [BOTH_UPDATES_FAIL] },
    ),
);
