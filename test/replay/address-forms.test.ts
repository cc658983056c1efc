/** `init --from` and `replay --config`, held to each other over all forms of address. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeM3ua, encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { decodeSccp, encodeSccp } from '../../src/ss7/sccp/codec.js';
import { ADDRESS_FORMS } from '../support/address-forms.js';
import { init } from '../support/init.js';
import { attach, cancel, HLR_NUMBER, IMSI, SGSN_NUMBER } from '../support/map.js';
import { replay, verdicts } from '../support/replay.js';
import { testConfig } from '../support/rig.js';
import { submit } from '../support/short-messages.js';
import {
  authenticateAndUpdate,
  capture,
  everyMscProcedure,
  MSC_CONFIG,
} from '../support/traffic.js';
import { chunk, ethernet, ipv4, pcap as pcapOf, sctp } from '../trace/wrapping.js';

const RUNS = { numRuns: Number(process.env.RUNS ?? 150) };
const read = (name) => readFileSync(`test/cases/${name}.pcap`);
const doubtsIn = (text) => text.match(/TODO: frame \d+ has .*/g) ?? [];
const differencesIn = (reports) => reports.flatMap(({ addressing = [] }) => addressing);
const BY_NUMBER = { e214Prefix: undefined, globalTitle: HLR_NUMBER };

async function expectSentAsRecorded(pcap) {
  const { text, config } = await init(pcap);
  const reports = await replay(pcap, { config });
  expect([doubtsIn(text), differencesIn(reports)], text).toEqual([[], []]);
  expect(
    verdicts(reports).filter((one) => one.startsWith('failed')),
    text,
  ).toEqual([]);
  return { text, config, reports };
}

/** An attach in which each party's address is what `rewrite` makes of it. */
async function attachWith(rewrite, script = authenticateAndUpdate) {
  const { messages } = await capture(script);
  const all = messages.flatMap(({ protocol, data }) =>
    protocol === 'm3ua' ? decodeM3ua(data) : [],
  );
  const frames = all.flatMap(({ protocolData }, index) => {
    if (!protocolData) return [];
    const message = decodeSccp(protocolData.data, VARIANTS.itu);
    const addresses = {
      called: rewrite(message.called, 'called'),
      calling: rewrite(message.calling, 'calling'),
    };
    const data = encodeSccp({ ...message, ...addresses }, VARIANTS.itu);
    const m3ua = encodeM3ua({ type: 'DATA', protocolData: { ...protocolData, data } });
    return ethernet(ipv4(sctp(chunk(index, m3ua))));
  });
  return pcapOf(1, frames);
}

