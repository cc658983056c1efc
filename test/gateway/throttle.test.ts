import { expect, it } from 'vitest';
import { ManualClock } from '../../src/foundation/manual-clock.js';
import { Throttle } from '../../src/gateway/dialogues/throttle.js';

const TIMEOUT = 5_000;
const STEP = 10;

/** A peer that works through its queue in order, also through what has timed out. Counts by second. */
async function simulate(seconds, offered, capacity, latency = 0) {
  const clock = new ManualClock();
  const throttle = new Throttle(clock);
  const counts = Array.from({ length: seconds + 1 }, () => ({ served: 0, refused: 0 }));
  const count = (what) => counts[Math.floor((clock.now() - start) / 1000)][what]++;
  const start = clock.now();
  let freeAt = start;
  for (let time = 0; time < seconds * 1000; time += STEP) {
    for (let index = 0; index < (offered(time / 1000) * STEP) / 1000; index++) {
      const now = clock.now();
      if (throttle.admit(TIMEOUT)) {
        count('refused');
        continue;
      }
      freeAt = Math.max(freeAt, now) + 1000 / capacity;
      const delay = freeAt - now + latency;
      clock.after(Math.min(delay, TIMEOUT), () => {
        throttle.ended(now, delay < TIMEOUT);
        if (delay < TIMEOUT) count('served');
      });
    }
    await clock.advance(STEP);
  }
  return counts;
}

it('keeps a peer answering at its full rate under three times the load, and lets go after it', async () => {
  const counts = await simulate(20, (second) => (second < 15 ? 1500 : 200), 500);
  for (const { served } of counts.slice(1, 15)) expect(served).toBeGreaterThan(475);
  expect(counts.slice(16).map(({ refused }) => refused)).toEqual([0, 0, 0, 0, 0]);
});

it('lets no more than half a second of requests pile up for a silent peer', async () => {
  const counts = await simulate(4, () => 2_000, 1e-9);
  expect(counts.map(({ refused }) => refused)).toEqual([740, 2_000, 2_000, 2_000, 0]);
});

it.each([
  ['a burst that the peer soon works off', (second) => (second === 0 ? 500_000 : 0), 10_000, 0],
  ['a far peer with a moderate load', () => 100, 10_000, 2_000],
])('refuses nothing of %s', async (_, offered, capacity, latency) => {
  const counts = await simulate(6, offered, capacity, latency);
  expect(counts.filter(({ refused }) => refused > 0)).toEqual([]);
  expect(counts.some(({ served }) => served > 0)).toBe(true);
});
