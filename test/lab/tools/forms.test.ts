/** Wireshark's own tools write a capture in every form, and read the forms that our tests build. */
import { execFileSync, execSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { unzstd } from '../../../src/trace/input/zstd.js';
import { decode } from '../../support/decode.js';
import { folderWith } from '../../support/files.js';
import { hex } from '../../support/hex.js';
import { capture, everySgsnProcedure } from '../../support/traffic.js';
import { ethernet, mtp3, pcap, pcapngWithOptions, TUNNELS } from '../../trace/wrapping.js';

const MAIN = resolve('dist/cli/main.js');
const run = (line, cwd) =>
  execSync(line, { cwd, stdio: 'pipe', maxBuffer: 1e9, shell: '/bin/bash' });

const tunnelled = readFileSync('test/cases/gre.pcap');
const packets = [];
for (let at = 24, end; at < tunnelled.length; at = end)
  packets.push(tunnelled.subarray(at + 16 + 38, (end = at + 16 + tunnelled.readUInt32LE(at + 8))));
const ATTACH = pcap(
  1,
  packets.map((packet) => ethernet(packet)),
);
const KINDS = ['begin', 'continue', 'continue', 'end'];

it.each(Object.entries(TUNNELS))('tshark agrees that this is %s', (_, wrap) => {
  const file = `${folderWith({ 'x.pcap': wrap(packets[0]) })}/x.pcap`;
  const output = execFileSync(
    'tshark',
    ['-r', file, '-Y', 'gsm_map', '-T', 'fields', '-e', 'e212.imsi'],
    { stdio: 'pipe' },
  );
  expect(output.toString().trim()).toBe('001010000000001');
});

it.each([
  'tshark -r x.pcap -T json -x',
  'tshark -r x.pcap -T json -x --no-duplicate-keys | iconv -t utf-16',
  'tshark -r x.pcap -T jsonraw',
  'tshark -r x.pcap -T ek -x',
  'tshark -r x.pcap -x',
  'tshark -r x.pcap -V -x',
  'tshark -r x.pcap -U "OSI layer 3" -w -',
  'editcap -F k12text x.pcap y && sed "s/$/\\r/" y',
  'editcap -F modpcap x.pcap -',
  'editcap -F nsecpcap x.pcap -',
  'zstd -c x.pcap',
  'zstd -19 --no-check < x.pcap',
  'pzstd -c x.pcap',
  'editcap x.pcap - | zstd --long=27',
])('the attach is read from: %s', async (line) => {
  const { tcap, warning } = await decode(run(line, folderWith({ 'x.pcap': ATTACH })));
  expect([tcap.map((one) => one.tcap), warning]).toEqual([KINDS, undefined]);
});

it(
  'a capture is read rightly where zstd --long reaches back over 2^25 octets',
  { timeout: 60_000 },
  async () => {
    const noise = (seed) =>
      createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(
        Buffer.alloc(2 ** 20),
      );
    const frames = (...seeds) => pcap(1, seeds.map(noise)).subarray(24);
    const signalling = Buffer.concat([
      frames(0),
      pcap(
        1,
        packets.map((one) => ethernet(one)),
      ).subarray(24),
    ]);
    const between = frames(...Array.from({ length: 34 }, (_, index) => index + 1));
    const plain = Buffer.concat([pcap(1, []), signalling, between, signalling]);
    const cwd = folderWith({ 'x.pcap': plain });
    run('zstd -q --long=27 x.pcap', cwd);
    const packed = readFileSync(`${cwd}/x.pcap.zst`);
    expect(packed.length).toBeLessThan(plain.length - 2 ** 19);
    const unpacked = await Readable.from(unzstd([packed])).toArray();
    expect(Buffer.concat(unpacked).equals(plain)).toBe(true);
  },
);

it.each([true, false])(
  "tshark has our times and frame numbers for pcapng's options (little-endian: %s)",
  async (isLittleEndian) => {
    const file = pcapngWithOptions(
      141,
      mtp3(hex('0981030507 024206 024295 08 6206 48040a000001')),
      isLittleEndian,
    );
    const line = 'tshark -r x.pcapng -Y sccp -T fields -e frame.number -e frame.time_epoch';
    const rows = run(line, folderWith({ 'x.pcapng': file }))
      .toString()
      .trim()
      .split('\n');
    const { lines } = await decode(file);
    expect(lines.map(({ frame, time }) => [frame, time])).toEqual(
      rows.map((row) => row.split('\t').map(Number)),
    );
  },
);

it.each(['hexdump -C', 'hexdump', 'od -Ax -tx1', 'xxd', 'xxd -i', 'xxd -p', 'base64'])(
  'a frame is read from: %s',
  async (line) => {
    const { tcap } = await decode(
      run(`${line} frame`, folderWith({ frame: ethernet(packets[1]) })),
    );
    expect(tcap).toMatchObject([{ tcap: 'continue', opc: 186 }]);
  },
);

it.each([
  'snoop',
  'netmon1',
  'netmon2',
  'nettl',
  'ngsniffer',
  'ngwsniffer_1_1',
  'ngwsniffer_2_0',
  '5views',
  'visual',
  'lanalyzer',
  'commview-ncf',
  'nokiapcap',
  'suse6_3pcap',
])('the advice for %s works', async (format) => {
  const cwd = folderWith({ 'x.pcap': ATTACH });
  const outcome = await decode(run(`editcap -F ${format} x.pcap FILE && cat FILE`, cwd)).catch(
    (error) => ({ warning: error.message }),
  );
  expect(outcome.warning).toContain('editcap -F pcapng');
  const { tcap } = await decode(
    run(
      'editcap -F pcapng FILE trace.pcapng && cat trace.pcapng || tshark -r FILE -T json -x',
      cwd,
    ),
  );
  expect(tcap.map((one) => one.tcap)).toEqual(KINDS);
});

describe('a large capture', () => {
  /** Copies of one subscriber's day, each on associations of its own so that none is a repeat. */
  async function copies(count) {
    const { pcap: file } = await capture(everySgsnProcedure);
    const records = [];
    for (let at = 24, end; at < file.length; at = end) {
      const record = file.subarray(at, (end = at + 16 + file.readUInt32LE(at + 8)));
      if (record[16 + 9] === 132) records.push(record);
    }
    const parts = [file.subarray(0, 24)];
    for (let copy = 0; copy < count; copy++)
      parts.push(
        ...records.map((record) =>
          Buffer.from(record).fill(Buffer.of(copy >> 8, copy & 255), 16 + 24, 16 + 26),
        ),
      );
    const cwd = folderWith();
    writeFileSync(`${cwd}/large.pcap`, Buffer.concat(parts));
    return cwd;
  }

  // What is kept of each message would be hundreds of megabytes.
  it.each([
    ['zstd -c large.pcap | $G decode - --json', 8000],
    ['$G decode large.pcap --msisdn 4477', 4000],
    ['$G decode large.pcap --summary', 8000],
    ['$G init --from large.pcap', 4000],
    ['$G replay large.pcap --json', 500],
  ])('needs little memory in: %s', { timeout: 180_000 }, async (line, count) => {
    const output = run(
      `set -o pipefail; G="node --max-old-space-size=64 ${MAIN}"; ${line} | wc -c`,
      await copies(count),
    );
    expect(Number(output)).toBeGreaterThan(500);
  });

  it('shows progress on a terminal, and nowhere else', { timeout: 60_000 }, async () => {
    const cwd = await copies(3000);
    const line = `node ${MAIN} decode large.pcap --summary`;
    expect(run(`script -qec "${line}" /dev/null`, cwd).toString()).toMatch(
      /Reading [█░]+ \d+% of \d+ MB/,
    );
    expect(run(`${line} 2>&1`, cwd).toString()).not.toContain('Reading');
  });
});