describe('a configuration from a capture', () => {
  it.each([
    [
      'national-title',
      { globalTitle: HLR_NUMBER, called: { national: true }, calling: { national: true } },
    ],
    ['called-tt-3', { translationType: 3 }],
    ['on-ssn-with-title', { called: { routeOn: 'ssn' }, calling: { routeOn: 'ssn' } }],
    ['mo-handshake-v3', { smsHandshake: true }],
  ])('sends what %s shows', async (name, hlr) => {
    const { config, reports } = await expectSentAsRecorded(read(name));
    expect(config.hlrs).toMatchObject([hlr]);
    expect(
      reports.flatMap(({ differences }) => differences.map(({ field }) => field)),
    ).not.toContain('handshake');
  });

  it.each(ADDRESS_FORMS)('sends $name again, in every procedure', async ({ hlr }) => {
    const { called, calling, translationType } = hlr;
    const way = 'e214Prefix' in hlr ? {} : { called, calling, translationType };
    const eir = { pointCode: 186, globalTitle: '447700900009', ...way };
    const config = { ...MSC_CONFIG, hlr, eir, sms: way };
    await expectSentAsRecorded((await capture(everyMscProcedure, { config })).pcap);
  });

  it('sends any form that can be configured again, with no doubt', { timeout: 120_000 }, () => {
    const fields = {
      routeOn: fc.constant('ssn'),
      withPointCode: fc.boolean(),
      national: fc.boolean(),
      prefix: fc.constantFrom('0', '00', '1234', '9876543', 'b12', '44'),
      indicator: fc.integer({ min: 1, max: 4 }),
    };
    const some = (all) => fc.record(all, { requiredKeys: [] });
    const translationType = fc.integer({ min: 0, max: 255 });
    const route = fc.tuple(
      fc.constantFrom(
        {},
        BY_NUMBER,
        { e214Prefix: '4477' },
        { e214Prefix: '447700' },
        { e214Prefix: undefined, routeOnImsi: true },
      ),
      some({
        translationType,
        called: some(fields),
        calling: some({ ...fields, translationType }),
      }),
    );
    return fc.assert(
      fc.asyncProperty(route, async ([title, form]) => {
        const config = { hlr: { ...title, ...form } };
        await expectSentAsRecorded((await capture(authenticateAndUpdate, { config })).pcap);
      }),
      RUNS,
    );
  });

  it(
    'is marked exactly where replay finds a difference, whatever the addresses',
    { timeout: 120_000 },
    () => {
      const rarely = (usual, ...others) =>
        fc.oneof(
          { weight: 5, arbitrary: fc.constant(usual) },
          { weight: 1, arbitrary: fc.constantFrom(...others) },
        );
      const shape = fc.record({
        routeOn: rarely('globalTitle', 'ssn'),
        pointCode: rarely(undefined, 0, 185, 186, 999),
        ssn: rarely({}, { ssn: undefined }, { ssn: 0 }),
        indicator: rarely(4, 0, 1, 2, 3),
        translationType: rarely(0, 3, 9, 255),
        plan: rarely(
          {},
          { numberingPlan: 0 },
          { numberingPlan: 1 },
          { numberingPlan: 6 },
          { numberingPlan: 7 },
        ),
        natureOfAddress: rarely(4, 0, 1, 3, 3, 3),
        prefix: rarely('', '0', '00', '9912', '#1'),
        cut: rarely(0, 2, 2, 5),
      });
      const shaped = (
        address,
        { indicator, translationType, natureOfAddress, prefix, cut, plan, ssn, ...rest },
      ) => {
        const { digits, numberingPlan } = { ...address.globalTitle, ...plan };
        const globalTitle = {
          indicator,
          translationType: indicator > 1 ? translationType : undefined,
          numberingPlan: indicator > 2 ? numberingPlan : undefined,
          natureOfAddress: [1, 4].includes(indicator) ? natureOfAddress : undefined,
          digits: prefix + digits.slice(cut),
        };
        return {
          ...address,
          ...rest,
          ...ssn,
          globalTitle: indicator > 0 ? globalTitle : undefined,
        };
      };
      return fc.assert(
        fc.asyncProperty(shape, shape, async (hlr, node) => {
          const pcap = await attachWith((address) =>
            shaped(address, address.ssn === 6 ? hlr : node),
          );
          const { text, config } = await init(pcap);
          const reports = await replay(pcap, { config });
          const marks = doubtsIn(text).join();
          const fields = differencesIn(reports).map(({ field }) => field);
          expect(
            fields.filter((field) => !marks.includes(`${field} `)),
            text,
          ).toEqual([]);
          expect(marks === '', text).toBe(fields.length === 0);
          if (!marks)
            expect(
              reports.map(({ status }) => status),
              text,
            ).toEqual(['passed', 'passed']);
        }),
        RUNS,
      );
    },
  );

  const national = ({ globalTitle, ...address }) => ({
    ...address,
    globalTitle: { ...globalTitle, natureOfAddress: 3, digits: globalTitle.digits.slice(2) },
  });

  it('marks each national number whose country the capture does not tell', async () => {
    const { text } = await expectSentAsRecorded(
      await attachWith(national, (rig) => rig.send('SendAuthInfo')),
    );
    const lines = text.split('\n').filter((line) => line.includes("'999"));
    expect(lines).toEqual(Array(3).fill(expect.stringContaining('TODO: it is a national number')));
  });

  it('has one node, although its title is national and its number is not', async () => {
    const { config } = await init(await attachWith(national));
    expect(config).toMatchObject({
      nodes: [{ number: SGSN_NUMBER }],
      hlrs: [{ e214Prefix: '44770' }],
    });
  });

  it('trusts the hlr-Number, and finds the end of a routing prefix by it', async () => {
    const script = async (rig) => {
      await attach(rig, undefined, { from: '33612000001' });
      await rig.send('PurgeMS');
    };
    const config = { hlr: { e214Prefix: '4477', called: { prefix: '987' } } };
    const found = await expectSentAsRecorded(
      (await capture(script, { config, simulator: false })).pcap,
    );
    expect(found.config.hlrs).toMatchObject([
      { e214Prefix: '4477', called: { prefix: '987' }, trustedTitles: ['33612000001', HLR_NUMBER] },
    ]);
  });

  it("marks a purge that the recorded node did not send to the HLR's number", async () => {
    const script = async (rig) => (await authenticateAndUpdate(rig), rig.send('PurgeMS'));
    let begins = 0;
    let first;
    const pcap = await attachWith((address, side) => {
      if (side !== 'called' || address.ssn !== 6) return address;
      first ??= address;
      return ++begins > 3 ? first : address;
    }, script);
    expect(doubtsIn((await init(pcap)).text)).toEqual([
      expect.stringContaining(`called.globalTitle 447700000000001 (ours: ${HLR_NUMBER})`),
    ]);
  });

  it('has no handshake for the sake of a long message', async () => {
    const script = async (rig) => {
      await rig.send('UpdateLocation');
      await submit(rig, { smRpUi: Buffer.alloc(175) });
    };
    const { pcap } = await capture(script, { config: MSC_CONFIG });
    expect((await init(pcap)).config.hlrs[0].smsHandshake).toBe(false);
  });

  it('registers a routing key if the recorded node has, and in the starter', async () => {
    const routingKey = { localRkIdentifier: 1, destinationPointCode: 185 };
    const request = ethernet(ipv4(sctp(chunk(1000, encodeM3ua({ type: 'REG_REQ', routingKey })))));
    const pcap = Buffer.concat([
      await attachWith((address) => address),
      pcapOf(1, [request]).subarray(24),
    ]);
    for (const input of [pcap, pcapOf(1, [])])
      expect((await init(input)).config.ss7.links).toMatchObject([{ registerRoutingKey: true }]);
  });
});

