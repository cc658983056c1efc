/** From a capture to a configuration, and that configuration held against the capture. */
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { draftOf } from '../../src/replay/init/draft.js';
import { Observations } from '../../src/replay/init/observations.js';
import { routesFor } from '../../src/replay/init/routes.js';
import { titleAddress } from '../../src/ss7/sccp/address-form.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { corpusDirectory, hasCorpus } from '../support/corpus.js';
import { init } from '../support/init.js';
import { replay, verdicts } from '../support/replay.js';
import { loadWritten, shipped, testConfig } from '../support/rig.js';
import {
  authenticateAndUpdate,
  capture,
  everyMscProcedure,
  everySgsnProcedure,
  MSC_CONFIG,
} from '../support/traffic.js';

const captures = (folder) =>
  readdirSync(folder).flatMap((name) => (/\.pcap(ng)?$/.test(name) ? `${folder}/${name}` : []));

it.each([
  ...captures('test/recorded'),
  ...captures('test/cases'),
  ...(hasCorpus ? captures(`${corpusDirectory}/pcaps`) : []),
])('%s replays with its own configuration as it does without one', async (path) => {
  const pcap = readFileSync(path);
  const { config, text } = await init(pcap);
  expect(config.warnings, text).toEqual([]);
  expect(verdicts(await replay(pcap, { config })), text).toEqual(verdicts(await replay(pcap)));
});

it.each([
  [
    {},
    { e214Prefix: '44770', pointCode: 186, sccpMessage: 'UDT', trustedTitles: ['447700900001'] },
  ],
  [
    { hlr: { translationType: 5, sccpMessage: 'xudt', segmentationProhibited: true } },
    { translationType: 5, sccpMessage: 'XUDT', segmentationProhibited: true },
  ],
  [
    { hlr: { e214Prefix: undefined, globalTitle: '447700900099' } },
    { globalTitle: '447700900099' },
  ],
  [{ hlr: { e214Prefix: undefined } }, { pointCode: 186, routeOnImsi: false }],
  [
    {
      ss7: { variant: 'ansi', pointCode: '1-2-3' },
      hlr: { e214Prefix: undefined, routeOnImsi: true },
    },
    { routeOnImsi: true, translationType: 9 },
  ],
  [
    {
      ss7: { pointCodeBits: 24, pointCode: 70_000, networkIndicator: 'national' },
      hlr: { e214Prefix: undefined },
    },
    { pointCode: 186 },
  ],
  [
    { ss7: { pointCodeBits: 16, pointCode: 50_000 }, hlr: { e214Prefix: undefined } },
    { pointCode: 186 },
  ],
])('finds again the configuration %j', async (written, hlr) => {
  const { ss7, nodes } = testConfig(written);
  const variant = Object.keys(VARIANTS).find((name) =>
    ['variant', 'pointCodeBits'].every((key) => VARIANTS[name][key] === ss7[key]),
  );
  const { pcap } = await capture(authenticateAndUpdate, { config: written, variant });
  const { config } = await init(pcap);
  const { pointCode, pointCodeBits, networkIndicator } = ss7;
  expect(config).toMatchObject({
    ss7: { variant: ss7.variant, pointCode, pointCodeBits, networkIndicator },
    nodes: [{ role: 'sgsn', number: nodes[0].number, gtpAddress: nodes[0].gtpAddress }],
    hlrs: [{ imsiPrefix: ['00101'], ...hlr }],
  });
  expect(
    (await replay(pcap, { config })).map(({ status, addressing }) => [status, addressing]),
  ).toEqual([
    ['passed', []],
    ['passed', []],
  ]);
});

it('finds versions, the EIR and roaming numbers', async () => {
  const { pcap } = await capture(everyMscProcedure, {
    config: MSC_CONFIG,
    simulator: { quirks: ['version-2'] },
  });
  const { config } = await init(pcap);
  expect(config).toMatchObject({
    nodes: [{ role: 'msc', number: '447700900200', roamingNumbers: { first: '447700900500' } }],
    hlrs: [{ versions: { infoRetrieval: 2, networkLocUp: 2, msPurging: 2 } }],
    eir: { pointCode: 186, versions: { equipmentMngt: 2 } },
  });
  expect(verdicts(await replay(pcap, { config }))).toEqual(verdicts(await replay(pcap)));
});

