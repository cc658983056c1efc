import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serveControl } from '../../src/daemon/control/server.js';
import { folderWith } from '../support/files.js';

it('a slow list gives each outcome as it comes, and is never silent for long', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const config = join(folderWith({ 'gateway.yaml': '' }), 'gateway.yaml');
  const server = await serveControl(config, async ({ parameters }, reply) => {
    if (parameters.isSlow) await once(reply.closed, 'abort');
    reply.send('done');
  });
  onTestFinished(() => server.close());
  const socket = connect(server.path).setEncoding('utf8');
  socket.write(`${JSON.stringify({ command: 'cancel', list: [{}, { isSlow: true }] })}\n`);
  expect(await once(socket, 'data')).toEqual(['[{"items":["done"]}]\n']);
  vi.advanceTimersByTime(10_000);
  expect(await once(socket, 'data')).toEqual(['[]\n']);
});