describe('replay with a configuration', () => {
  const ON_SSN = { ...BY_NUMBER, called: { routeOn: 'ssn' } };
  const reasonsFor = async (pcap, hlr, more) => {
    const reports = await replay(pcap, {
      config: testConfig({ node: { role: 'msc', number: SGSN_NUMBER }, hlr, ...more }),
    });
    return reports.flatMap(({ status, reason }) => (status === 'passed' ? [] : reason));
  };

  it.each([
    [
      'national-title',
      { ...BY_NUMBER, globalTitle: '7700900001' },
      'we would call 7700900001, and the capture has 7700900001 (nature of address: national)',
    ],
    ['national-title', { e214Prefix: '7700' }, 'we would call 77000000000001'],
    ['called-tt-3', {}, 'we would call with translation type 0, and the capture has 3'],
    [
      'called-tt-3',
      { translationType: 3, called: { prefix: '99' } },
      'check the imsiPrefix and e214Prefix, and the key "called", of home',
    ],
    [
      'called-tt-3',
      { ...BY_NUMBER, globalTitle: '33612000001', translationType: 3 },
      'we would call 33612000001',
    ],
    [
      'on-ssn-with-title',
      { ...ON_SSN, pointCode: 187 },
      'we would call point code 187, and the capture has 186',
    ],
  ])('fails %s with %j', async (name, hlr, reason) => {
    expect(await reasonsFor(read(name), hlr)).toEqual([expect.stringContaining(reason)]);
  });

  it.each([
    ['national-title', BY_NUMBER],
    ['national-title', {}],
    ['called-tt-3', { translationType: 3, calling: { translationType: 3 } }],
    ['on-ssn-with-title', BY_NUMBER],
    ['on-ssn-with-title', { e214Prefix: undefined }],
  ])('passes %s with %j, which reaches the same HLR', async (name, hlr) => {
    expect(await reasonsFor(read(name), hlr)).toEqual([]);
  });

  it("screens a national title as its country's", async () => {
    const script = (rig) =>
      rig.peer.open(['locationCancellation', 3], [cancel()], {
        calling: {
          routeOn: 'globalTitle',
          ssn: 6,
          globalTitle: {
            indicator: 4,
            translationType: 0,
            numberingPlan: 1,
            natureOfAddress: 3,
            digits: '7700900001',
          },
        },
      });
    const { pcap } = await capture(script, { simulator: false });
    expect(await replay(pcap, { config: testConfig() })).toMatchObject([
      { status: 'passed', imsi: IMSI },
    ]);
  });

  it('lists a handshake that we lack, and plays on through one that the recording lacks', async () => {
    const handshakeIn = async (pcap, smsHandshake) => {
      const { status, differences } = (
        await replay(pcap, { config: testConfig({ ...MSC_CONFIG, hlr: { smsHandshake } }) })
      ).at(-1);
      return [status, differences.find(({ field }) => field === 'handshake')];
    };
    expect(await handshakeIn(read('mo-handshake-v3'), false)).toEqual([
      'passed',
      { field: 'handshake', expected: 'an empty Begin' },
    ]);
    const script = async (rig) => (await rig.send('UpdateLocation'), submit(rig));
    const { pcap } = await capture(script, { config: MSC_CONFIG });
    expect(await handshakeIn(pcap, true)).toEqual([
      'passed',
      { field: 'handshake', actual: 'an empty Begin' },
    ]);
  });
});
