/** `status`, fed with the state of a gateway that is an HLR. */
import { afterEach, expect, it, vi } from 'vitest';
import status from '../../src/cli/status.js';
import { ControlClient } from '../../src/daemon/control/client.js';
import { statusOf } from '../../src/operator/status.js';
import { homeNetwork } from '../gateway/home/network.js';

const printed = vi.hoisted(() => []);
vi.mock('../../src/cli/output.js', async (original) => ({
  ...(await original()),
  printText: (lines) => printed.push(...lines),
}));
afterEach(() => vi.restoreAllMocks());

it('gives the subscribers abroad as the finding of the last comparison', async () => {
  const rig = await homeNetwork();
  vi.spyOn(ControlClient, 'require').mockResolvedValue(new ControlClient(''));
  vi.spyOn(ControlClient.prototype, 'status').mockImplementation(async () => statusOf(rig.gateway));
  const sentence = async () => {
    await status(undefined, { config: '' });
    return printed.splice(0).find((line) => line.includes('abroad'));
  };
  await rig.update();
  expect(await sentence()).toMatch(
    /^The last comparison with OsmoHLR, at \S+Z, found 0 subscribers abroad\. It runs every 10 s\.$/,
  );
  await rig.tick(10_000);
  expect(await sentence()).toContain('found 1 subscriber abroad');
});
