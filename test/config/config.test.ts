import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { folderWith } from '../support/files.js';
import { loadWritten as load } from '../support/rig.js';

const PLAIN = `# Zürich
nodes:
  - name: sgsn-1
    role: sgsn
    number: "447700900100"
    gtpAddress: 192.0.2.10
ss7:
  pointCode: 185
  links:
    - name: stp-a
      transport: sctp
      remote: 127.0.0.1:2905
hlrs:
  - name: home
    imsiPrefix: "00101"
    pointCode: 186
    e214Prefix: "44770"
register:
  path: /var/lib/gsup-map
`;

const comparable = (config) =>
  JSON.parse(JSON.stringify(config, (key, value) => (key === 'tables' ? undefined : value)));

it('has defaults for all else', () => {
  expect(load(PLAIN)).toMatchObject({
    gsup: { listen: { host: '127.0.0.1', port: 4222 } },
    nodes: [{ match: { address: ['127.0.0.0/8', '::1'] }, dialect: { cancelAfterError: true } }],
    ss7: {
      pointCode: 185,
      pointCodeBits: 14,
      links: [{ mode: 'connect', role: 'asp', remote: [{ host: '127.0.0.1', port: 2905 }] }],
    },
    hlrs: [{ imsiPrefix: ['00101'], timers: { authentication: 4_500 } }],
  });
});

it("finds a relative register beside the file, and lets an HLR's timers override the common ones", () => {
  const folder = folderWith({
    'gateway.yaml': `${PLAIN.replace('/var/lib/gsup-map', './state').replace('pointCode: 186', 'pointCode: 186\n    timers: { purge: 1.5s }')}timers: { purge: 9s, node: 2m }`,
  });
  expect(loadConfig(join(folder, 'gateway.yaml'))).toMatchObject({
    register: { path: join(folder, 'state') },
    hlrs: [{ timers: { purge: 1_500, node: 120_000 } }],
  });
});

describe('means the same', () => {
  const utf16 = Buffer.from(`\ufeff${PLAIN}`, 'utf16le');
  it.each([
    ['with a byte-order mark', `\ufeff${PLAIN}`],
    ['in UTF-16', utf16],
    ['in UTF-16, big-endian', Buffer.from(utf16).swap16()],
    ['with a comment in a legacy code page', Buffer.from(PLAIN, 'latin1')],
    ['with CRLF', PLAIN.replaceAll('\n', '\r\n')],
    ['without quotes', PLAIN.replaceAll('"', '')],
    [
      'with numbers as they are dialled',
      PLAIN.replace('"447700900100"', '+44 7700 900100').replace('"44770"', '+44770'),
    ],
    [
      'with keywords in capitals',
      PLAIN.replace('role: sgsn', 'role: SGSN\n    dialect: Osmo-SGSN').replace('sctp', 'Sctp'),
    ],
    [
      'with other spellings of point codes',
      PLAIN.replace('185', '0.23.1').replace('186', '0-23-2'),
    ],
    ['with a section whose keys are commented out', `${PLAIN}admin:\n  # listen: 127.0.0.1:9422\n`],
  ])('%s', (_, contents) => {
    expect(comparable(load(contents))).toEqual(comparable(load(PLAIN)));
  });
});

it.each([
  ['imsiPrefix', 'imsiPrefx', ':15: hlrs[0].imsiPrefx: unknown key; did you mean "imsiPrefix"?'],
  ['    gtpAddress: 192.0.2.10\n', '', ':3: nodes[0].gtpAddress: is missing'],
  ['  pointCode: 185\n', '', ':7: ss7.pointCode: is missing'],
  ['role: sgsn', 'role: sgns', ':4: nodes[0].role: "sgns" is not known; did you mean "sgsn"?'],
  [
    'role: sgsn',
    'role: sgsn\n    dialect: clasic',
    ':5: nodes[0].dialect: "clasic" is not known; did you mean "classic"?',
  ],
  [
    '"447700900100"',
    '00447700900100',
    ':5: nodes[0].number: "00447700900100" starts with a dialling prefix',
  ],
  [
    '"447700900100"',
    '4.477E+11',
    ':5: nodes[0].number: "4.477E+11" must be an international number',
  ],
  ['186', '0.23.9', ':16: hlrs[0].pointCode: "0.23.9" is not a point code of 14 bits'],
  [
    '127.0.0.1:2905',
    '[127.0.0.1:2905, 127.0.0.2:2906]',
    ':12: ss7.links[0].remote: the addresses of one association share a port',
  ],
  [
    '127.0.0.1:2905',
    '127.0.0.1:99999',
    ':12: ss7.links[0].remote[0]: "127.0.0.1:99999" must be an address and a port',
  ],
  ['186', '186\n    globalTitle: 4912', ':17: hlrs[0].globalTitle: keep only one of'],
  [
    '186',
    '186\n    timers: { purge: 5 }',
    ':17: hlrs[0].timers.purge: "5" must be a time with its unit',
  ],
  [
    '186',
    '186\n    versions: { gprsLocationUpdate: 2 }',
    ':17: hlrs[0].versions.gprsLocationUpdate: there is no version 2',
  ],
  ['186', '186\n    pointCode: 187', ':17: not valid YAML: Map keys must be unique'],
  [
    'ss7:',
    '  - { name: msc, role: msc, number: 4912 }\nss7:',
    ':7: nodes[1].match: a client could be this node or sgsn-1',
  ],
  ['name: home', 'name: "\\e[2J"', ':14: hlrs[0].name: "\\u{1b}[2J" must be'],
  ['  path:', '  redis: redis://x\n  path:', ':19: register.redis: give either path or redis'],
])('%j as %j is a mistake, with its place and remedy', (right, wrong, message) => {
  expect(() => load(PLAIN.replace(right, wrong))).toThrow(`gateway.yaml${message}`);
});

