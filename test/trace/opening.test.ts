/** The forms in which a trace may come. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { decode } from '../support/decode.js';
import { hex, toHex } from '../support/hex.js';
import { IMSI } from '../support/map.js';
import { PASTED } from './pasting.js';
import {
  chunk,
  ethernet,
  ipv4,
  join,
  m2pa,
  mtp3,
  nested,
  pcap,
  pcapngWithOptions,
  sctp,
  tcp,
  TUNNELS,
  UNANNOUNCED,
} from './wrapping.js';

const read = (name) => readFileSync(`test/cases/${name}`);
const ATTACH = ['begin', 'continue', 'continue', 'end'].map((tcap) => ({
  tcap,
  imsi: IMSI,
  firstFrame: 1,
}));
const BEGIN = {
  tcap: 'begin',
  otid: '0000000a',
  imsi: IMSI,
  components: [{ operation: 'updateGprsLocation' }],
};

const MTP3 = hex(
  read('asn1-hstring.txt')
    .toString()
    .replace(/['H\n]/g, ''),
);
const SCCP = MTP3.subarray(5);
const TCAP = Buffer.from(read('base64.txt').toString(), 'base64');
const IP = read('gre.pcap')
  .subarray(24 + 16 + 14 + 20 + 4)
  .subarray(0, 184);
const M3UA = IP.subarray(48);

it.each([
  'exported-pdu.pcapng',
  'erspan2.pcap',
  'gre.pcap',
  'vxlan.pcap',
  'sctp-udp.pcap',
  'attach.pcap.zst',
  'k12.txt',
  'wireshark-raw.json.gz',
  'japan.pcap',
])('%s is the attach', async (name) => {
  const { lines, warning } = await decode(read(name));
  expect([lines, warning]).toMatchObject([ATTACH, undefined]);
  expect(lines.map(({ opc, dpc, time }) => [opc, dpc, time - lines[0].time])).toEqual([
    [185, 186, 0],
    [186, 185, 1],
    [185, 186, 2],
    [186, 185, 3],
  ]);
});

it.each(Object.entries({ ...TUNNELS, ...UNANNOUNCED }))(
  'a message is found in %s',
  async (_, wrap) => {
    expect((await decode(wrap(IP))).lines).toMatchObject([{ ...BEGIN, opc: 185 }]);
  },
);

it('tunnels nest only so deep', async () => {
  const inside = (depth) => decode(pcap(101, [nested(IP, depth)]));
  expect((await inside(10)).lines).toHaveLength(1);
  expect([...(await inside(2000)).passedOver]).toEqual([['nested too deeply', 1]]);
});

describe('a Japanese routing label', () => {
  const label = (sls) => join('03 34e2 78d6', sls);
  const POINT_CODES = { dpc: 0xe234, opc: 0xd678 };

  it.each(['00', '09', '11'])('is told by itself, with link selection %s', async (sls) => {
    expect((await decode(pcap(141, [join(label(sls), SCCP)]))).lines).toMatchObject([
      { ...BEGIN, ...POINT_CODES },
    ]);
  });

  it('goes with point codes of 16 bits in SCCP, also where it is asked for', async () => {
    const frame = join(
      label('00'),
      '0900 03070b 04 43 34e2 06 04 43 78d6 95',
      Buffer.of(TCAP.length),
      TCAP,
    );
    for (const variant of [undefined, VARIANTS.japan])
      expect((await decode(pcap(141, [frame]), { variant })).lines).toMatchObject([
        { called: { pointCode: 0xe234, ssn: 6 }, calling: { pointCode: 0xd678, ssn: 149 } },
      ]);
  });
});

describe.each(Object.entries({ TCAP, M3UA, SCCP }))('%s is found in', (layer, octets) => {
  // Only a message that states its own length can be told from what stands beside it.
  const forms = Object.entries(PASTED).filter(
    ([name]) => layer !== 'SCCP' || !/their length/.test(name),
  );
  it.each(forms)('%s', async (_, paste) => {
    const { lines } = await decode(paste(octets));
    expect(lines).toMatchObject([BEGIN]);
    expect(lines[0].called?.ssn).toBe(layer === 'TCAP' ? undefined : 6);
  });
});

it.each([
  ["an ASN.1 tool's output", read('asn1-hstring.txt')],
  ['base64', read('base64.txt')],
  ['its own octets, in a file', TCAP],
  ['the octets of its frame, in a file', ethernet(IP)],
])('a message is found in %s', async (_, input) => {
  expect((await decode(input)).lines).toMatchObject([BEGIN]);
});

it('a log may have many messages, at different layers', async () => {
  const other = (octets, id) => toHex(octets).replace('48040000000a', `4804000000${id}`);
  const log = [
    'starting',
    `rx ${other(M3UA, '01')}`,
    'session 0123456789abcdef0123',
    `tcap: ${other(TCAP, '02')}`,
    `rx ${other(M3UA, '03')}`,
  ];
  expect((await decode(log.join('\n'))).lines.map(({ otid }) => otid)).toEqual([
    '00000001',
    '00000002',
    '00000003',
  ]);
});

describe('every message of a log is found', () => {
  const DIALOGUE = decode(read('gre.pcap')).then(({ messages }) =>
    messages.map(({ data }) => data),
  );
  const kindsIn = async (log) =>
    (await decode(log)).lines.map(({ tcap, mistake }) => mistake ?? tcap);
  const KINDS = ATTACH.map(({ tcap }) => tcap);

  it.each(Object.entries(PASTED).filter(([name]) => /log|dump|length|wraps/.test(name)))(
    'as %s',
    async (_, paste) =>
      expect(await kindsIn((await DIALOGUE).map(paste).join('\n'))).toEqual(KINDS),
  );

  it('if it writes them in two ways', async () => {
    const forms = [PASTED['pairs in a log'], PASTED['a line of a log']];
    const log = (await DIALOGUE).map((octets, index) => forms[index % 2](octets));
    expect(await kindsIn(log.join('\n'))).toEqual(KINDS);
  });

  it('after one that it has cut short', async () => {
    const [begin, ...others] = await DIALOGUE;
    const log = [begin.subarray(0, -9), ...others].map(PASTED['pairs in a log']);
    expect((await kindsIn(log.join('\n'))).slice(1)).toEqual(KINDS.slice(1));
  });

  it('after many long numbers', async () => {
    const log = Array.from({ length: 2000 }, (_, index) => `tick ${17e12 + index}`);
    const { lines } = await decode([...log, 'rx 08010800010100000000f1'].join('\n'));
    expect(lines).toMatchObject([{ protocol: 'gsup', imsi: IMSI }]);
  });
});

it.each([
  ['escaped quotes', `x "${'\\"a\\": 1, '.repeat(300_000)}`],
  ['blanks', `x "${' '.repeat(3_000_000)}x`],
  ['digits', `x ${'ab'.repeat(1_500_000)}x`],
  ['pairs', `x ${'ab '.repeat(200_000)}x`],
])('a long line of %s does not take for ever', { timeout: 60_000 }, async (_, text) => {
  await expect(decode(text, { chunkSize: 65_536 })).rejects.toThrow('no message was found');
});

describe('a bare', () => {
  const componentIn = async (text, options) => (await decode(text, options)).lines[0].components[0];

  it('parameter is read as that of the operation', async () => {
    expect(
      await componentIn(read('bare-parameter.hex'), { operation: 'insertSubscriberData' }),
    ).toMatchObject({
      type: 'invoke',
      parameter: {
        msisdn: '447700900123',
        gprsSubscriptionData: { gprsDataList: [{ apn: 'internet' }] },
      },
    });
  });

  it.each([
    ['56', '0408 00010100000000f1', 'invoke', IMSI],
    ['insertSubscriberData', '3005 a103 040121', 'returnResultLast', { teleserviceList: ['21'] }],
    [
      'updateLocation',
      '3009 0407 91447700090010',
      'returnResultLast',
      { 'hlr-Number': '447700900001' },
    ],
    ['cancelLocation', 'a30a 0408 00010100000000f1', 'invoke', { identity: { imsi: IMSI } }],
  ])('parameter of %s, %s, is an %s', async (operation, text, type, parameter) => {
    expect(await componentIn(text, { operation })).toMatchObject({ type, parameter });
  });

  it('parameter has its keys masked', async () => {
    const text = `3024 3022 0410${'01'.repeat(16)} 0404feedbeef 0408feedbeeffeedbeef`;
    for (const operation of [
      'sendAuthenticationInfo',
      'sendIdentification',
      'insertSubscriberData',
    ])
      expect(JSON.stringify(await componentIn(text, { operation }))).not.toContain('feedbeef');
  });

  it('parameter without its operation gets that advice', async () => {
    await expect(decode(read('bare-parameter.hex'))).rejects.toThrow(
      'name its operation with --operation',
    );
  });

  it('component needs no help', async () => {
    expect(await componentIn('a112 020101 02013b 300a 04010f 0405aa180c3602')).toMatchObject({
      operation: 'processUnstructuredSS-Request',
      parameter: { 'ussd-String': '*100#' },
    });
  });
});

it.each([
  [read('attach.zip'), /zip archive.*unzip/],
  [read('attach.snoop'), /editcap -F pcapng/],
  [gzipSync(read('attach.snoop')), /editcap -F pcapng/],
  [hex('fd377a585a00 0004'), /xz.*xz -dk/],
  [Buffer.from('<?xml version="1.0"?>\n<pdml version="0">'), /PDML.*tshark/],
  [
    Buffer.from('[{"_source":{"layers":{"frame":{"frame.len":"198"}}}}]'),
    /does not have the octets.*-T json -x/,
  ],
  [Buffer.from('Frame 1: 198 bytes on wire (1584 bits)\nEthernet II'), /does not have the octets/],
  [Buffer.alloc(100_000, 1), /no format that we know.*editcap/],
])('another format is named, with its remedy: case %#', async (input, problem) => {
  await expect(decode(input, { chunkSize: 4096 })).rejects.toThrow(problem);
});

describe('compression', () => {
  const ZSTD = read('attach.pcap.zst');
  const rawFrame = (octets) =>
    join('28b52ffd 0058', Buffer.of((octets.length << 3) | 1, octets.length >> 5, 0), octets);
  const FILE = read('gre.pcap');

  it.each([
    [
      'several frames, after a skippable one',
      join(
        '502a4d18 04000000 00000000',
        rawFrame(FILE.subarray(0, 100)),
        rawFrame(FILE.subarray(100)),
      ),
    ],
    ['gzip around zstd', gzipSync(ZSTD)],
  ])('may have %s', async (_, input) => {
    expect(await decode(input)).toMatchObject({ lines: ATTACH, warning: undefined });
  });

  it('gives what comes before a cut', async () => {
    const input = join(
      rawFrame(FILE.subarray(0, 300)),
      rawFrame(FILE.subarray(300)).subarray(0, 50),
    );
    expect(await decode(input)).toMatchObject({
      lines: [BEGIN],
      warning: expect.stringContaining('cut short'),
    });
  });

  it.each([
    ['a window of 2 GiB', hex('28b52ffd 00a8 010000 000000'), 'over 128 MiB'],
    ['three layers', gzipSync(gzipSync(ZSTD)), 'more than twice'],
  ])('is refused with %s', async (_, input, problem) => {
    await expect(decode(input)).rejects.toThrow(problem);
  });

  it('is refused if its checksum is wrong', async () => {
    const damaged = Buffer.from(ZSTD);
    damaged[damaged.length - 1] ^= 1;
    await expect(decode(damaged)).rejects.toThrow('its checksum is wrong');
    const { warning } = await decode(join(rawFrame(FILE), damaged));
    expect(warning).toContain('its checksum is wrong');
  });

  it('may have the largest window, and a block for each octet', async () => {
    const blocks = [...FILE].map((octet, index) =>
      Buffer.of(index === FILE.length - 1 ? 9 : 8, 0, 0, octet),
    );
    expect(await decode(join('28b52ffd 0088', ...blocks))).toMatchObject({
      lines: ATTACH,
      warning: undefined,
    });
  });

  it('of a terabyte of zeros ends at once', async () => {
    const blocks = Buffer.alloc(4 * 2 ** 23, hex('020010 00'));
    const { warning } = await decode(join(rawFrame(FILE), '28b52ffd 0058', blocks), {
      chunkSize: 65_536,
    });
    expect(warning).toContain('damaged after frame 4: nothing but zeros');
  });
});

it.each([true, false])(
  "pcapng's options give the times and numbers of frames (little-endian: %s)",
  async (isLittleEndian) => {
    const sccp = hex('0981030507 024206 024295 08 6206 48040a000001');
    const { lines } = await decode(pcapngWithOptions(141, mtp3(sccp), isLittleEndian));
    expect(lines.map(({ frame, time }) => [frame, time])).toEqual([
      [1, 3601.5],
      [3, 40.25],
      [4, 2],
    ]);
  },
);

describe('a frame that is cut short', () => {
  const cutIn = async (input) => {
    const frames = [];
    const { passedOver, lines } = await decode(input, { cut: ({ frame }) => frames.push(frame) });
    return {
      frames,
      passedOver: Object.fromEntries(passedOver),
      found: lines.map(({ frame }) => frame),
    };
  };
  const ONE = { 'cut by the snap length': 1 };

  it('by the snap length is called that', async () => {
    expect(await cutIn(read('snap200.pcap'))).toEqual({
      frames: [2],
      passedOver: ONE,
      found: [1, 3, 4],
    });
  });

  it('by a mirror port, which leaves no note, is too', async () => {
    expect(await cutIn(TUNNELS.GRE(IP.subarray(0, 100)))).toEqual({
      frames: [1],
      passedOver: ONE,
      found: [],
    });
  });

  it('in TCP costs no later message', async () => {
    const segment = (sequence) => ipv4(tcp(sequence, M3UA), { protocol: 6 });
    const input = pcap(101, [segment(1).subarray(0, 90), segment(1 + M3UA.length)]);
    expect(await cutIn(input)).toEqual({ frames: [1], passedOver: ONE, found: [2] });
  });

  it('is of no concern if it holds no signalling', async () => {
    const input = pcap(101, [ipv4(Buffer.alloc(500), { protocol: 17 }).subarray(0, 60)]);
    expect(await cutIn(input)).toEqual({ frames: [], passedOver: { UDP: 1 }, found: [] });
  });
});

it('says what else a file held', async () => {
  const frames = [
    chunk(1, hex('01000014'), { ppid: 46 }),
    chunk(2, m2pa(SCCP).fill(0x85, 17, 18), { ppid: 5 }),
  ];
  const kinds = async (input) => [...(await decode(input)).passedOver.keys()];
  expect(
    await kinds(
      pcap(
        101,
        frames.map((one) => ipv4(sctp(one))),
      ),
    ),
  ).toEqual(['Diameter', 'ISUP']);
  expect(await kinds(pcap(105, [hex('0800')]))).toEqual(['link type 105']);
});
