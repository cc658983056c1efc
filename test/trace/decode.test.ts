import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { encodeGsupFrame } from '../../src/gsup/ipa.js';
import { encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { titleAddress } from '../../src/ss7/sccp/address-form.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { encodeSccp } from '../../src/ss7/sccp/codec.js';
import { flatten } from '../../src/trace/views/values.js';
import { corpusDirectory, corpusLines, hasCorpus } from '../support/corpus.js';
import { decode } from '../support/decode.js';
import { hex, toHex } from '../support/hex.js';
import { IMSI } from '../support/map.js';
import {
  chunk,
  ethernet,
  ipv4,
  ipv6,
  join,
  m2pa,
  m2ua,
  mtp2,
  mtp3,
  pcap,
  pcapng,
  sctp,
  tcp,
} from './wrapping.js';

/** cancelLocation, version 1. */
const TCAP = hex('621a 480401020304 6c12 a110 020101 020103 0408 00010100000000f1');
const sccpIn = (variant, more) => {
  const [called, calling] = [149, 6].map((ssn) =>
    titleAddress(VARIANTS[variant], ssn, '447700900100', 'e164'),
  );
  return encodeSccp({ type: 'UDT', called, calling, data: TCAP, ...more }, VARIANTS[variant]);
};
const SCCP = sccpIn('itu');
const M3UA = encodeM3ua({
  type: 'DATA',
  protocolData: { opc: 186, dpc: 185, si: 3, ni: 0, mp: 0, sls: 0, data: SCCP },
});
const SCTP = sctp(chunk(1, M3UA));
const IP = ipv4(SCTP);
const IPA = encodeGsupFrame({ type: 8, imsi: IMSI });

const FOUND = {
  tcap: 'begin',
  otid: '01020304',
  imsi: IMSI,
  components: [{ type: 'invoke', opcode: 3, operation: 'cancelLocation' }],
};
const overSctp = (...packets) =>
  pcap(
    101,
    packets.map((chunks) => ipv4(sctp(...chunks))),
  );
const overTcp = (...segments) =>
  pcap(
    101,
    segments.map((segment) => ipv4(segment, { protocol: 6 })),
  );

describe('a message is found', () => {
  it.each([
    ['Ethernet', pcap(1, [ethernet(IP)])],
    [
      'two VLAN tags, big-endian',
      pcap(1, [ethernet(IP, '88a80001 81000002')], { isLittleEndian: false }),
    ],
    [
      'Linux cooked, in nanoseconds',
      pcap(113, [join('0000 0001 0006 0200000000010000 0800', IP)], { nanoseconds: true }),
    ],
    ['Linux cooked 2', pcap(276, [join('0800 0000 00000001 0001 00 06 0200000000010000', IP)])],
    ['loopback', pcap(0, [join('02000000', IP)])],
    ['IPv6 with an extension header', pcap(101, [ipv6(join('8400 000000000000', SCTP), 0)])],
    [
      'IPv4 fragments, reversed',
      pcap(101, [
        ipv4(SCTP.subarray(48), { fragment: 6 }),
        ipv4(SCTP.subarray(0, 48), { fragment: 0x2000 }),
      ]),
    ],
    [
      'IPv6 fragments',
      pcap(101, [
        ipv6(join('8400 0001 00000007', SCTP.subarray(0, 48)), 44),
        ipv6(join('8400 0030 00000007', SCTP.subarray(48)), 44),
      ]),
    ],
    [
      'SCTP fragments, out of order',
      overSctp(
        [chunk(3, M3UA.subarray(50), { flags: 1 })],
        [
          chunk(1, M3UA.subarray(0, 21), { flags: 2 }),
          chunk(2, M3UA.subarray(21, 50), { flags: 0 }),
        ],
      ),
    ],
    ['an SCTP retransmission', overSctp([chunk(1, M3UA)], [chunk(1, M3UA)])],
    [
      'a bundle with a bad neighbour',
      overSctp([chunk(1, hex('01000101000000ff')), chunk(2, M3UA, { ppid: 0 })]),
    ],
    ['M2PA', overSctp([chunk(1, m2pa(SCCP), { ppid: 5 })])],
    ['M2UA', overSctp([chunk(1, m2ua(SCCP), { ppid: 2 })])],
    [
      'TCP, reordered and repeated',
      overTcp(
        tcp(9, hex(''), '02'),
        tcp(40, M3UA.subarray(30)),
        tcp(10, M3UA.subarray(0, 5)),
        tcp(10, M3UA.subarray(0, 35)),
        tcp(10, M3UA),
      ),
    ],
    [
      'TCP, after a segment that was not captured',
      overTcp(tcp(10, M3UA.subarray(0, 20)), tcp(900, M3UA)),
    ],
    ['MTP2 with a checksum', pcap(140, [mtp2(SCCP)])],
    ['ANSI MTP3', pcap(141, [join('83 010203 040506 00', sccpIn('ansi'))])],
    [
      'pcapng with several interfaces',
      pcapng([
        [1, hex('ffffffffffff020000000001 0806 00')],
        [141, mtp3(SCCP)],
      ]),
    ],
    [
      'big-endian pcapng after a little-endian section',
      join(pcapng([[999, hex('00')]]), pcapng([[101, IP]], false)),
    ],
    ['gzip', gzipSync(pcapng([[101, IP]]))],
  ])('in %s', async (_, file) => {
    const { lines, warning } = await decode(file);
    expect(lines).toMatchObject([
      { ...FOUND, time: 1.5, called: { ssn: 149, globalTitle: '447700900100' } },
    ]);
    expect(warning).toBeUndefined();
  });

  it.each(
    Object.entries({
      TCAP,
      SCCP,
      M3UA,
      SCTP,
      IP,
      Ethernet: ethernet(IP),
      MTP3: mtp3(SCCP),
      MTP2: mtp2(SCCP),
      M2PA: m2pa(SCCP),
      M2UA: m2ua(SCCP),
    }),
  )('in hex that starts at %s', async (_, octets) => {
    expect((await decode(toHex(octets))).lines).toMatchObject([FOUND]);
  });

  const pairs = toHex(TCAP).match(/../g);
  const [top, bottom] = [pairs.slice(0, 16), pairs.slice(16)];
  const words = (row) => row.join('').match(/..../g).join(' ');

  it.each([
    ['spaces and capitals', pairs.join(' ').toUpperCase()],
    ['colons', pairs.join(':')],
    ['one 0x', `0x${pairs.join('')}`],
    [
      'a C array',
      `{ ${top.map((pair) => `0x${pair}`).join(', ')}, /* text */\n${bottom.map((pair) => `0x${pair}`).join(', ')} };`,
    ],
    ['escapes', pairs.map((pair) => `\\x${pair}`).join('')],
    ['wrapped lines with CRLF', `${top.join('')}\r\n${bottom.join('')}\r\n`],
    [
      "Wireshark's dump",
      `Frame (28 bytes):\n0000  ${top.join(' ')}   ab cd...\n0010  ${bottom.join(' ')}               ef 01\nReassembled SCCP (2 bytes):\n0000  62 00   b.`,
    ],
    [
      "text2pcap's dump",
      `# a comment\nI 000000 ${top.join(' ')}\n000010 ${bottom.join(' ')}\n00001c\n`,
    ],
    ["xxd's dump", `00000000: ${words(top)}  beef\n00000010: ${words(bottom)}            cafe`],
    ['UTF-16', Buffer.from(`\ufeff${pairs.join(' ')}`, 'utf16le')],
  ])('in hex with %s', async (_, text) => {
    expect((await decode(text)).lines).toMatchObject([FOUND]);
  });
});

it('takes each line of hex for a message, if that makes sense of it', async () => {
  expect(
    (await decode(`${toHex(TCAP)}\n${toHex(TCAP).replace('01020304', '0a0b0c0d')}`)).lines.map(
      ({ otid }) => otid,
    ),
  ).toEqual(['01020304', '0a0b0c0d']);
});

it.each([IPA, IPA.subarray(4), overTcp(tcp(1, IPA.subarray(0, 2)), tcp(3, IPA.subarray(2)))])(
  'finds GSUP, case %#',
  async (octets) => {
    expect((await decode(octets.length > 99 ? octets : toHex(octets))).lines).toMatchObject([
      { gsup: 'SendAuthInfo Request', imsi: IMSI },
    ]);
  },
);

it.each([
  ['hello', 'neither pcap, pcapng nor hex: line 1'],
  ['621', 'odd number of digits'],
  ['', 'it is empty'],
  ['deadbeef', 'say where the hex starts with --layer'],
])('refuses %j', async (text, problem) => {
  await expect(decode(text)).rejects.toThrow(problem);
});

it.each([
  ['cut short', (file) => file.subarray(0, -10), 'cut short after frame 1'],
  ['damaged', (file) => file.fill(0xff, 24 + 16 + IP.length), 'damaged after frame 1'],
])('gives what comes before the place where a file is %s', async (_, spoil, warning) => {
  expect(await decode(spoil(pcap(101, [IP, IP])))).toMatchObject({
    lines: [FOUND],
    warning: expect.stringContaining(warning),
  });
});

it('counts what it passes over, and does not take a returned message for a new one', async () => {
  const returned = sccpIn('itu', { type: 'UDTS', returnCause: 1 });
  const { lines, passedOver } = await decode(
    pcapng([
      [101, ipv4(hex('00'.repeat(8)), { protocol: 17 })],
      [141, mtp3(SCCP)],
      [141, mtp3(returned)],
    ]),
  );
  expect([lines[1], [...passedOver]]).toMatchObject([
    { firstFrame: 2, returnCause: 'no translation for this specific address' },
    [['UDP', 1]],
  ]);
  expect(lines[1].tcap).toBeUndefined();
});

it('shows what our ASN.1 does not cover as a tree, masked if it may hold keys', async () => {
  const parameterOf = async (opcode, options) =>
    (await decode(`6415 490101 6c10 a20e 020101 3009 0201${opcode} 3004 8002abcd`, options))
      .lines[0].components[0];
  expect(await parameterOf('1d')).toMatchObject({
    operation: 'sendEndSignal',
    parameter: { tag: '[UNIVERSAL 16]', elements: [{ tag: '[0]', value: 'abcd' }] },
  });
  for (const opcode of ['37', '38']) {
    expect(JSON.stringify(await parameterOf(opcode))).not.toContain('abcd');
    expect(JSON.stringify(await parameterOf(opcode, { showKeys: true }))).toContain('abcd');
  }
});

describe.skipIf(!hasCorpus)('the corpus', () => {
  const PROBLEMS = {
    unrecognizedInvokeID: 0,
    unrecognizedOperation: 1,
    mistypedParameter: 2,
    unrecognizedError: 2,
  };
  const P_ABORTS = [
    'unrecognizedMessageType',
    'unrecognizedTransactionID',
    'badlyFormattedTransactionPortion',
    'incorrectTransactionPortion',
    'resourceLimitation',
  ];
  /** tshark files these values under another field's name. */
  const MISFILED = {
    'wrapped-jss7-resetrequest-l54': (named) => ({ imsi: named(/hlr-List/)[0] }),
    'wrapped-jss7-updatelocationresponse-l55': (named) => ({ imsi: `19${named(/hlr-Number/)[0]}` }),
    'wrapped-jss7-provideroamingnumberresponse-l83': (named) => ({ msisdn: named(/^\[0\]$/)[0] }),
  };
  const componentsOf = (line) =>
    line.components.map(({ type, invokeId, opcode, errorCode, problem }) => ({
      type,
      invokeId,
      opcode,
      errorCode,
      problem:
        problem &&
        Object.fromEntries(Object.entries(problem).map(([kind, name]) => [kind, PROBLEMS[name]])),
    }));

  it.each(corpusLines('map-messages.jsonl').map((line) => [line.id, line]))(
    '%s',
    async (id, { hex: text, expect: wanted }) => {
      const [line] = (await decode(text)).lines;
      const leaves = [...flatten(line.components.map(({ parameter }) => parameter))];
      const named = (pattern) =>
        leaves.filter(([path]) => pattern.test(path)).map(([, value]) => value);
      const found = {
        ...line,
        components: componentsOf(line),
        pAbortCause: P_ABORTS.includes(line.abortCause)
          ? P_ABORTS.indexOf(line.abortCause)
          : line.abortCause,
        msisdn: named(/\.msisdn$/)[0],
        hlrNumber: named(/hlr-Number$/)[0],
        apns: named(/^(?!.*eps).*\.apn$/),
        epsApns: named(/epsDataList\[\d+\]\.apn$/),
        rands: named(/^(?!.*eps).*\.rand$/),
        epsRands: named(/eps.*\.rand$/),
        ...MISFILED[id]?.(named),
      };
      const keys = Object.keys(wanted);
      expect(keys.map((key) => [key, found[key]])).toEqual(keys.map((key) => [key, wanted[key]]));
      expect(line.components.flatMap(({ mistake }) => mistake ?? [])).toEqual([]);
    },
  );

  const expected = hasCorpus
    ? JSON.parse(readFileSync(`${corpusDirectory}/pcaps/expected.json`, 'utf8'))
    : {};

  it.each(Object.entries(expected))('%s', async (name, wanted) => {
    const { tcap, frames, messages } = await decode(
      readFileSync(`${corpusDirectory}/pcaps/${name}`),
    );
    const pick = ({ frame, map, tcap, otid, dtid, context }) => ({
      frame,
      map,
      tcap,
      otid,
      dtid,
      context,
    });
    expect([frames, tcap.map(pick)]).toEqual([wanted.frames, wanted.messages.map(pick)]);
    expect(messages.map(({ data }) => toHex(data))).toEqual(
      wanted.messages.map((message) => message.hex),
    );
    expect(tcap.filter(({ map }) => map).map(componentsOf)).toEqual(
      wanted.messages.filter(({ map }) => map).map(({ components }) => components),
    );
  });

  it("osmo-sgsn's own attach", async () => {
    const { lines } = await decode(
      readFileSync(`${corpusDirectory}/pcaps/osmo-sgsn-gsup-attach.pcap`),
    );
    expect(lines.map(({ frame, firstFrame }) => [frame, firstFrame])).toEqual([
      [30, 30],
      [31, 30],
      [36, 36],
      [38, 36],
      [39, 36],
      [40, 36],
      [50, 50],
      [52, 50],
    ]);
  });
});

it('at an STP, copies are known although several messages enter before the first leaves', async () => {
  const continues = ['01', '02'].map((id) => hex(`650d 480101 490102 6c05 a2030201${id}`));
  const onLeg = (dpc) => (data) =>
    encodeM3ua({
      type: 'DATA',
      protocolData: { opc: 1, dpc, si: 3, ni: 0, mp: 0, sls: 0, data: sccpIn('itu', { data }) },
    });
  const copiesIn = async (...legs) => {
    const messages = legs.flatMap((dpc) => continues.map(onLeg(dpc)));
    const { lines } = await decode(overSctp(messages.map((one, tsn) => chunk(tsn, one))));
    return lines.map(({ copy = false }) => copy);
  };
  expect(await copiesIn(2, 3)).toEqual([false, false, true, true]);
  expect(await copiesIn(2, 2)).toEqual([false, false, false, false]);
});