it('does not guess the code page of a value', () => {
  expect(() => load(Buffer.from(PLAIN.replace('gsup-map', 'zürich'), 'latin1'))).toThrow(
    ':19: this text is in an unknown encoding',
  );
});

it.each([
  ['192.0.2.10', '0.0.0.0', ':6: nodes[0].gtpAddress: the HLR passes it on'],
  ['192.0.2.10', '"::"', 'nodes[0].gtpAddress'],
  ['pointCode: 186', 'pointCode: 0.23.1', ':16: hlrs[0].pointCode: is our own point code'],
  ['register:', 'eir: { pointCode: 185 }\nregister:', 'eir.pointCode: is our own point code'],
  [
    'register:',
    'gsup: { listen: 0.0.0.0 }\nregister:',
    'nodes[0].match: admits only clients on loopback',
  ],
  [
    'register:',
    'gsup: { listen: 192.0.2.5 }\nregister:',
    'nodes[0].match: admits only clients on loopback',
  ],
  [
    'hlrs:',
    '      pointCodes: 186\nhlrs:\n  - { name: b, imsiPrefix: 2, pointCode: 7 }',
    'hlrs[0].pointCode: no link reaches 7',
  ],
])('warns when %j becomes %j', (from, to, text) => {
  expect(load(PLAIN).warnings).toEqual([]);
  expect(load(PLAIN.replace(from, to)).warnings).toMatchObject([
    { text: expect.stringContaining(text) },
  ]);
  expect(load(PLAIN.replace(from, to)).warnings[0].isFatal).toBeFalsy();
});

describe('many routes', () => {
  const withRoutes = (count, more, first = more) =>
    PLAIN.replace(
      'register:',
      `${Array.from({ length: count }, (_, index) => `  - { name: h${index}, imsiPrefix: 2${index}, pointCode: 186, ${index ? more : first} }`).join('\n')}\nregister:`,
    );

  it('share the tables of one folder, however it is written', () => {
    const folder = folderWith({
      'gateway.yaml': withRoutes(1000, 'mappings: ./own/', 'mappings: own'),
      'own/causes.yaml': 'unknownSubscriber: 14',
    });
    const [home, ...others] = loadConfig(join(folder, 'gateway.yaml')).hlrs;
    expect(new Set(others.map(({ tables }) => tables)).size).toBe(1);
    expect(others[0].tables).not.toBe(home.tables);
  });

  it.each([
    ['timers: *t', 'timers: &t { purge: 1s }'],
    ['timers: { <<: *t, node: 1s }', 'timers: &t { purge: 1s }'],
  ])('share one anchor, as %j', (more, first) => {
    expect(load(withRoutes(1500, more, first)).hlrs.at(-1).timers.purge).toBe(1_000);
  });
});

it.each([
  [
    'an alias bomb',
    `a0: &a0 [x]\n${Array.from({ length: 12 }, (_, at) => `a${at + 1}: &a${at + 1} [${Array(9).fill(`*a${at}`)}]`).join('\n')}`,
    'aliases expand to more than',
  ],
  [
    'a wide bomb',
    `hlrs: [&a { trustedTitles: [${'x,'.repeat(2000)}] }${', *a'.repeat(2000)}]`,
    'aliases expand to more than',
  ],
  ['an alias inside its own anchor', 'a: &a [*a]', ':1: not valid YAML: no anchor "a"'],
  ['a key that stands twice', 'a: 1\na: 2', ':2: not valid YAML: Map keys must be unique'],
  ['too many octets', '#'.repeat(2 ** 24 + 1), 'larger than the limit of 16 MiB'],
  ['too many words', `[${'a,'.repeat(2_000_000)}]`, 'more than the limit of 2000000 words'],
])('refuses %s', (_, contents, text) => expect(() => load(contents)).toThrow(text));

it('reads no more of an endless file than its limit', () => {
  expect(() => loadConfig('/dev/zero')).toThrow('larger than the limit');
});
