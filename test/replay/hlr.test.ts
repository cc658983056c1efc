/** `replay --as hlr` and `init --as hlr`, on recordings of other stacks and on a capture of our own HLR. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { RECORD } from '../../src/replay/expectations.js';
import { HTML, JUNIT } from '../../src/replay/reports/markup.js';
import { textOf } from '../../src/replay/reports/text.js';
import { sendRoutingInfo } from '../../src/ss7/generated/MAP-CallRouting.js';
import { PacketWriter, pcapHeader } from '../../src/trace/capture/packets.js';
import { CENTRE, homeNetwork, MSISDN, VLR } from '../gateway/home/network.js';
import { command } from '../support/command.js';
import { corpusDirectory, corpusLines, hasCorpus } from '../support/corpus.js';
import { folderWith } from '../support/files.js';
import { HLR_NUMBER, IMSI, invoke, number } from '../support/map.js';
import { documentOf, replay, verdicts } from '../support/replay.js';
import { testConfig } from '../support/rig.js';

const OPERATIONS = [
  'sendAuthenticationInfo',
  'updateLocation',
  'updateGprsLocation',
  'sendRoutingInfoForSM',
  'sendRoutingInfo',
  'purgeMS',
];
const OWN = { name: 'own', imsiPrefix: '00101', gsup: '127.0.0.2', ctrl: '127.0.0.2' };
const HOME = {
  number: HLR_NUMBER,
  partners: [{ name: 'south', titles: '61491' }],
  trustedTitles: CENTRE,
};
const configWith = (home, more) => ({
  config: testConfig({ hlrs: [OWN], home: { ...HOME, ...home }, ...more }),
});
const played = (reports) => reports.filter(({ status }) => status !== 'skipped');

async function captureAbroad() {
  const [writer, records] = [new PacketWriter(), [pcapHeader()]];
  const rig = await homeNetwork({}, { tap: (message) => records.push(writer.record(message, 0)) });
  const from = { from: CENTRE, ssn: 8 };
  await rig.vectors();
  await rig.update();
  await rig.updateGprs();
  const named = { msisdn: number(MSISDN), serviceCentreAddress: number(CENTRE), 'sm-RP-PRI': true };
  await rig.invoke(['shortMsgGateway', 3], 'sendRoutingInfoForSM', named, from);
  const call = {
    msisdn: number(MSISDN),
    interrogationType: 'basicCall',
    'gmsc-OrGsmSCF-Address': number(CENTRE),
  };
  await rig.peer.open(['locationInfoRetrieval', 3], [invoke(sendRoutingInfo, call)], {
    calling: rig.peer.title(CENTRE, 8),
    called: rig.peer.title(HLR_NUMBER, 6),
  });
  await rig.requests();
  await rig.purge();
  return Buffer.concat(records);
}

function withHomeTable(name, edit) {
  const folder = folderWith({});
  cpSync(`mappings/home/${name}.yaml`, join(folder, 'home', `${name}.yaml`));
  writeFileSync(
    join(folder, 'home', `${name}.yaml`),
    edit(readFileSync(`mappings/home/${name}.yaml`, 'utf8')),
  );
  return configWith({}, { mappings: folder });
}

describe('a capture of our own subscriber abroad', () => {
  it.each([
    ['with the flag', () => ({ as: 'hlr' })],
    ['by its routes, with a configuration that has home', configWith],
  ])('passes %s', async (_, options) => {
    const reports = await replay(await captureAbroad(), options());
    expect(verdicts(played(reports))).toEqual(OPERATIONS.map((name) => `passed ${name}`));
    expect(new Set(reports.map(({ as }) => as))).toEqual(new Set(['hlr']));
  });

  it('differs in nothing from the HLR that made it', async () => {
    const reports = played(await replay(await captureAbroad(), configWith()));
    expect(reports.flatMap(({ differences }) => differences)).toEqual([]);
    expect(textOf(reports[1]).join('\n')).toMatch(
      /as the HLR\n.*\n {2}The partner's node gets:\n {4}insertSubscriberData\n {6}msisdn: 447700900123/,
    );
  });

  it('says why it is skipped, with a configuration that has no home', async () => {
    const [first] = await replay(await captureAbroad(), {
      config: testConfig({ node: { role: 'msc' }, hlrs: [OWN] }),
    });
    expect(first.reason).toContain('has no home to test as its HLR');
  });

  it.each([
    [
      { partners: [{ name: 'south', titles: '61492' }] },
      'updateLocation',
      `one partner's titles must cover ${VLR} and ${VLR}0`,
    ],
    [{ trustedTitles: [] }, 'sendRoutingInfoForSM', `add ${CENTRE} to home.serviceCentres`],
    [
      { trustedTitles: [], serviceCentres: CENTRE },
      'sendRoutingInfo',
      'home.trustedTitles, if it is your own gateway MSC',
    ],
    [{ number: '447700900009' }, 'updateLocation', 'check home.number'],
    [
      { profiles: [{ name: 'stays', imsis: '00101', partners: [] }] },
      'sendAuthenticationInfo',
      'the profile stays refuses it: notAllowed',
    ],
    [
      { profiles: [{ name: 'quiet', imsis: IMSI, barring: 'baic' }] },
      'sendRoutingInfo',
      'the profile quiet refuses it: callBarring',
    ],
  ])('fails with %j', async (home, name, reason) => {
    const reports = await replay(await captureAbroad(), configWith(home));
    expect(reports.find(({ operation }) => operation === name)).toMatchObject({
      status: 'failed',
      reason: expect.stringContaining(reason),
    });
  });

  it.each([
    [
      'insert-subscriber-data',
      '    - { gsup: msisdn, map: msisdn }\n',
      '',
      "updateLocation msisdn does not reach the partner's node",
    ],
    [
      'insert-subscriber-data',
      'gsup: apn, map: apn',
      "value: '0161', map: apn",
      'updateGprsLocation apn does not reach',
    ],
    [
      'send-auth-info',
      'gsup: ck, map: ck',
      'gsup: ik, map: ck',
      'sendAuthenticationInfo ck does not reach',
    ],
    [
      'send-routing-info',
      'gateway: roamingNumber, map: ext',
      'gateway: hlrNumber, map: ext',
      'sendRoutingInfo roamingNumber does not reach',
    ],
    [
      'send-routing-info-for-sm',
      'gateway: nodeNumber, map',
      "value: '9111', map",
      'sendRoutingInfoForSM networkNode-Number does not reach',
    ],
  ])('fails with a broken row of %s', async (name, old, broken, reason) => {
    const reports = await replay(
      await captureAbroad(),
      withHomeTable(name, (text) => text.replace(old, broken)),
    );
    expect(verdicts(reports).join('\n')).toContain(reason);
  });

  it('is recorded, and held against that record, whatever the correlation id', async () => {
    const pcap = await captureAbroad();
    const { dialogues } = JSON.parse(documentOf(RECORD, await replay(pcap, { as: 'hlr' }), 'x'));
    const expectations = new Map(dialogues.map(({ frame, gsup, map }) => [frame, { gsup, map }]));
    expect(verdicts(played(await replay(pcap, { as: 'hlr', expectations })))).toEqual(
      OPERATIONS.map((name) => `passed ${name}`),
    );
    const changed = withHomeTable('insert-subscriber-data', (text) =>
      text.replace("'23921f'", "'23921e'"),
    );
    expect(played(await replay(pcap, { ...changed, expectations }))[2].reason).toMatch(
      /qos-Subscribed: 23921e \(expected: 23921f\)$/,
    );
  });

  it('shows no key in any report', async () => {
    const reports = await replay(await captureAbroad(), { as: 'hlr' });
    const all =
      JSON.stringify(reports) +
      [HTML, JUNIT, RECORD].map((one) => documentOf(one, reports, 'x')).join();
    expect(all).toContain('01'.repeat(16));
    expect(all).not.toMatch(/(04){16}|(05){16}|(07){8}|(03){8}/);
  });

  it('gives a configuration that passes, with the frame of each value', async () => {
    const cwd = folderWith({ 'abroad.pcap': await captureAbroad() });
    const { stdout } = await command(['init', '--from', 'abroad.pcap', '--as', 'hlr'], { cwd });
    expect(parse(stdout)).toMatchObject({
      ss7: { pointCode: 185 },
      hlrs: [{ imsiPrefix: ['00101'], gsup: '127.0.0.2:4222' }],
      home: {
        number: HLR_NUMBER,
        partners: [{ titles: [VLR, `${VLR}0`, '61491570003'] }],
        serviceCentres: [CENTRE],
        trustedTitles: [CENTRE],
      },
    });
    expect(stdout).toMatch(/'61491570001' +# frame \d+\n/);
    expect(stdout).not.toMatch(/^# TODO/m);
    writeFileSync(join(cwd, 'home.yaml'), stdout);
    const { code, stdout: report } = await command(['replay', 'abroad.pcap', '-c', 'home.yaml'], {
      cwd,
    });
    expect({ code, last: report.trim().split('\n').slice(-2) }).toEqual({
      code: 0,
      last: ['The gateway was tested as the HLR.', 'Dialogues: 6 passed; 0 failed; 1 skipped.'],
    });
  });

  it('has its file and frame named in every format, when it is one of a folder', async () => {
    const pcap = await captureAbroad();
    const cwd = folderWith({ 'a.pcap': readFileSync('test/recorded/purge.pcap'), 'b.pcap': pcap });
    const [{ frame }] = await replay(pcap, { as: 'hlr' });
    const flags = [
      '--as',
      'hlr',
      '--json',
      '--html',
      '.html',
      '--junit',
      '.xml',
      '--record',
      '.json',
    ];
    const { dialogues } = JSON.parse((await command(['replay', '.', ...flags], { cwd })).stdout);
    const place = expect.objectContaining({ file: 'b.pcap', frameInFile: frame, as: 'hlr' });
    const [html, xml, record] = ['.html', '.xml', '.json'].map((name) =>
      readFileSync(join(cwd, name), 'utf8'),
    );
    expect(dialogues).toContainEqual(place);
    expect(JSON.parse(record).dialogues).toContainEqual(place);
    for (const text of [html, xml]) expect(text).toContain(`frame ${frame} of b.pcap`);
  });
});

describe("other stacks' requests", () => {
  const isRequest = ({ operation }) =>
    /^(update|sendAuth|sendRoutingInfo(ForSM)?$)/.test(operation);
  const unplayed = (reports) =>
    verdicts(reports.filter((one) => isRequest(one) && one.status !== 'passed'));

  it('in the recordings all pass', async () => {
    const reports = [];
    for (const name of readdirSync('test/recorded').filter((one) => one.endsWith('.pcap')))
      reports.push(...(await replay(readFileSync(`test/recorded/${name}`), { as: 'hlr' })));
    expect(reports.filter(isRequest).length).toBeGreaterThan(150);
    expect(unplayed(reports)).toEqual([]);
    expect(verdicts(reports.filter(({ status }) => status === 'failed'))).toEqual([]);
  }, 60_000);

  it.skipIf(!hasCorpus)(
    'in the corpus pass, or are skipped for what they are',
    async () => {
      const inputs = [
        readFileSync(join(corpusDirectory, 'pcaps/gprs-attach-m3ua.pcap')),
        ...corpusLines('map-messages.jsonl').flatMap(({ hex }) =>
          hex.startsWith('62') ? Buffer.from(hex) : [],
        ),
      ];
      const reports = [];
      for (const input of inputs) reports.push(...(await replay(input, { as: 'hlr' })));
      expect(reports.filter(isRequest).length).toBeGreaterThan(15);
      expect(unplayed(reports)).toEqual([
        'skipped updateGprsLocation: an MME has sent it, and the gateway serves only 2G and 3G nodes',
      ]);
      expect(reports[1].notCarried.map(({ field }) => field)).toContain('sgsn-Address');
      expect(textOf(reports[1]).join('\n')).toMatch(
        /Given by the recorded HLR, and not by ours:\n.*ext-QoS-Subscribed/,
      );
    },
    60_000,
  );
});
