/**
 * Messages pass between phones, an application and another network, while recipients fail, the gateway
 * crashes, and the register and OsmoHLR go away. SEED and RUNS choose how.
 */
import fc from 'fast-check';
import { it } from 'vitest';
import { APPLICATION, FOREIGNER, PHONES, World } from './world.js';

const oneOf = fc.constantFrom;
const senders = [APPLICATION, ...Object.keys(PHONES)];
const party = oneOf(...senders, FOREIGNER);
const step = (weight, action, ...values) => ({
  weight,
  arbitrary: fc.record({
    action: fc.constant(action),
    values: fc.tuple(...values),
    wait: oneOf(0, 1, 5, 33, 65, 1_000, 2_500, 40_000),
  }),
});

const steps = fc.oneof(
  step(12, 'submit', oneOf(...senders), party),
  step(5, 'setMode', party, oneOf('on', 'on', 'off', 'unreachable', 'full', 'broken')),
  step(3, 'crash'),
  step(3, 'setRegister', oneOf('away', 'full', undefined, undefined)),
  step(1, 'setCtrlSilent', fc.boolean()),
  step(1, 'reconnect'),
);

/** In milliseconds: a write to the register, and the way to OsmoHLR's control port. */
const delays = fc.record({ register: oneOf(0, 2, 30), 4259: oneOf(0, 2, 30) });

/** The first message's look-up waits for a silent control port, which answers again when the third one comes. */
const SLOW_LOOK_UP = [
  { register: 0, 4259: 30 },
  [
    { action: 'setCtrlSilent', values: [true], wait: 0 },
    { action: 'submit', values: ['447700900123', '447700900123'], wait: 1 },
    { action: 'submit', values: [APPLICATION, APPLICATION], wait: 1_000 },
    { action: 'submit', values: ['447700900123', '447700900123'], wait: 0 },
  ],
  false,
];

it(
  'each accepted message is delivered once and in order, or is reported as failed',
  { timeout: 900_000 },
  () =>
    fc.assert(
      fc.asyncProperty(
        delays,
        fc.array(steps, { maxLength: 24, size: 'max' }),
        fc.boolean(),
        async (delays, all, waitsForExpiry) => {
          const world = await World.start(delays);
          for (const { action, values, wait } of all) {
            await world[action](...values);
            await world.clock.advance(wait);
          }
          await world.finish(waitsForExpiry);
        },
      ),
      { numRuns: Number(process.env.RUNS ?? 200), examples: [SLOW_LOOK_UP] },
    ),
);
