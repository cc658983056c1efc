import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { encodeApn } from '../../src/foundation/apn.js';
import { InsertSubscriberDataArg } from '../../src/ss7/generated/MAP-SubscriberData.js';
import { HTML, JUNIT } from '../../src/replay/reports/markup.js';
import { textOf } from '../../src/replay/reports/text.js';
import { corpusDirectory, hasCorpus } from '../support/corpus.js';
import { folderWith } from '../support/files.js';
import { hex } from '../support/hex.js';
import { attach, context, contexts, vectors } from '../support/map.js';
import { documentOf, replay, verdicts } from '../support/replay.js';
import { testConfig } from '../support/rig.js';
import {
  authenticateAndUpdate,
  capture,
  everyMscProcedure,
  everySgsnProcedure,
  MSC_CONFIG,
} from '../support/traffic.js';

function withTable(name, change) {
  const mappings = folderWith({
    [`${name}.yaml`]: change(readFileSync(`mappings/${name}.yaml`, 'utf8')),
  });
  return { config: testConfig({ mappings }) };
}

describe('our own traffic', () => {
  it.each([
    [everySgsnProcedure, {}, [], 11],
    [
      everySgsnProcedure,
      {},
      ['vectors-in-rounds', 'invoke-id-minus-1', 'transaction-id-2', 'empty-begin'],
      11,
    ],
    [authenticateAndUpdate, {}, ['duplicates'], 2],
    [everyMscProcedure, MSC_CONFIG, [], 17],
    [everyMscProcedure, MSC_CONFIG, ['version-2'], 24],
  ])('passes, case %#', async (script, config, quirks, count) => {
    const reports = await replay((await capture(script, { config, simulator: { quirks } })).pcap);
    expect(
      verdicts(reports).filter((verdict) => !/^passed|^skipped restoreData/.test(verdict)),
    ).toEqual([]);
    expect(reports).toHaveLength(count);
    // Without a configuration there is no knowing the pool of roaming numbers, or the MSC's number.
    expect(
      reports.flatMap(({ operation, differences }) =>
        operation === 'provideRoamingNumber' ? [] : differences,
      ),
    ).toEqual([]);
  });
});

describe('a broken row fails, and is named', () => {
  it.each([
    [
      'insert-subscriber-data',
      '    - { map: msisdn, gsup: msisdn }\n',
      '',
      'insertSubscriberData msisdn does not reach the node',
    ],
    [
      'insert-subscriber-data',
      '{ map: apn, gsup: apn }',
      '{ map: pdp-Type, gsup: apn }',
      'gprsDataList[0].apn does not reach the node',
    ],
    [
      'send-auth-info',
      '{ map: autn, gsup: autn }',
      '{ map: rand, gsup: autn }',
      'quintupletList[0].autn does not reach the node',
    ],
    [
      'update-gprs-location',
      'gsup: hlrNumber',
      'gsup: msisdn',
      'hlr-Number does not reach the node',
    ],
    [
      'update-gprs-location',
      '{ gsup: imsi, map: imsi }',
      '{ value: "001011", map: imsi }',
      "does not have the subscriber's imsi",
    ],
  ])('%s with %j as %j', async (name, right, wrong, problem) => {
    const reports = await replay(
      (await capture(authenticateAndUpdate)).pcap,
      withTable(name, (text) => text.replace(right, wrong)),
    );
    expect(reports.filter(({ status }) => status === 'failed')).toMatchObject([
      { reason: expect.stringContaining(problem) },
    ]);
  });

  it('by recorded expectations, also where it is not essential', async () => {
    const { pcap } = await capture(authenticateAndUpdate);
    const expectations = new Map((await replay(pcap)).map(({ frame, gsup }) => [frame, { gsup }]));
    const changed = withTable('insert-subscriber-data', (text) =>
      text.replace('map: pdp-Type, gsup: pdpType, via: ipOnly', 'value: f157, gsup: pdpType'),
    );
    expect(verdicts(await replay(pcap, { expectations }))).toEqual([
      'passed sendAuthenticationInfo',
      'passed updateGprsLocation',
    ]);
    expect((await replay(pcap, { ...changed, expectations }))[1].reason).toBe(
      'gsup[0].pdpInfos[0].pdpType: f157 (expected: f121)',
    );
  });
});

