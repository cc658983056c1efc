/** The built command, given files that are doubtful, damaged or far too large. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { command } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { configFor } from '../support/running.js';

const CONFIG = configFor('127.0.0.1:1');
const REGISTER = gunzipSync(readFileSync('test/releases/1.0.0/data.mdb.gz'));
const inFolder = (files, ...words) =>
  command([...words, '-c', 'gateway.yaml'], {
    cwd: folderWith({ 'gateway.yaml': CONFIG, ...files }),
  });

describe('check', () => {
  it('warns of what is doubtful, and makes no register', async () => {
    const cwd = folderWith({ 'gateway.yaml': CONFIG.replace('192.0.2.10', '0.0.0.0') });
    expect(await command(['check', '-c', 'gateway.yaml'], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Warning: gateway.yaml:3: nodes\[0\].gtpAddress/),
    });
    expect(existsSync(join(cwd, 'state'))).toBe(false);
  });

  it('refuses a file with which no HLR can be reached', async () => {
    const config = CONFIG.replace('transport: tcp', 'transport: tcp, pointCodes: 7');
    expect(await inFolder({ 'gateway.yaml': config }, 'check')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no link reaches 186'),
    });
  });

  it('warns of a node that only the register has, and leaves the register as it is', async () => {
    const cwd = folderWith({ 'gateway.yaml': CONFIG, 'state/data.mdb': REGISTER });
    expect(await command(['check', '-c', 'gateway.yaml'], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(
        /^Warning: the register holds 1 subscriber of the node "msc".*\n$/,
      ),
    });
    expect(readFileSync(join(cwd, 'state/data.mdb')).equals(REGISTER)).toBe(true);
  });
});

it.each([
  ['cut inside its first page', REGISTER.subarray(0, 200)],
  ['cut after its first page', REGISTER.subarray(0, 4096)],
  ['cut after its head', REGISTER.subarray(0, 8192)],
  ['cut in half', REGISTER.subarray(0, REGISTER.length / 2)],
  ['with zeros after its head', Buffer.from(REGISTER).fill(0, 8192)],
  ['with ones after its head', Buffer.from(REGISTER).fill(255, 8192)],
  ['with a pattern after its head', Buffer.from(REGISTER).fill('damage', 8192)],
])('a register %s is named, with the remedy', async (_, data) => {
  for (const word of ['run', 'check']) {
    expect(await inFolder({ 'state/data.mdb': data }, word)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/data.mdb is damaged or cut short .* move it away/),
    });
  }
});

it('an older Node is told which one is needed', async () => {
  const pretend = "Object.defineProperty(process.versions,'node',{value:'18.19.0'})";
  const env = { ...process.env, NODE_OPTIONS: `--import=data:text/javascript,${pretend}` };
  expect(await command(['check', '-c', 'none.yaml'], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/needs Node 20.19 or later, .* is Node 18.19.0/),
  });
});

it.each([
  ['\n', '1000000 lines'],
  ['\r', '1000000 lines'],
  [' ', 'line 1 is too long'],
])('20 million octets of hex, each ended by %j, are refused', async (end, text) => {
  const input = gzipSync(`00${end}`.repeat(20_000_000));
  const cwd = folderWith({ 'bomb.gz': input });
  expect(await command(['decode', 'bomb.gz'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(text),
  });
});
