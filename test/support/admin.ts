import { get } from 'node:http';
import { onTestFinished } from 'vitest';
import { serveAdmin } from '../../src/daemon/admin-port.js';
import { Metrics } from '../../src/daemon/metrics.js';
import { startRig } from './rig.js';

/** A rig with a simulated HLR and an admin port. `ask` gives the status and the body. */
export async function administered(config, pbxAddresses = []) {
  const rig = await startRig(config, { simulator: {} });
  const metrics = new Metrics();
  const server = await serveAdmin(
    { listen: { host: '127.0.0.1', port: 0 }, pbxAddresses },
    rig.gateway,
    metrics,
  );
  onTestFinished(() => server.close());
  const ask = (path, options) =>
    new Promise((resolve) =>
      get({ ...server.local, path, ...options }, async (response) =>
        resolve([response.statusCode, (await response.toArray()).join('')]),
      ),
    );
  return { rig, metrics, ask, server };
}