it('says what a configuration lacks', async () => {
  const { pcap } = await capture(everySgsnProcedure);
  const reasons = async (hlr) =>
    verdicts(await replay(pcap, { config: testConfig({ hlr }) })).join('\n');
  expect(await reasons({ imsiPrefix: '26201' })).toContain(
    'failed sendAuthenticationInfo: the procedure ends in noRoute (no HLR is configured for this IMSI)',
  );
  expect(await reasons({ imsiPrefix: '26201', e214Prefix: '4917' })).toContain(
    'failed reset: screening refuses the calling address',
  );
});

it('skips what is one-sided or unfinished', async () => {
  const script = async (rig) => {
    await rig.send('SendAuthInfo');
    rig.peer.take();
    await rig.send('UpdateLocation');
    await rig.peer.answer().continue();
  };
  expect(verdicts(await replay((await capture(script, { simulator: false })).pcap))).toEqual([
    "skipped sendAuthenticationInfo: it is one-sided: the trace has none of the network's messages",
    "skipped updateGprsLocation: the trace ends before the network's answer",
  ]);
});

it("fails where the HLR's side can no longer be played", async () => {
  const script = async (rig) => {
    await rig.send('SendAuthInfo');
    const hlr = rig.peer.answer();
    await hlr.continue(vectors([1]));
    await hlr.end(vectors([2], 2));
  };
  const oneRound = withTable('send-auth-info', (text) =>
    text.replace('flow: authentication', 'flow: request'),
  );
  const [{ reason }] = await replay((await capture(script, { simulator: false })).pcap, oneRound);
  expect(reason).toMatch(/frame \d+ cannot be played: the gateway has ended the dialogue/);
});

describe('a report', () => {
  const HOSTILE = '<img src=x>\x1b[2J&';

  async function reportOnRichInsert() {
    const known = InsertSubscriberDataArg.encode({
      category: hex('0a'),
      regionalSubscriptionData: [hex('0001')],
      ...contexts([
        context(1, { 'pdp-Address': hex('c0000205') }),
        context(2, { 'pdp-Type': hex('f001'), apn: encodeApn(HOSTILE) }),
      ]),
    });
    const extended = Buffer.concat([
      Buffer.of(0x30, known[1] + 3),
      known.subarray(2),
      hex('9f7e00'),
    ]);
    return replay((await capture((rig) => attach(rig, extended), { simulator: false })).pcap);
  }

  it('lists each field that no table carries', async () => {
    const [{ status, notCarried }] = await reportOnRichInsert();
    expect([
      status,
      ...notCarried.map(({ field, declared }) => (declared ? `${field}, declared` : field)),
    ]).toEqual([
      'passed',
      'category',
      'regionalSubscriptionData, declared',
      'gprsSubscriptionData.gprsDataList[0].pdp-Address',
      '[126]',
      'PDP context 2',
    ]);
  });

  it("keeps a peer's text as text", async () => {
    const reports = await reportOnRichInsert();
    for (const page of [HTML, JUNIT].map((document) => documentOf(document, reports, '<b>'))) {
      expect(page).toContain('&#60;img src=x&#62;\\u{1b}[2J&#38;');
      expect(page).not.toMatch(/<img|<b>/);
    }
    expect(textOf(reports[0]).join('')).not.toContain('\x1b');
  });
});

describe.skipIf(!hasCorpus)('the corpus', () => {
  const replayFile = (name) => replay(readFileSync(`${corpusDirectory}/pcaps/${name}`));

  it.each([
    'gprs-attach-m3ua.pcap',
    ...['mtp2', 'mtp3', 'sua-vlan'].map((form) => `wrapped-gprs-attach-${form}.pcap`),
  ])('%s passes', async (name) => {
    const reports = await replayFile(name);
    expect(verdicts(reports)).toEqual([
      'passed sendAuthenticationInfo',
      'passed updateGprsLocation',
    ]);
    expect([reports[0].gsup[0].authTuples.length, reports[1].gsup[0].msisdn]).toEqual([
      2,
      '8615221000101',
    ]);
    expect(reports[0].differences).toEqual([
      { field: 'sendAuthenticationInfo.immediateResponsePreferred', expected: 'true' },
    ]);
  });

  it.each([
    ['ussd-m2ua.pcap', 'one-sided'],
    ['not-map-camel-m2ua.pcap', 'not MAP'],
  ])('%s is skipped as %s', async (name, reason) => {
    expect(await replayFile(name)).toMatchObject([
      { status: 'skipped', reason: expect.stringContaining(reason) },
    ]);
  });
});
