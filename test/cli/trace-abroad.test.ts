/** `trace`, fed with the events of a gateway that is an HLR. */
import { afterEach, expect, it, vi } from 'vitest';
import trace from '../../src/cli/trace.js';
import { ControlClient } from '../../src/daemon/control/client.js';
import { watchTraffic } from '../../src/operator/traffic.js';
import { Taps } from '../../src/socket/taps.js';
import { homeNetwork, STRANGER, VLR } from '../gateway/home/network.js';
import { IMSI } from '../support/map.js';

const printed = vi.hoisted(() => []);
vi.mock('../../src/cli/output.js', async (original) => ({
  ...(await original()),
  printText: (lines) => printed.push(...lines),
}));
vi.mock('../../src/daemon/process.js', async (original) => ({
  ...(await original()),
  untilSignalled: () => undefined,
}));
afterEach(() => (vi.restoreAllMocks(), vi.unstubAllEnvs()));

async function traced(act, change = (event) => event) {
  const rig = await homeNetwork({}, { taps: new Taps() });
  const events = [];
  watchTraffic(rig.gateway, IMSI, { send: (event) => events.push(change(event)) });
  await act(rig);
  vi.stubEnv('COLUMNS', '80');
  vi.spyOn(console, 'error').mockReturnValue();
  vi.spyOn(ControlClient, 'require').mockResolvedValue({
    one: async () => ({ imsi: IMSI, registrations: [{}] }),
    batches: () => [events],
  });
  await trace(IMSI, { config: '' });
  return printed.splice(0);
}

const lane = (lines, index) =>
  lines
    .map((line) => line.split(/[│┼]/)[index] ?? '')
    .join(' ')
    .replace(/\s+/g, ' ');

it('gives SS7 and OsmoHLR a lane each, within 80 columns', async () => {
  const lines = await traced((rig) => rig.update());
  expect(lines[0].trim().split(/ {2,}/)).toEqual([
    'node (GSUP)',
    'gateway',
    'SS7',
    'OsmoHLR (GSUP)',
  ]);
  expect(new Set(lines.slice(1).map(({ length }) => length))).toEqual(new Set([80]));
  expect(lane(lines, 2)).toContain(`calling: GT ${VLR} SSN 7`);
  expect(lane(lines, 2)).not.toContain('UpdateLocation');
  expect(lane(lines, 3)).toContain('UpdateLocation');
});

it("adds OsmoHLR's lane when a reload has added the route", async () => {
  const lines = await traced(
    (rig) => rig.update(),
    (event) => ({ ...event, peers: ['m3ua'] }),
  );
  expect(lines.filter((line) => line.includes('node (GSUP)'))).toEqual([
    expect.stringMatching(/SS7$/),
    expect.stringContaining('OsmoHLR'),
  ]);
});

it("names the caller in each refusal of the subscriber, and shows no other subscriber's", async () => {
  const lines = await traced(async (rig) => {
    for (const imsi of [IMSI, '001010000000002']) {
      await rig.update(STRANGER, { imsi });
      await rig.vectors({ imsi }, { from: STRANGER });
    }
  });
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
  expect(
    lines
      .join(' ')
      .replace(/\s+/g, ' ')
      .match(/! Refused.*?: \w+/g),
  ).toEqual(Array(2).fill(`! Refused a message from GT ${STRANGER} SSN 7: untrustedSender`));
});