it('finds the routing context, and names the frame of each value or marks it', async () => {
  const { config, text } = await init(readFileSync('test/recorded/m3ua-asp-sgw-rc-na.pcap'));
  expect(config.ss7.links).toMatchObject([
    { routingContext: expect.any(Number), networkAppearance: expect.any(Number) },
  ]);
  const values = text
    .split('\n')
    .filter((line) => /^ +(- )?(\w+: [^ #]|')/.test(line) && !/name:|9422/.test(line));
  expect(values.length).toBeGreaterThan(15);
  expect(values.filter((line) => !/# (frame \d+|TODO)/.test(line))).toEqual([]);
});

describe('where the capture leaves a doubt', () => {
  const merged = async (...runs) => {
    const files = [];
    for (const [imsi, config, variant] of runs) {
      const script = (rig) => rig.send('SendAuthInfo', { imsi });
      files.push((await capture(script, { config, variant, simulator: false })).pcap);
    }
    // Each on an association of its own, so that none is a retransmission.
    const parts = files.map((file, index) => {
      for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8))
        if (file[at + 16 + 9] === 132) file[at + 16 + 24] = index + 1;
      return file.subarray(index === 0 ? 0 : 24);
    });
    return init(Buffer.concat(parts));
  };
  const [LOW, NEXT, HIGH] = ['001011000000001', '001011000000002', '001019000000001'];

  it.each([
    ['12065550100', /number: '12065550100' +# frame \d+\n/],
    ['4917155501000', /number: '49171555010000' +# frame \d+\. TODO: is the last 0/],
  ])("of ANSI's filler after %s", async (number, line) => {
    const ss7 = { variant: 'ansi', pointCode: '1-2-3' };
    const hlr = { e214Prefix: undefined, globalTitle: '14255550199' };
    const { text, config } = await merged([LOW, { ss7, hlr, node: { number } }, 'ansi']);
    expect(text).toMatch(line);
    expect(config.hlrs[0].globalTitle).toBe('14255550199');
  });

  it.each([{ pointCode: 187 }, { translationType: 5 }])(
    'ranges with %j are parted',
    async (hlr) => {
      const { config } = await merged([LOW, {}], [HIGH, { hlr }]);
      expect(config.hlrs).toMatchObject([
        { imsiPrefix: ['001011'], e214Prefix: '447701', pointCode: 186, translationType: 0 },
        { imsiPrefix: ['001019'], e214Prefix: '447709', ...hlr },
      ]);
    },
  );

  it.each([
    [NEXT, { pointCode: 187 }, 'dpc 187'],
    [LOW, { e214Prefix: '44771' }, 'called.globalTitle 447711000000001'],
  ])('another way for %s is marked', async (imsi, hlr, other) => {
    const { config, text } = await merged([LOW, {}], [imsi, { hlr }]);
    expect(config.hlrs).toMatchObject([{ imsiPrefix: ['00101'], e214Prefix: '44770' }]);
    expect(text).toMatch(new RegExp(`TODO: frame \\d+ has ${other}`));
  });

  it("an HLR on the node's own side is marked", async () => {
    const theirs = {
      ss7: { pointCode: 186 },
      node: { number: '491710000001' },
      hlr: { imsiPrefix: '26201', e214Prefix: '49171', pointCode: 185 },
    };
    const { config, text } = await merged([LOW, {}], ['262011000000001', theirs]);
    expect(config.warnings).toEqual([]);
    expect(text).toMatch(/26201.*\n +pointCode: 186 .*TODO: this HLR is on the node's own side/);
  });
});

describe('prefixes', () => {
  const routes = (titles) =>
    routesFor(
      new Map(
        Object.entries(titles).map(([imsi, title]) => {
          const called = titleAddress(
            VARIANTS.itu,
            6,
            title.replace('+', ''),
            title.startsWith('+') ? 'e164' : 'e214',
          );
          return [imsi.slice(1), { way: { called, isFirstContact: true }, titles: new Map() }];
        }),
      ),
      '44',
    ).map(({ imsiPrefix, addressing }) => `${imsiPrefix} ${addressing.value}`);

  it.each([
    [
      'a title that is shorter',
      { i262011234567890: '491711234567890', i234151234567890: '44771234567890' },
      ['23415 4477', '26201 49171'],
    ],
    [
      'a title that was cut to 15 digits',
      { i234151234567890: '447785123456789' },
      ['23415 447785'],
    ],
    ['a network code of three digits', { i310260123456789: '120631123456789' }, ['310260 120631']],
    [
      'one where two were expected',
      { i405801123456789: '919876123456789', i001012123456789: '447700123456789' },
      ['001012 447700', '405801 919876'],
    ],
    [
      'two HLRs in one network',
      { i234151234567890: '+447785000001', i234152234567890: '+447785000002' },
      ['234151 447785000001', '234152 447785000002'],
    ],
    [
      "a node that knows the HLR's number for some",
      { i234151234567890: '44771234567890', i234151234567891: '+447785000002' },
      ['23415 4477'],
    ],
  ])('with %s', (_, titles, expected) => {
    expect(routes(titles)).toEqual(expected);
  });
});

describe('replay holds our addressing against the recorded', () => {
  const replayWith = async (recorded, hlr, script = authenticateAndUpdate) =>
    replay((await capture(script, { config: { hlr: recorded } })).pcap, {
      config: testConfig({ hlr }),
    });
  const BY_NUMBER = { e214Prefix: undefined, globalTitle: '447700900001' };

  it.each([
    [
      {},
      { e214Prefix: '4477' },
      'we would call 44770000000001, and the capture has 447700000000001; check the imsiPrefix and e214Prefix of home',
    ],
    [
      BY_NUMBER,
      { ...BY_NUMBER, globalTitle: '447700900002', trustedTitles: '44' },
      'we would call 447700900002, and the capture has 447700900001; check the globalTitle of home',
    ],
  ])(
    'and fails at another global title of the same plan: case %#',
    async (recorded, hlr, reason) => {
      expect(await replayWith(recorded, hlr)).toMatchObject([
        { status: 'failed', reason },
        { status: 'failed', reason },
      ]);
    },
  );

  it('and lists other differences', async () => {
    const [{ status, addressing }] = await replayWith(
      {},
      { ...BY_NUMBER, pointCode: 999, sccpMessage: 'xudt' },
    );
    expect([
      status,
      ...addressing.map(({ field, expected, actual }) => `${field} ${expected} ${actual}`),
    ]).toEqual([
      'passed',
      'called.globalTitle 447700000000001 447700900001',
      'called.numberingPlan E.214 E.164',
      'dpc 186 999',
      'sccpMessage UDT XUDT',
    ]);
  });

  it('and finds none in our own traffic', async () => {
    expect(
      (await replayWith({}, {}, everySgsnProcedure)).flatMap(({ addressing = [] }) => addressing),
    ).toEqual([]);
  });

  it.skipIf(!hasCorpus)('of a real SGSN', async () => {
    const pcap = readFileSync(`${corpusDirectory}/pcaps/gprs-attach-m3ua.pcap`);
    const [{ status, reason }] = await replay(pcap, {
      config: loadConfig('test/cases/wrong-e214.yaml'),
    });
    expect([status, reason]).toEqual([
      'failed',
      expect.stringContaining('86154100000101, and the capture has 861514100000101'),
    ]);
  });
});

describe('the service centre', () => {
  const starter = draftOf(new Observations(shipped));

  it('is in the starter, with its number to fill in and without SMPP', () => {
    const { smsc, warnings } = loadWritten(starter);
    expect(smsc).toMatchObject({ number: '447700900003', applications: [], overMap: [] });
    expect(smsc.listen).toBeUndefined();
    expect(warnings).toEqual([]);
    expect(starter).toMatch(/^smsc:.*\n {2}number: .*# TODO/m);
  });

  it("takes SMPP once the starter's comments are made keys", () => {
    const { smsc } = loadWritten(starter.replace(/# (?=listen:|applications:| {2}- )/g, ''));
    expect(smsc.listen).toEqual({ host: '127.0.0.1', port: 2775 });
    expect(smsc.applications).toMatchObject([{ name: 'kannel', prefixes: ['12345'] }]);
  });

  it('gets the short messages of a gsup route that is added to the starter', () => {
    const route = '  - { name: own, imsiPrefix: 90170, gsup: 127.0.0.2:4222 }';
    const { hlrs } = loadWritten(starter.replace(/^hlrs:$/m, `hlrs:\n${route}`));
    expect(hlrs[0]).toMatchObject({ sms: 'smsc', ctrl: { host: '127.0.0.1', port: 4259 } });
  });

  it('is not in a configuration that is made from a capture', async () => {
    const { config } = await init(readFileSync('test/recorded/m3ua-asp-sgw-rc-na.pcap'));
    expect(config.smsc).toBeUndefined();
  });
});
